"""Solving a few designs outside any run, to try out a case."""

import tempfile
from dataclasses import replace
from pathlib import Path

from designopt.driver.case import Case
from designopt.problem import Design, Evaluation
from designopt.problem.records import design_key
from designopt.search.settings import SearchSettings
from designopt.workflows.execution import combine_calls, solve_designs


def scratch_directory(case: Case) -> Path:
    """Make a temporary folder for a call, and return it.

    For a cluster it is under runs/, where the workers can see it.
    """
    parent = Path("runs") if case.cluster else None
    if parent:
        parent.mkdir(exist_ok=True)
    return Path(tempfile.mkdtemp(prefix="designopt-", dir=parent))


def evaluate(case: Case, design: Design, directory: Path, shape: object = None) -> Evaluation:
    """Solve a design as a run would, with its retries and on its cluster, and return the last call.

    The call's files stay under `directory`. No journal is written, so the solver is always called. A `shape` from a
    file replaces the design's own.
    """
    directory.mkdir(parents=True, exist_ok=True)
    workers = 1 if case.cluster else case.search.workers  # one job is enough; here, the number decides the threads
    case = replace(case, problem=replace(case.problem, repeats=1), search=SearchSettings(workers=workers), imports=None)
    executor = case.executor(directory, shape)
    return solve_designs(case, None, [design], executor=executor, wants_gradients=shape is None)[design_key(design)][-1]


def evaluate_all(case: Case, designs: list[Design], directory: Path) -> list[Evaluation]:
    """Return the designs' results, each the mean of its repeats, without gradients. Files stay under `directory`."""
    calls = solve_designs(replace(case, imports=None), None, designs, executor=case.executor(directory))
    return [combine_calls(calls.get(design_key(design), []), design) for design in designs]
