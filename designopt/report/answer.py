"""What the report opens with: the gain, the limits that bind, and whether to trust it."""

from dataclasses import dataclass

import numpy as np

from designopt.errors import join_names
from designopt.problem import Objective
from designopt.problem.incumbents import Incumbents
from designopt.problem.records import Evaluation
from designopt.report.facts import AT_ITS_LIMIT, bounds_met, margin_needed
from designopt.report.words import counted, shown
from designopt.study.stored_run import StoredRun
from designopt.study.verification import Verification

NEAR = 0.02  # a margin within this share of the output's spread, and of the limit itself, binds
LATE_GAIN, FEWEST_CALLS = 0.01, 20  # by which a search is taken to have settled


@dataclass(frozen=True)
class Sign:
    is_good: bool
    title: str
    reason: str


def headline(run: StoredRun) -> str:
    objectives = run.problem.objectives
    if not run.best:
        return "No feasible design."
    gains = [_gain(o, run.baseline, min(o.sign * e.outputs[o.name] for e in run.best)) for o in objectives]
    if len(run.best) == 1:
        return "; ".join(gains) + "."
    return f"A front of {len(run.best)} designs. At its ends, {'; '.join(gains)}."


def _gain(objective: Objective, baseline: Evaluation | None, cost: float) -> str:
    name, new = objective.name, objective.sign * cost
    if baseline is None:
        return f"{name} reaches {shown(new)}"
    old = baseline.outputs[name]
    if new == old:
        return f"{name} stays at the baseline's {shown(old)}"
    by = f" by {100 * abs(new / old - 1):.3g}%," if old * new > 0 and new / old < 10 else ""
    digits = next(n for n in range(4, 18) if f"{old:.{n}g}" != f"{new:.{n}g}")
    return f"{name} {'falls' if new < old else 'rises'}{by} from {old:.{digits}g} to {new:.{digits}g}"


def binding_limits(run: StoredRun) -> list[str]:
    """Those that hold the best design back, or any of a front's chief designs."""
    found = []
    for limit in run.problem.inequalities if run.best else ():
        spread = np.subtract(*np.percentile([e.outputs[limit.name] for e in run.solved], [95, 5]))
        near = max(AT_ITS_LIMIT * abs(limit.bound), NEAR * min(spread, abs(limit.bound) or np.inf))
        margins = (
            -limit.violation(e.outputs) - margin_needed(run, limit, e) for e in run.judge.representatives().values()
        )
        if min(margins) <= near:
            found.append(f"{limit.name} {'≤' if limit.sign > 0 else '≥'} {limit.bound:g}")
    return found


def signs(run: StoredRun, verifications: list[Verification]) -> list[Sign]:
    return [_settled(run), _verified(run, verifications), _within_bounds(run)] if run.best else []


def _settled(run: StoredRun) -> Sign:
    if run.history.starts[-1]["sample"]:
        return Sign(False, "Not optimised", "This is the best of a sample.")
    if not run.is_finished:
        return Sign(False, "Not finished", "If it is not running, the same command resumes it.")
    more = "The same command with a larger --budget goes on."
    if len(run.evaluations) < FEWEST_CALLS:
        return Sign(False, "Too few calls to tell whether it has converged", more)
    if _late_share(run) > LATE_GAIN:
        return Sign(False, "Not converged", f"The last fifth of the calls still improved the result. {more}")
    reason = "The last fifth of the calls gained next to nothing. More calls would mostly look for another optimum."
    return Sign(True, "Converged", reason)


def _late_share(run: StoredRun) -> float:
    """The share of the whole gain that the last fifth of the calls made; a tenth of that of a front it beat."""
    early = [e for e in run.imported + run.evaluations if e.number <= 0.8 * len(run.evaluations)]
    best = Incumbents(run.problem, early, run.reliability.unreliable if run.reliability else ())
    if not best.designs:
        return 1.0
    if len(run.problem.objectives) > 1:
        still_best = {e.number for e in run.best}
        return float(np.mean([e.number not in still_best for e in best.designs])) / 10
    first, then, now = (
        best.costs(e)[0] for e in (next(filter(run.is_feasible, run.solved)), best.designs[0], run.best[0])
    )
    return (then - now) / (first - now) if first > now else 0.0


def is_current(run: StoredRun, verification: Verification) -> bool:
    return [check.call for check in verification.checks] == [e.number for e in run.representatives().values()]


def _verified(run: StoredRun, verifications: list[Verification]) -> Sign:
    current = [verification for verification in verifications if is_current(run, verification)]
    if not current:
        return Sign(False, "Not verified", "designopt verify can try it in another solver, or with finer settings.")
    doubts = [verification for verification in current if not verification.holds]
    reasons = " ".join(f"With {each.solver}, {each.reason}." for each in doubts or current)
    return Sign(not doubts, "Not confirmed" if doubts else "Verified", reasons)


def _within_bounds(run: StoredRun) -> Sign:
    met = {name: None for e in run.judge.representatives().values() for name in bounds_met(run, e)}
    if not met:
        return Sign(True, "Within its bounds", "No variable is held back by one.")
    free = counted(sum(v.lower != v.upper or v.is_category for v in run.problem.variables), "variable")
    reason = f"{len(met)} of {free}: {join_names(met, 8)}. Wider bounds may do better, and go on from these results."
    return Sign(False, "On its bounds", reason)
