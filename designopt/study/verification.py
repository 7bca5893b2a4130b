"""Solving a run's chief designs again in another solver, and judging whether its gain holds."""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from math import sqrt
from pathlib import Path
from statistics import stdev

from designopt.evaluation.folders import JOURNAL, read_receipt
from designopt.plugins import Say  # type: ignore[attr-defined]
from designopt.problem import Problem
from designopt.problem.records import Evaluation, Trial
from designopt.study.aside import folder_name, outcome, solve_aside
from designopt.study.case import Case
from designopt.study.saving import replace_file
from designopt.study.stored_run import StoredRun

FOLDER, FILE_NAME = "verify", "verification.json"
LEAST_SHARE = 0.5  # of a claimed gain that the second solver must find


@dataclass(frozen=True)
class Check:
    caption: str
    call: int
    first: dict[str, float]  # the run's outputs
    second: dict[str, float]  # empty if the second solver failed
    failure: str
    repeats: int = 1  # of which `second` is the mean
    errors: dict[str, float] = field(default_factory=dict)  # that mean's standard errors, where it has any


@dataclass(frozen=True)
class Verification:
    solver: str
    checks: list[Check]
    findings: list[str]
    holds: bool
    reason: str = ""


def verify(run: StoredRun, case: Case, solver: str, say: Say) -> Verification:
    """`case` has the second solver, and the repeats. A design that it has solved before is not solved again."""
    assert run.directory is not None
    folder = run.directory / FOLDER / folder_name(case.model["solver"]["kind"], case.model)
    designs = run.representatives()
    # The first release kept no journal there, only the calls' receipts.
    receipts = (read_receipt(folder, Trial(e.number, e.variables)) for e in designs.values())
    earlier = [] if (folder / JOURNAL).exists() else [replace(e, number=0) for e in receipts if e]
    calls = solve_aside(
        replace(case, imported=earlier, forgives=True), folder, [e.variables for e in designs.values()], say
    )
    checks = [
        _check(caption, e, calls.get(e.key, []), folder.relative_to(run.directory)) for caption, e in designs.items()
    ]
    verification = _judged(run.problem, solver, checks)
    replace_file(folder / FILE_NAME, json.dumps(asdict(verification), indent=1))
    return verification


def _check(caption: str, first: Evaluation, calls: list[Evaluation], folder: Path) -> Check:
    result, good = outcome(calls, first.variables), [call for call in calls if call.ok]
    if not result.ok:
        where = f" (see {folder / result.folder}): {result.detail[-300:]}" if calls else ""
        return Check(caption, first.number, first.outputs, {}, result.cause + where)
    second = result.outputs
    spreads = {name: stdev(call.outputs[name] for call in good) for name in second if len(good) > 1}
    errors = {name: spread / sqrt(len(good)) for name, spread in spreads.items() if spread}
    return Check(caption, first.number, first.outputs, second, "", len(good), errors)


def stored_verifications(run: StoredRun) -> list[Verification]:
    """Judged afresh, by the run's present limits, where they hold all its objectives."""
    found = []
    for path in sorted((run.directory / FOLDER).glob(f"*/{FILE_NAME}")) if run.directory else ():
        record = json.loads(path.read_bytes())
        checks = [Check(**check) for check in record["checks"]]
        outputs = [each for check in checks for each in (check.first, check.second) if each]
        if all(objective.name in each for objective in run.problem.objectives for each in outputs):
            found.append(_judged(run.problem, record["solver"], checks))
        else:
            found.append(Verification(**record | {"checks": checks}))
    return found


def _judged(problem: Problem, solver: str, checks: list[Check]) -> Verification:
    findings = [f"{check.caption}: the solver failed: {check.failure}" for check in checks if check.failure]
    faults = [f"the solver failed on {check.caption}" for check in checks if check.failure]
    baseline = next((check for check in checks if check.caption == "baseline" and check.second), None)
    others, shares = [check for check in checks if check.caption != "baseline" and check.second], []
    for check in others:
        findings += [
            f"{check.caption}: {name} is {check.second[name]:.6g} ± {check.errors[name]:.2g} as the mean of "
            f"{check.repeats} calls, where the run had {check.first[name]:.6g}"
            for name in problem.output_names
            if name in check.errors and name in check.first
        ]
        for name, claimed, found in _gains(problem, baseline, check) if baseline else ():
            finding = f"{check.caption}: the gain in {name} over the baseline, {claimed:.4g}, "
            finding += f"{_verdict(found / claimed)} ({found:.4g})"
            if _was_chosen_for(problem, check, name):
                shares.append(found / claimed)
                if shares[-1] < LEAST_SHARE:
                    faults.append(f"{check.caption} keeps only {max(shares[-1], 0):.0%} of its gain in {name}")
            else:
                finding += "; it was not chosen for that, so this is not judged"
            findings.append(finding)
        for limit in problem.inequalities:
            if limit.name in check.second and limit.violation(check.second) > 0:
                value = f"{limit.name} is {check.second[limit.name]:.6g}, beyond its limit of {limit.bound:g}"
                findings.append(f"{check.caption}: {value}")
                faults.append(f"in {check.caption}, {value}")
    if not baseline:
        findings.append("There is no solved baseline, so no gain is judged.")
    if unchecked := [name for name in problem.output_names if others and name not in others[0].second]:
        findings.append(f"Not checked, as this solver does not give them: {', '.join(unchecked)}")
    gains = f"each design keeps {min(shares):.0%} or more of the gain that it was chosen for" if shares else ""
    reason = "; ".join(faults[:3]) or f"{gains or 'there is no gain to judge'}, and no limit that was checked is broken"
    return Verification(solver, checks, findings, not faults, reason)


def _gains(problem: Problem, baseline: Check, check: Check) -> Iterator[tuple[str, float, float]]:
    """Each objective in which the run claims a gain, with that gain and the second solver's."""
    for objective in problem.objectives:
        name, sign = objective.name, objective.sign
        if (claimed := sign * (baseline.first[name] - check.first[name])) > 0:
            yield name, claimed, sign * (baseline.second[name] - check.second[name])


def _was_chosen_for(problem: Problem, check: Check, name: str) -> bool:
    """A front's extreme is chosen for one objective, and any other design for all."""
    extremes = [f"best {objective.name}" for objective in problem.objectives]
    return check.caption not in extremes or check.caption == f"best {name}"


def _verdict(share: float) -> str:
    if share >= LEAST_SHARE:
        return f"holds: {share:.0%} of it is there"
    return f"holds only in part: {share:.0%} of it is there" if share > 0 else "does NOT hold"
