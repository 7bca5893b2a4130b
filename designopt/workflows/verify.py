"""Verifying a run: solving its best designs again with another or a finer solver, and with their scatter.

A result holds if every design is solved, no constraint is broken, and half of each gain over the baseline remains.
*Scatter* is the random error with which a variable is made.

Each second solver has a run directory of its own under verify/, so a design that it has solved is not solved again.
"""

import logging
import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from math import sqrt
from pathlib import Path
from statistics import stdev

from designopt.casefile.document import Setting, setting_text
from designopt.casefile.solver_checks import unread_variables
from designopt.casefile.stored import change_solver, changed_values, prepare_case, stored_case
from designopt.driver.case import Case, Import
from designopt.errors import InputError, NoResultError, require
from designopt.evaluation.folders import read_receipt
from designopt.problem.records import NO_CALL, Evaluation, Trial, design_key
from designopt.report.page import write_report
from designopt.results.assessment import Verdict
from designopt.results.stored_run import StoredRun
from designopt.results.summary import update_summary
from designopt.results.terms import write_terms
from designopt.results.verification import FILE_NAME, Check, Verification, assess, write_checks
from designopt.storage.saving import warn_if_file_in_use
from designopt.system.layout import JOURNAL, VERIFY
from designopt.text.keys import Table
from designopt.workflows.execution import Monitor, auxiliary_folder, combine_calls, no_monitor, solve_designs
from designopt.workflows.monte_carlo import DEFAULT_SAMPLES, check_reliability

logger = logging.getLogger(__name__)

SAME_SOLVER = (
    "that is the run's own solver. Name another with --solver, change a key or a fixed variable with --set, "
    "or have a noisy one repeat its calls with --repeats."
)


def verify(
    run: StoredRun,
    solver: str | None = None,
    settings: Sequence[Setting] = (),
    repeats: int | None = None,
    samples: int | None = None,
    workers: int | None = None,
    monitor: Monitor = no_monitor,
    show: Callable[[Verdict], object] = lambda _: None,
) -> Verdict:
    """Verify a run, add the findings to its report, and return them. `Run.verify` describes the arguments.

    `show` is given each part of the verdict as soon as that part is known.
    """
    stored = stored_case(run.history)
    if stored is None or stored.solver is None:
        raise InputError(f"{run.directory or 'the run'} was made from Python, and has no solver: use designopt.verify")
    if not run.best:
        raise NoResultError("the run has no feasible design to verify")
    require(repeats is None or repeats in range(1, 1001), "--repeats must be from 1 to 1000")
    if samples is None:
        samples = DEFAULT_SAMPLES if run.problem.constraints and any(v.scatter for v in run.problem.variables) else 0
    base = replace(stored, problem=replace(run.problem, repeats=int(repeats or 1)))

    def variant(kind: str | None, keys: Sequence[Setting]) -> tuple[Case, str]:
        """Return the case with a changed solver, and a label that describes the change."""
        case = prepare_case(change_solver(base, kind, keys), workers)
        changes = [re.sub(r"^\w+\.", "", setting_text(key)) for key in keys]  # without the table's name
        name = case.defining_keys["solver"]["kind"]
        label = " ".join(changes or ["the same steps"] if name == "steps" else [name, *changes])
        return case, label + (f", {repeats} times" if repeats else "")

    case, label = variant(solver, settings)
    second_solvers = [(case, label)]
    values = changed_values(case, run.problem)
    _require_read(case, values)
    is_same = case.defining_keys == stored.defining_keys and not values
    if is_same and repeats is None:  # the solver must say how to check it
        second_solvers = [variant(None, _as_settings(keys)) for keys in stored.solver.verification_settings()]
        require(second_solvers or samples, SAME_SOLVER)
    checks, verifications, has_reliability = [], [], run.reliability is not None
    if samples:
        designs = ", ".join(run.incumbents.best_by_caption())
        logger.info(f"Solving {samples} scattered parts of each of: {designs}. --samples changes that.")
        checks = check_reliability(run, case, label, int(samples), monitor)
        show(Verdict([], checks, has_reliability))
    for second in second_solvers:
        verifications.append(_solve_again(run, *second))
        show(Verdict(verifications[-1:], []))
    with warn_if_file_in_use(run.directory):
        update_summary(run)
        logger.info(f"The findings have joined {write_report([run])}")
    return Verdict(verifications, checks, has_reliability)


def _require_read(case: Case, names: Collection[str]) -> None:
    """Raise InputError if one of these variables is known to have no effect."""
    assert case.solver is not None
    for name in unread_variables(case.solver, case.problem, case.geometry) if names else ():
        require(name not in names, f"neither the solver nor a geometry reads {name}, so this would verify nothing")


def _as_settings(keys: Table) -> list[str]:
    """Return a solver's keys as the user would type them, so that `--set` with the same label finds the same calls."""
    return [setting_text((f"solver.{key}", value)) for key, value in keys.items()]


def _solve_again(run: StoredRun, case: Case, label: str) -> Verification:
    """Solve the run's representative designs with the case's solver. Store the verification, and return it."""
    assert run.directory is not None
    values, kind = changed_values(case, run.problem), case.defining_keys["solver"]["kind"]
    folder = auxiliary_folder(
        run.directory / VERIFY, kind, case.defining_keys | ({"variables": values} if values else {}), case
    )
    designs = run.representatives()
    logger.info(f"Solving {', '.join(designs)} with {label}.")
    if not (folder / JOURNAL).exists():  # the first release kept no journal there, only a result file for each call
        receipts = (read_receipt(folder, Trial(e.number, e.variables)) for e in designs.values())
        case = replace(case, imports=[Import([replace(e, number=NO_CALL) for e in receipts if e])])
    (folder / FILE_NAME).unlink(
        missing_ok=True
    )  # if this is interrupted, the earlier findings must not pass for its own
    calls = solve_designs(case, folder, [e.variables | values for e in designs.values()])
    relative = folder.relative_to(run.directory)
    checks = [
        _check(caption, e, calls.get(design_key(e.variables | values), []), relative) for caption, e in designs.items()
    ]
    write_terms(folder, run.problem, designs, values)
    write_checks(label, checks, folder)
    return assess(run.problem, label, checks, run.units)


def _check(caption: str, first: Evaluation, calls: list[Evaluation], folder: Path) -> Check:
    """Return a design's result in the run together with the mean of the second solver's calls, or their failure."""
    second = combine_calls(calls, first.variables)
    successes = [call for call in calls if call.ok]
    if second.is_skipped:
        reason = f"{second.cause}, as {second.detail}"
        return Check(caption, first.number, first.outputs, second={}, failure=reason, is_skipped=True)
    if not second.ok:
        where = f" (see {folder / second.folder}): {second.detail[-300:]}" if calls else ""
        return Check(caption, first.number, first.outputs, second={}, failure=second.cause + where)
    spreads = {name: stdev(call.outputs[name] for call in successes) for name in second.outputs if len(successes) > 1}
    errors = {name: spread / sqrt(len(successes)) for name, spread in spreads.items() if spread}
    return Check(
        caption, first.number, first.outputs, second.outputs, failure="", repeats=len(successes), errors=errors
    )
