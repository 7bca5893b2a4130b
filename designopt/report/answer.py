"""What the report opens with: the gain over the baseline, the active constraints, and whether to trust the result."""

from dataclasses import dataclass

import numpy as np

from designopt.errors import join_names
from designopt.problem import Objective
from designopt.problem.incumbents import Incumbents
from designopt.problem.records import Evaluation
from designopt.report.facts import AT_ITS_LIMIT, active_bounds, margin_needed
from designopt.report.words import counted, format_value
from designopt.results.stored_run import StoredRun
from designopt.results.verification import Verification

NEAR = 0.02  # a constraint is active if its margin is below this fraction of both the output's spread and its limit
MAX_LATE_GAIN, MIN_CALLS = 0.01, 20  # for a search to count as converged


@dataclass(frozen=True)
class Indicator:
    """One reason to trust or to doubt the result."""

    is_good: bool
    title: str
    reason: str


def headline(run: StoredRun) -> str:
    """Return a sentence on what the run has gained in each objective."""
    objectives = run.problem.objectives
    if not run.best:
        return "No feasible design."
    gains = [_gain(o, run.baseline, min(o.sign * e.outputs[o.name] for e in run.best)) for o in objectives]
    if len(run.best) == 1:
        return "; ".join(gains) + "."
    return f"A front of {len(run.best)} designs. At its ends, {'; '.join(gains)}."


def _gain(objective: Objective, baseline: Evaluation | None, cost: float) -> str:
    """Return a phrase that compares an objective's best `cost`, which is its value as minimised, with the baseline."""
    name, new = objective.name, objective.sign * cost
    if baseline is None:
        return f"{name} reaches {format_value(new)}"
    old = baseline.outputs[name]
    if new == old:
        return f"{name} stays at the baseline's {format_value(old)}"
    by = f" by {100 * abs(new / old - 1):.3g}%," if old * new > 0 and new / old < 10 else ""
    digits = next(n for n in range(4, 18) if f"{old:.{n}g}" != f"{new:.{n}g}")
    return f"{name} {'falls' if new < old else 'rises'}{by} from {old:.{digits}g} to {new:.{digits}g}"


def binding_limits(run: StoredRun) -> list[str]:
    """Return the constraints that are active at the best design or at a front's extremes or knee, as "name ≤ limit"."""
    found, designs = [], run.incumbents.best_by_caption().values()
    if not designs:
        return []
    for limit in run.problem.inequalities:
        spread = np.subtract(*np.percentile([e.outputs[limit.name] for e in run.solved], [95, 5]))
        near = max(AT_ITS_LIMIT * abs(limit.bound), NEAR * min(spread, abs(limit.bound) or np.inf))
        if min(-limit.violation(e.outputs) - margin_needed(run, limit, e) for e in designs) <= near:
            found.append(f"{limit.name} {'≤' if limit.is_upper else '≥'} {limit.bound:g}")
    return found


def indicators(run: StoredRun, verifications: list[Verification]) -> list[Indicator]:
    """Return whether the result has converged, is verified, and lies off the bounds. Return none without a result."""
    return [_convergence(run), _verification(run, verifications), _bounds(run)] if run.best else []


def _convergence(run: StoredRun) -> Indicator:
    """Return whether the search has converged, as far as its last calls show."""
    if run.history.starts[-1]["sample"]:
        return Indicator(False, "Not optimised", "This is the best of a sample.")
    if not run.is_finished:
        return Indicator(False, "Not finished", "If it is not running, the same command resumes it.")
    more = "The same command with a larger --budget goes on."
    if len(run.evaluations) < MIN_CALLS:
        return Indicator(False, "Too few calls to tell whether it has converged", more)
    if _late_gain(run) > MAX_LATE_GAIN:
        return Indicator(False, "Not converged", f"The last fifth of the calls still improved the result. {more}")
    reason = "The last fifth of the calls gained next to nothing. More calls would mostly look for another optimum."
    return Indicator(True, "Converged", reason)


def _late_gain(run: StoredRun) -> float:
    """Return the fraction of the whole gain that the last fifth of the calls made.

    For a front, return a tenth of the fraction of the earlier front that those calls have displaced.
    """
    early = [e for e in run.imported + run.evaluations if e.number <= 0.8 * len(run.evaluations)]
    best = Incumbents(run.problem, early, run.reliability.unreliable if run.reliability else ())
    if not best.designs:
        return 1.0
    if len(run.problem.objectives) > 1:
        still_best = {e.number for e in run.best}
        return float(np.mean([e.number not in still_best for e in best.designs])) / 10
    first_feasible = next(filter(run.is_feasible, run.solved))
    first, then, now = (best.costs(e)[0] for e in (first_feasible, best.designs[0], run.best[0]))
    return (then - now) / (first - now) if first > now else 0.0


def is_current(run: StoredRun, verification: Verification) -> bool:
    """Return whether a verification is of the run's present representative designs."""
    return [check.call for check in verification.checks] == [e.number for e in run.representatives().values()]


def _verification(run: StoredRun, verifications: list[Verification]) -> Indicator:
    """Return whether the present designs have been verified, and with what result."""
    current = [verification for verification in verifications if is_current(run, verification)]
    if not current:
        advice = "designopt verify can try it in another solver, or with finer settings."
        return Indicator(False, "Not verified", advice)
    failed = [verification for verification in current if not verification.holds]
    reasons = " ".join(f"With {each.solver}, {each.reason}." for each in failed or current)
    return Indicator(not failed, "Not confirmed" if failed else "Verified", reasons)


def _bounds(run: StoredRun) -> Indicator:
    """Return whether any of the best designs has a variable at a bound."""
    met = {name: None for e in run.incumbents.best_by_caption().values() for name in active_bounds(run, e)}
    if not met:
        return Indicator(True, "Within its bounds", "No variable is held back by one.")
    free = counted(sum(v.lower != v.upper or v.is_category for v in run.problem.variables), "variable")
    reason = f"{len(met)} of {free}: {join_names(met, 8)}. Wider bounds may do better, and go on from these results."
    return Indicator(False, "On its bounds", reason)
