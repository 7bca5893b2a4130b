"""What the report opens with: the gain over the baseline, the active constraints, and whether to trust the result."""

from dataclasses import dataclass

from designopt.errors import join_names
from designopt.plugins import Geometry
from designopt.problem import Objective
from designopt.report.words import counted, format_value
from designopt.results.assessment import Assessment
from designopt.results.binding import active_bounds, binding_limits
from designopt.results.stored_run import StoredRun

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
    gains = [_gain(run, o, min(o.sign * e.outputs[o.name] for e in run.best)) for o in objectives]
    claim = f"A front of {len(run.best)} designs. At its ends, " if len(run.best) > 1 else ""
    claim += "; ".join(gains)
    return (
        f"Verification did not confirm this result. The run's own solver gave: {claim}." if is_refuted else f"{claim}."
    )


def _gain(run: StoredRun, objective: Objective, cost: float) -> str:
    """Return a phrase that compares an objective's best `cost`, which is its value as minimised, with the baseline."""
    name, new, baseline = objective.name, objective.sign * cost, run.baseline
    if baseline is None:
        return f"{name} reaches {run.units.amount(name, format_value(new))}"
    old = baseline.outputs[name]
    if new == old:
        return f"{name} stays at the baseline's {run.units.amount(name, format_value(old))}"
    by = f" by {100 * abs(new / old - 1):.3g}%," if old * new > 0 and 1e-3 < new / old < 10 else ""
    digits = next(n for n in range(4, 18) if f"{old:.{n}g}" != f"{new:.{n}g}")
    reached = run.units.amount(name, f"{new:.{digits}g}")
    return f"{name} {'falls' if new < old else 'rises'}{by} from {old:.{digits}g} to {reached}"


def describe_binding(run: StoredRun) -> list[str]:
    """Return the limits that bind at the best design or at a front's extremes or knee, as "name ≤ limit"."""
    limits = binding_limits(run, list(run.incumbents.best_by_caption().values()))
    return [f"{c.name} {'≤' if c.is_upper else '≥'} {run.units.amount(c.name, f'{c.bound:g}')}" for c in limits]


def binding_defaults(run: StoredRun, geometry: Geometry) -> list[str]:
    """Return the names of the binding limits that the geometry has set, and not the user."""
    defaults = geometry.minimum_measures()
    return [c.name for c in binding_limits(run, run.best[:1]) if defaults.get(c.name) == c.bound and not c.is_upper]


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
        Indicator(bool(verdict.holds), VERIFICATION_TITLES[verdict.holds], assessment.refutation or verdict.reason),
    ]


def _bounds(run: StoredRun) -> Indicator:
    """Return whether any of the best designs has a variable at a bound."""
    met = {name: None for e in run.incumbents.best_by_caption().values() for name in active_bounds(run, e)}
    if not met:
        return Indicator(True, "Within its bounds", "No variable is held back by one.")
    free = counted(sum(v.lower != v.upper or v.is_category for v in run.problem.variables), "variable")
    reason = f"{len(met)} of {free}: {join_names(met, 8)}. Wider bounds may do better, and a run keeps its results."
    if "geometry" in run.tables and not met.keys() <= run.tables.get("variables", {}).keys():
        reason += (
            " The shape's variables have theirs from the reach in [geometry], unless [variables] gives them others."
        )
    return Indicator(False, "On its bounds", reason)
