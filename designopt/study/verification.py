"""Solving a run's chief designs again in another solver, and judging whether its gain holds."""

import json
from dataclasses import asdict, dataclass, field, replace
from math import sqrt
from pathlib import Path
from statistics import stdev

from designopt.evaluation.folders import JOURNAL, read_receipt
from designopt.plugins import Say
from designopt.problem import Problem
from designopt.problem.records import Evaluation, Trial
from designopt.study.aside import folder_name, outcome, solve_aside
from designopt.study.case import Case
from designopt.study.stored_run import StoredRun
from designopt.study.summary import replace_file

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


def verify(run: StoredRun, case: Case, solver: str, say: Say) -> Verification:
    """`case` has the second solver, and the repeats. A design that it has solved before is not solved again."""
    assert run.directory is not None
    folder = run.directory / FOLDER / folder_name(case.model["solver"]["kind"], case.model)
    designs = run.landmarks()
    # The first release kept no journal there, only the calls' receipts.
    receipts = (read_receipt(folder, Trial(e.number, e.variables)) for e in designs.values())
    earlier = [] if (folder / JOURNAL).exists() else [replace(e, number=0) for e in receipts if e]
    calls = solve_aside(
        replace(case, imported=earlier, forgives=True), folder, [e.variables for e in designs.values()], say
    )
    checks = [
        _check(caption, e, calls.get(e.key, []), folder.relative_to(run.directory)) for caption, e in designs.items()
    ]
    verification = Verification(solver, checks, *_judged(run.problem, checks))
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


def stored_verifications(directory: Path) -> list[Verification]:
    records = [json.loads(path.read_bytes()) for path in sorted((directory / FOLDER).glob(f"*/{FILE_NAME}"))]
    return [Verification(**record | {"checks": [Check(**check) for check in record["checks"]]}) for record in records]


def _judged(problem: Problem, checks: list[Check]) -> tuple[list[str], bool]:
    findings = [f"{check.caption}: the solver failed: {check.failure}" for check in checks if check.failure]
    holds = not findings
    baseline = next((check for check in checks if check.caption == "baseline" and check.second), None)
    others = [check for check in checks if check.caption != "baseline" and check.second]
    for check in others:
        for name in (name for name in problem.output_names if name in check.errors):
            findings.append(
                f"{check.caption}: {name} is {check.second[name]:.6g} ± {check.errors[name]:.2g} as the mean of "
                f"{check.repeats} calls, where the run had {check.first[name]:.6g}"
            )
        for objective in problem.objectives if baseline else ():
            assert baseline is not None
            name = objective.name
            claimed, found = (
                objective.sign * (old[name] - new[name])
                for old, new in ((baseline.first, check.first), (baseline.second, check.second))
            )
            if claimed > 0:
                holds &= found >= LEAST_SHARE * claimed
                verdict = _verdict(found / claimed)
                findings.append(
                    f"{check.caption}: the gain in {name} over the baseline, {claimed:.4g}, {verdict} ({found:.4g})"
                )
        for limit in problem.limits:
            if limit.name in check.second and limit.excess(check.second) > 0:
                holds = False
                findings.append(
                    f"{check.caption}: {limit.name} is {check.second[limit.name]:.6g}, "
                    f"beyond its limit of {limit.bound:g}"
                )
    if not baseline:
        findings.append("There is no solved baseline, so no gain is judged.")
    if unchecked := [name for name in problem.output_names if others and name not in others[0].second]:
        findings.append(f"Not checked, as this solver does not give them: {', '.join(unchecked)}")
    return findings, holds


def _verdict(share: float) -> str:
    if share >= LEAST_SHARE:
        return f"holds: {share:.0%} of it is there"
    return f"holds only in part: {share:.0%} of it is there" if share > 0 else "does NOT hold"
