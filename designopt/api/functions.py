"""Running a function of named variables, or a case file, from Python."""

import logging
import os
import tempfile
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from designopt.api.run import Run
from designopt.casefile.design_file import checked_design
from designopt.casefile.reader import open_case
from designopt.errors import require
from designopt.evaluation.function import NamedFunction
from designopt.evaluation.settings import CallSettings
from designopt.problem import Design, Problem
from designopt.running import run_into, usual_directory
from designopt.search.settings import SearchSettings
from designopt.study.case import Case
from designopt.study.history import History
from designopt.study.ledger import Ledger
from designopt.study.loop import drive
from designopt.study.samples import planned, tabled
from designopt.study.scatter_check import USUAL_PARTS, check_scatter
from designopt.study.stopping import SOLVER_FAILS
from designopt.study.stored_run import StoredRun

LOG = logging.getLogger("designopt")
Directory = str | PathLike[str] | None


def optimize(
    fun: Callable[[Design], Mapping[str, float]],
    problem: Problem,
    *,
    directory: Directory = None,
    timeout: float | None = None,
    retries: int = 0,
    retry_delay: float | None = None,
    **search: Any,
) -> Run:
    """Optimises a function from named variables to named outputs. `search` takes the `[search]` keys."""
    handling = CallSettings(timeout=timeout, retries=retries, retry_delay=retry_delay)
    return run_function(Case(problem, SearchSettings.of(search), NamedFunction(fun), handling=handling), directory)


def sample(
    fun: Callable[[Design], Mapping[str, float]],
    problem: Problem,
    plan: str | Sequence[Mapping[str, Any]] = "lhs",
    *,
    budget: int | None = None,
    directory: Directory = None,
    workers: int = 1,
    seed: int | None = None,
    timeout: float | None = None,
    retries: int = 0,
) -> Run:
    """Solves a Latin hypercube, Sobol points, a grid, or the designs listed. `optimize` goes on in the directory."""
    search = SearchSettings(workers=workers, seed=seed, budget=SearchSettings.budget if budget is None else budget)
    case = Case(problem, search, NamedFunction(fun), handling=CallSettings(timeout=timeout, retries=retries))
    history = History() if directory is None else History.read(Path(directory))
    if isinstance(plan, str):
        return run_function(planned(case, history, plan.lower(), budget, LOG.warning), directory)
    designs = [checked_design(design, problem, f"plan[{k}]") for k, design in enumerate(plan)]
    for k, design in enumerate(designs):
        require(not problem.why_outside(design), f"plan[{k}]: {problem.why_outside(design)}")
    return run_function(tabled(case, history, designs, budget, LOG.warning), directory)


def verify(
    fun: Callable[[Design], Mapping[str, float]], run: StoredRun, samples: int = USUAL_PARTS, *, workers: int = 1
) -> dict[str, dict[str, dict[str, float]]]:
    """Solves scattered parts of the best designs. By design and constraint: the `share` that fails, and its `error`."""
    require(run.best, "the run has no feasible design to verify")
    handling = CallSettings(keep="none")
    case = Case(run.problem, SearchSettings(workers=workers), NamedFunction(fun), handling=handling, in_process=True)
    return {
        check.caption: {share.name: {"share": share.share, "error": share.error} for share in check.shares}
        for check in check_scatter(run, case, "the function", samples, _say)
    }


def run_case(
    case: str | PathLike[str], directory: Directory = None, settings: Mapping[str, Any] | None = None, **search: Any
) -> Run:
    """As `designopt run`. `settings` are as `--set` gives them: {"solver.reynolds": 100}."""
    name = os.fspath(case)
    path = usual_directory(name) if directory is None else Path(directory)
    changes = [*(settings or {}).items(), *((f"search.{key}", value) for key, value in search.items())]
    opened = open_case(name, changes, say=_say, earlier=History.read(path))
    run = run_into(opened, path, _say)
    return _with_warnings(Run(run.history, run.directory))


def _say(message: str) -> None:
    LOG.log(logging.WARNING if message.startswith("Warning") else logging.INFO, message)


def run_function(case: Case, directory: Directory) -> Run:
    case = replace(case, handling=replace(case.handling, keep="none"), in_process=True)
    case.check()
    for advice in case.advice():
        LOG.warning(advice)
    path = None if directory is None else Path(directory)
    executor = case.executor(path)
    with closing(Ledger(case, path)) as ledger:
        try:
            drive(ledger, executor)
        except BaseException as error:
            _keep_within_reach(ledger, error)
            raise
    return _with_warnings(Run(ledger.history, path), depth=4)


def _with_warnings(run: Run, depth: int = 3) -> Run:
    for edit in run.history.edits[-1:]:
        warnings.warn(f"{run.directory}: {edit.in_words}", RuntimeWarning, stacklevel=depth)
    if run.failures and (run.stop_reason == SOLVER_FAILS or len(run.failures) == len(run.evaluations)):
        last = run.failures[-1]
        warnings.warn(f"The function keeps failing ({last.cause}):\n{last.detail}", RuntimeWarning, stacklevel=depth)
    return run


def _keep_within_reach(ledger: Ledger, error: BaseException) -> None:
    directory, count = ledger.directory, len(ledger.history.results)
    if directory is None and count and isinstance(error, KeyboardInterrupt):
        with suppress(OSError):
            ledger.save(folder := Path(tempfile.mkdtemp(prefix="designopt-")))
            directory = folder
    vars(error)["run"] = Run(ledger.history, directory)
    if count:
        where = f" To go on, give the same call directory={str(directory)!r}." if directory else ""
        error.add_note(f"This exception's `run` holds the {count} evaluations so far.{where}")
