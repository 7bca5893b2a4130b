"""Whether a run's result holds when its representative designs are solved again, by another or a finer solver.

It holds if the second solver solves every design, finds no constraint broken, and confirms at least half of each
*gain*: the improvement in an objective over the baseline.
"""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from math import isclose, nan
from pathlib import Path

from designopt.problem import Evaluation, Problem
from designopt.problem.computed import uses_curves, with_computed_outputs
from designopt.problem.units import Units
from designopt.results.stored_run import StoredRun
from designopt.results.terms import Terms, read_terms
from designopt.storage.saving import replace_file
from designopt.system.layout import VERIFY

FILE_NAME = "verification.json"
MIN_GAIN_FRACTION = 0.5


@dataclass(frozen=True)
class Check:
    """One design's outputs from both solvers."""

    caption: str  # such as "baseline", "best", "knee" or "best <objective>"
    call: int  # the design's call number in its run
    first: dict[str, float]  # from the run
    second: dict[str, float]  # from the second solver. Empty if that failed
    failure: str  # why it failed
    repeats: int = 1  # the number of calls of which `second` is the mean
    errors: dict[str, float] = field(default_factory=dict)  # the standard errors of that mean, where they are not zero
    is_skipped: bool = False  # whether `failure` only says which broken limit made the second solver skip its steps

    @property
    def has_failed(self) -> bool:
        return bool(self.failure) and not self.is_skipped

    @property
    def is_exact_repeat(self) -> bool:
        """Return whether several calls all gave the run's own outputs."""
        is_same = all(isclose(self.second.get(name, nan), value, rel_tol=1e-12) for name, value in self.first.items())
        return self.repeats > 1 and not self.errors and is_same


@dataclass(frozen=True)
class Verification:
    """The verdict of one second solver."""

    solver: str  # the solver and its changed keys, in words
    checks: list[Check]
    findings: list[str]  # sentences for the user
    holds: bool
    reason: str = ""  # for that verdict
    outdated: str = ""  # why it no longer applies to the run. It then has no findings, and does not hold
    is_void: bool = False  # whether it only repeated a solver that has no noise. It then decides nothing


def write_checks(solver: str, checks: list[Check], folder: Path) -> None:
    """Store what a second solver has found. The verdict is not stored, because it depends on the current problem."""
    replace_file(folder / FILE_NAME, json.dumps({"solver": solver, "checks": list(map(asdict, checks))}, indent=1))


def read_verifications(run: StoredRun) -> list[Verification]:
    """Return a run's stored verifications, assessed by its current problem or else marked as outdated."""
    verifications, designs = [], run.representatives()
    for path in sorted((run.directory / VERIFY).glob(f"*/{FILE_NAME}")) if run.directory else []:
        record = json.loads(path.read_bytes())
        checks = [Check(**check) for check in record["checks"]]
        terms = read_terms(run, path.parent, {check.caption: check.call for check in checks})
        has_curves = any(uses_curves(run.problem, e) for e in designs.values())  # a check keeps only numbers
        outdated = terms.why_outdated(run.problem, designs, has_curves) if run.best else "no design is feasible"
        current = [] if outdated else _current_checks(run, checks, terms)
        if outdated := outdated or _missing_outputs(run.problem, current, terms):
            verifications.append(Verification(record["solver"], checks, [], holds=False, outdated=outdated))
        else:
            verifications.append(assess(run.problem, record["solver"], current, run.units))
    return verifications


def _current_checks(run: StoredRun, checks: list[Check], terms: Terms) -> list[Check]:
    """Return a check for each representative design, with the run's current result and the current formulas."""
    current = []
    for caption, first in run.representatives().items():
        check = next(check for check in checks if terms.designs.get(check.caption) == first.variables)
        if check.second and run.problem.derived != terms.problem.derived and not uses_curves(run.problem, first):
            solved = Evaluation(first.number, first.variables | terms.changed_values, check.second)
            second = with_computed_outputs(solved, run.problem)
            check = replace(check, second=second.outputs, failure=second.cause)
        current.append(replace(check, caption=caption, call=first.number, first=first.outputs))
    return current


def _missing_outputs(problem: Problem, checks: list[Check], terms: Terms) -> str:
    """Return why checks that lack a new objective or constraint are outdated, or "" if they lack none."""
    objectives = [objective.name for objective in problem.objectives]
    needed = [name for name in problem.output_names if name in objectives or name not in terms.problem.output_names]
    missing = [name for name in needed if any(check.second and name not in check.second for check in checks)]
    return f"{', '.join(missing)} was not checked then" if missing else ""


