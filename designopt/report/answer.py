"""What the report opens with: the gain over the baseline, the active constraints, and whether to trust the result."""

from dataclasses import dataclass

import numpy as np

from designopt.errors import join_names
from designopt.problem import Objective
from designopt.problem.records import Evaluation
from designopt.report.facts import AT_ITS_LIMIT, active_bounds
from designopt.report.words import counted, format_value
from designopt.results.assessment import Assessment
from designopt.results.stored_run import StoredRun

NEAR = 0.02  # a constraint is active if its margin is below this fraction of both the output's spread and its limit
ALL_STALE = "No result holds for the present solver."
VERIFICATION_TITLES = {True: "Verified", False: "Not confirmed", None: "Not verified"}


@dataclass(frozen=True)
class Indicator:
    """One reason to trust or to doubt the result."""

    is_good: bool
    title: str
    reason: str


def headline(run: StoredRun, is_refuted: bool) -> str:
    """Return a sentence on what the run has gained in each objective, unless verification has refuted it."""
    objectives = run.problem.objectives
    if not run.best:
        return ALL_STALE if run.is_all_stale else "No feasible design."
    gains = [_gain(o, run.baseline, min(o.sign * e.outputs[o.name] for e in run.best)) for o in objectives]
    claim = f"A front of {len(run.best)} designs. At its ends, " if len(run.best) > 1 else ""
    claim += "; ".join(gains)
    return (
        f"Verification did not confirm this result. The run's own solver gave: {claim}." if is_refuted else f"{claim}."
    )


def _gain(objective: Objective, baseline: Evaluation | None, cost: float) -> str:
    """Return a phrase that compares an objective's best `cost`, which is its value as minimised, with the baseline."""
    name, new = objective.name, objective.sign * cost
    if baseline is None:
        return f"{name} reaches {format_value(new)}"
    old = baseline.outputs[name]
    if new == old:
        return f"{name} stays at the baseline's {format_value(old)}"
    by = f" by {100 * abs(new / old - 1):.3g}%," if old * new > 0 and 1e-3 < new / old < 10 else ""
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
        if min(-limit.violation(e.outputs) - run.margin_needed(limit, e) for e in designs) <= near:
            found.append(f"{limit.name} {'≤' if limit.is_upper else '≥'} {limit.bound:g}")
    return found


def indicators(run: StoredRun, assessment: Assessment) -> list[Indicator]:
    """Return whether the result has converged, is verified, and lies off the bounds. Return none without a result."""
    return [*verdicts(run, assessment), _bounds(run)] if run.best else []


def verdicts(run: StoredRun, assessment: Assessment) -> list[Indicator]:
    """Return whether the result has converged, and whether it is verified."""
    convergence, verdict = assessment.convergence, assessment.verdict
    unconverged = "Not optimised" if run.history.starts[-1]["sample"] else "Not converged"
    return [
        Indicator(
            convergence.is_converged, "Converged" if convergence.is_converged else unconverged, convergence.reason
        ),
        Indicator(bool(verdict.holds), VERIFICATION_TITLES[verdict.holds], verdict.reason),
    ]


def _bounds(run: StoredRun) -> Indicator:
    """Return whether any of the best designs has a variable at a bound."""
    met = {name: None for e in run.incumbents.best_by_caption().values() for name in active_bounds(run, e)}
    if not met:
        return Indicator(True, "Within its bounds", "No variable is held back by one.")
    free = counted(sum(v.lower != v.upper or v.is_category for v in run.problem.variables), "variable")
    reason = f"{len(met)} of {free}: {join_names(met, 8)}. Wider bounds may do better, and go on from these results."
    return Indicator(False, "On its bounds", reason)
