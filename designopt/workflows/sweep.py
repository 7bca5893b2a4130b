"""Sweeping one variable or solver key, about a run's representative designs or about a case's baseline.

Each sweep has a run directory of its own under sweeps/, so an interrupted or extended sweep repeats no call.
"""

import hashlib
import logging
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from designopt.casefile.design_file import read_shape
from designopt.casefile.document import Setting, setting_text
from designopt.casefile.reader import open_case
from designopt.casefile.stored import change_solver, changed_values, prepare_case, stored_case
from designopt.casefile.swept import case_for_sweep
from designopt.drawing import png_bytes
from designopt.driver.case import Case
from designopt.errors import InputError, require
from designopt.problem import Design, Evaluation
from designopt.problem.incumbents import Incumbents
from designopt.problem.records import NO_CALL, design_key
from designopt.report.page import write_report
from designopt.report.sweeps import sweep_figure
from designopt.results.stored_run import StoredRun
from designopt.results.sweeps import SKIPPED, Curve, Step, Sweep, write_sweep
from designopt.results.terms import write_terms
from designopt.storage.saving import warn_if_file_in_use
from designopt.system.layout import JOURNAL, SWEEPS
from designopt.workflows.execution import Monitor, auxiliary_folder, combine_calls, no_monitor, solve_designs

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class SweepRequest:
    """What the user asked for."""

    name: str  # a variable, or solver.KEY
    values: Sequence[str]
    solver: str | None = None  # another kind of solver than the case's
    settings: Sequence[Setting] = ()
    shape: Path | None = None  # a file whose shape replaces the designs
    workers: int | None = None


def sweep_run(run: StoredRun, request: SweepRequest, monitor: Monitor = no_monitor) -> Sweep:
    """Return a sweep about the run's representative designs, and add it to the run's report."""
    case = stored_case(run.history)
    if case is None or run.directory is None:
        raise InputError(f"{run.directory or 'the run'} was made from Python: give designopt.sample the designs there")
    return _sweep(change_solver(case, request.solver, request.settings), run, run.directory, request, monitor)


def sweep_case(name: str, directory: Path, request: SweepRequest, monitor: Monitor = no_monitor) -> Sweep:
    """Return a sweep about the baseline of a case file, and store it under `directory`."""
    return _sweep(open_case(name, request.settings, request.solver), None, directory, request, monitor)


def _sweep(case: Case, run: StoredRun | None, directory: Path, request: SweepRequest, monitor: Monitor) -> Sweep:
    """Solve, store and draw a sweep, and return it. The run's own results are used if they hold for this solver."""
    assert case.file is not None
    baseline, shape = Evaluation(NO_CALL, case.problem.baseline()), None
    designs = (run.designs_to_show() if run else {}) or {"baseline": baseline}
    problem, shape_settings = run.problem if run else case.problem, [case.file.tables.get("geometry")]
    fixed = changed_values(case, problem)
    shape_settings += [fixed] if fixed else []
    case, name, values = case_for_sweep(case, request.name, request.values)
    case = prepare_case(case, request.workers)
    if path := request.shape:
        shape, designs = read_shape(case.geometry, path), {path.stem: baseline}
        moves_shape = case.geometry and name in case.geometry.shape_variable_names()
        require(not moves_shape, f"--over {request.name}: that variable cannot change a shape from a file")
        shape_settings.append(hashlib.sha256(path.read_bytes()).hexdigest())
    changes = [*filter(None, [request.solver]), *map(setting_text, request.settings)]
    is_unchanged = run and not (changes or path) and run.is_solved_with(case.fingerprint)
    folder = sweep_folder(directory, case, name, shape_settings)
    solved = run.solved if run and is_unchanged else []
    centres = {caption: replace(e, variables=e.variables | fixed) for caption, e in designs.items()}
    curves = solve_curves(case, folder, centres, name, values, solved, monitor, shape)
    sweep = build_sweep(case, request.name, " ".join(changes), curves)
    write_terms(folder, problem, designs)
    write_sweep(sweep, folder)
    with warn_if_file_in_use(directory):
        if figure := sweep_figure(sweep, case.problem, case.units):
            (folder / "sweep.png").write_bytes(png_bytes(figure))
            logger.info(f"The curves are in {folder / 'sweep.png'}")
        if (directory / JOURNAL).is_file():
            logger.info(f"They have joined {write_report([StoredRun.read(directory)])}")
    return sweep


def sweep_folder(directory: Path, case: Case, name: str, other_settings: object) -> Path:
    """Return the folder of a sweep over `name`. Its name has a hash of all that decides the sweep's results."""
    problem = case.problem
    formulas = {each: problem.derived[each] for each in case.task.a_priori_outputs if each in problem.derived}
    settings = [name, case.defining_keys, case.fingerprint.files, problem.variable_names, formulas, other_settings]
    return auxiliary_folder(directory / SWEEPS, re.sub(r"[^\w.]+", "-", name, flags=re.ASCII)[:40], settings, case)


def solve_curves(
    case: Case,
    folder: Path,
    designs: Mapping[str, Evaluation],
    name: str,
    values: Sequence[Any],
    solved: Sequence[Evaluation] = (),
    monitor: Monitor = no_monitor,
    shape: object = None,
) -> list[Curve]:
    """Return a curve for each design, along which the variable `name` takes the values.

    Designs among the `solved` ones need no call. Constraints are not checked for a `shape` from a file.
    """
    # From the middle outwards, because a solver tends to fail at the ends, and many failures in a row end the work.
    order = sorted(range(len(values)), key=lambda k: abs(2 * k - len(values)))
    wanted = [case.problem.hold_unused(e.variables | {name: values[k]}) for k in order for e in designs.values()]
    wanted = [
        design for design in wanted if shape is not None or case.task.a_priori.admits(case.task.space.point(design))
    ]
    calls = {e.key: [e] for e in solved}
    missing = [design for design in wanted if design_key(design) not in calls]
    calls |= solve_designs(case, folder, missing, monitor, case.executor(folder, shape))
    wanted_keys, is_feasible = set(map(design_key, wanted)), Incumbents(case.problem).is_feasible

    def step(centre: Design, value: Any) -> Step:
        """Return the outputs and the status of one swept design."""
        design = case.problem.hold_unused(centre | {name: value})
        if design_key(design) not in wanted_keys:
            return Step(value, {}, SKIPPED)
        result = combine_calls(calls.get(design_key(design), []), design)
        if result.has_failed:
            return Step(value, {}, "failed", result.cause)
        is_ok = (result.ok and shape is not None) or is_feasible(replace(result, outside=""))
        return Step(value, result.outputs, "ok" if is_ok else "infeasible")

    return [
        Curve(caption, e.number, e.variables.get(name), [step(e.variables, value) for value in values])
        for caption, e in designs.items()
    ]


def build_sweep(case: Case, name: str, label: str, curves: list[Curve]) -> Sweep:
    """Return the sweep of these curves, with the objectives and constraints first among its outputs."""
    found = dict.fromkeys(output for curve in curves for step in curve.steps for output in step.outputs)
    of_problem = [output for output in case.problem.output_names if output in found or not found]
    others = [output for output in found if output not in (*of_problem, name, "design", "status")]
    return Sweep(name, label, of_problem + others, len(of_problem), curves)