def assess(problem: Problem, solver: str, checks: list[Check], units: Units) -> Verification:
    """Return the verdict on these checks, with the findings that explain it."""
    if all(check.is_exact_repeat for check in checks):
        reason = "every repeated call gave the same outputs, which confirms nothing. Try finer settings"
        return Verification(solver, checks, ["The solver has no noise."], False, reason, is_void=True)
    return _judge(problem, solver, checks, units)


def _judge(problem: Problem, solver: str, checks: list[Check], units: Units) -> Verification:
    findings = [f"{check.caption}: the solver failed: {check.failure}" for check in checks if check.has_failed]
    findings += [f"{check.caption}: {check.failure}" for check in checks if check.is_skipped]
    faults = [f"the solver failed on {check.caption}" for check in checks if check.has_failed]
    faults += [f"in {c.caption}, {c.failure}" for c in checks if c.is_skipped and c.caption != "baseline"]
    baseline = next((check for check in checks if check.caption == "baseline" and check.second), None)
    others = [check for check in checks if check.caption != "baseline" and check.second]
    fractions = []  # of the gains that count
    for check in others:
        findings += _describe_means(problem, check)
        for name, fraction, counts, finding in _gains(problem, baseline, check, units):
            findings.append(finding)
            if counts:
                fractions.append(fraction)
            if counts and fraction < MIN_GAIN_FRACTION:
                faults.append(f"{check.caption} keeps only {max(fraction, 0):.0%} of its gain in {name}")
        violations = _describe_violations(problem, check, units)
        findings += [f"{check.caption}: {violation}" for violation in violations]
        faults += [f"in {check.caption}, {violation}" for violation in violations]
    if not baseline:
        findings.append("There is no solved baseline, so no gain is judged.")
    if unchecked := [name for name in problem.output_names if others and name not in others[0].second]:
        findings.append(f"Not checked, as this solver does not give them: {', '.join(unchecked)}")
    gains = f"each design keeps {min(fractions):.0%} or more of the gain that it was chosen for" if fractions else ""
    reason = "; ".join(faults[:3]) or f"{gains or 'there is no gain to judge'}, and no limit that was checked is broken"
    if all(check.second == check.first and check.repeats == 1 for check in checks):
        reason += ". But every output is exactly as it was, so see that the change reaches the solver"
    return Verification(solver, checks, findings, not faults, reason)


def _describe_means(problem: Problem, check: Check) -> list[str]:
    """Return a finding for each objective or constraint that varied between repeated calls."""
    return [
        f"{check.caption}: {name} is {check.second[name]:.6g} ± {check.errors[name]:.2g} as the mean of "
        f"{check.repeats} calls, where the run had {check.first[name]:.6g}"
        for name in problem.output_names
        if name in check.errors and name in check.first
    ]


def _describe_violations(problem: Problem, check: Check, units: Units) -> list[str]:
    """Return a phrase for each constraint that is broken according to the second solver."""
    broken = [c for c in problem.inequalities if c.name in check.second and c.violation(check.second) > 0]
    values = [units.amount(c.name, f"{check.second[c.name]:.6g}") for c in broken]
    return [f"{c.name} is {value}, beyond its limit of {c.bound:g}" for c, value in zip(broken, values, strict=True)]


def _gains(
    problem: Problem, baseline: Check | None, check: Check, units: Units
) -> Iterator[tuple[str, float, bool, str]]:
    """Yield for each gain that the run claims: the objective, the confirmed fraction, whether it counts, and a finding.

    For an extreme of a front, only the objective for which it was chosen counts. For any other design, all do.
    """
    if baseline is None:
        return
    is_extreme = check.caption in [f"best {objective.name}" for objective in problem.objectives]
    for objective in problem.objectives:
        name = objective.name
        claimed = objective.sign * (baseline.first[name] - check.first[name])
        if claimed > 0:
            confirmed = objective.sign * (baseline.second[name] - check.second[name])
            counts = not is_extreme or check.caption == f"best {name}"
            verdict = f"{_describe_fraction(confirmed / claimed)} ({confirmed:.4g})"
            note = "" if counts else "; it was not chosen for that, so this is not judged"
            gain = units.amount(name, f"{claimed:.4g}")
            finding = f"{check.caption}: the gain in {name} over the baseline, {gain}, {verdict}{note}"
            yield name, confirmed / claimed, counts, finding


def _describe_fraction(fraction: float) -> str:
    """Return the verdict on a gain of which this fraction was confirmed."""
    if fraction >= MIN_GAIN_FRACTION:
        return f"holds: {fraction:.0%} of it is there"
    return f"holds only in part: {fraction:.0%} of it is there" if fraction > 0 else "does NOT hold"
