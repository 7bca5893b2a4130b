"""Solving a run's chief designs again in another solver, and judging whether its gain holds."""

import hashlib
import json
from contextlib import closing
from dataclasses import asdict, dataclass
from pathlib import Path

from designopt.evaluation.folders import read_receipt
from designopt.problem import Problem
from designopt.problem.records import Trial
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


@dataclass(frozen=True)
class Verification:
    solver: str
    checks: list[Check]
    findings: list[str]
    holds: bool


def verify(run: StoredRun, case: Case, solver: str) -> Verification:
    """`case` has the second solver. A design that it has solved before is not solved again."""
    assert run.directory is not None
    digest = hashlib.sha256(json.dumps(case.model, sort_keys=True).encode()).hexdigest()[:6]
    folder = run.directory / FOLDER / f"{case.model['solver']['kind']}-{digest}"
    folder.mkdir(parents=True, exist_ok=True)
    designs = run.landmarks()
    trials = {tuple(e.variables.values()): Trial(e.number, e.variables) for e in designs.values()}
    results = {key: read_receipt(folder, trial) for key, trial in trials.items()}
    with closing(case.executor(folder)) as executor:
        for key, trial in trials.items():
            if results[key] is None:
                executor.submit(trial)
        results |= {tuple(e.variables.values()): e for e in executor.collect(wait_for_all=True)}
    checks = []
    for caption, first in designs.items():
        second = results[tuple(first.variables.values())]
        assert second is not None
        failure = (
            ""
            if second.ok
            else f"{second.cause} (see {folder.relative_to(run.directory) / second.folder}): {second.detail[-300:]}"
        )
        checks.append(Check(caption, first.number, first.outputs, second.outputs, failure))
    verification = Verification(solver, checks, *_judged(run.problem, checks))
    replace_file(folder / FILE_NAME, json.dumps(asdict(verification), indent=1))
    return verification


def stored_verifications(directory: Path) -> list[Verification]:
    records = [json.loads(path.read_bytes()) for path in sorted((directory / FOLDER).glob(f"*/{FILE_NAME}"))]
    return [Verification(**record | {"checks": [Check(**check) for check in record["checks"]]}) for record in records]


def _judged(problem: Problem, checks: list[Check]) -> tuple[list[str], bool]:
    findings = [f"{check.caption}: the solver failed: {check.failure}" for check in checks if check.failure]
    holds = not findings
    baseline = next((check for check in checks if check.caption == "baseline" and check.second), None)
    others = [check for check in checks if check.caption != "baseline" and check.second]
    for check in others:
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
