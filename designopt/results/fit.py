"""The parameters of a fit with their standard errors and correlations, and the reasons to doubt them.

The errors are those of the linearised model at the best design. A table without a `sigma` gets the variance that its
own residuals show (Bates and Watts 1988, chapter 2). The d *coordinates* are those of `metamodels/jacobian.py`.
"""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import ndtri, stdtrit

from designopt.arrays import TINY, Array, one_thread
from designopt.errors import join_names
from designopt.metamodels.jacobian import Jacobian, estimate_jacobian
from designopt.problem import Evaluation, Problem
from designopt.problem.misfit import residuals_of
from designopt.problem.records import all_outputs
from designopt.results.gradients import gradient_monitor
from designopt.results.residuals import residual_warnings
from designopt.results.stored_run import StoredRun

MAX_JACOBIAN_ERROR = 0.4  # estimated, in the worst direction. The standard errors are then right to about a tenth
MAX_GAIN = 0.01  # relative, that a converged fit may still make
ON_A_BOUND, ON_A_LIMIT = 1e-4, 1e-3  # in a coordinate, and relative to a constraint's limit
ON_A_MARGIN = 1.2  # times the margin for scatter, which the search exceeds a little
MIN_SLOPE, MIN_OVER_UNCERTAINTY = 1e-6, 3  # a slope counts as none below this share of the steepest, or of its error
MIN_COMPONENT = 0.05  # of a direction without a slope, above which a coordinate is undetermined
MAX_ERROR_OVER_RANGE, MAX_ERROR_OVER_VALUE = 0.25, 0.5  # beyond which a 95% interval spans the bounds, or reaches 0
HIGH_CORRELATION = 0.9


@dataclass(frozen=True)
class Fit:
    """The best design of a fit, and how well the measurements determine it."""

    values: dict[str, object]  # of all variables
    covariance: Array  # of all variables, with NaN where an error is not known, and 0 for a fixed variable
    warnings: list[str] = field(default_factory=list)
    coverage_factor: float = np.nan  # a 95% confidence interval reaches so many errors to either side
    is_stationary: bool = False  # whether the Jacobian is known, and shows that no step gains

    @property
    def errors(self) -> dict[str, float | None]:
        """Return each variable's standard error, or None if it is not known."""
        errors = np.sqrt(self.covariance.diagonal()).tolist()
        return {name: None if np.isnan(error) else error for name, error in zip(self.values, errors, strict=True)}

    def by_variable(self) -> dict[str, dict[str, object]]:
        """Return each variable's "value" and "error"."""
        return {name: {"value": self.values[name], "error": error} for name, error in self.errors.items()}

    @property
    def correlations(self) -> Array:
        """Return the variables' correlations. They are NaN where an error is 0 or not known."""
        return _correlations(self.covariance)


def _correlations(covariance: Array) -> Array:
    with np.errstate(all="ignore"):
        return np.asarray(covariance / np.outer(*[np.sqrt(covariance.diagonal())] * 2))


@lru_cache(1)  # it fits models, and several files of one run show it
def estimate_fit(run: StoredRun) -> Fit | None:
    """Return the fit, or None unless the run has a best design and minimises a misfit alone."""
    if not (run.problem.fitted and run.best):
        return None
    problem, best = run.problem, run.best[0]
    real = [v.name for v in problem.variables if v.is_continuous and v.lower < v.upper]
    is_fixed = np.array([v.lower == v.upper for v in problem.variables])
    unknown = np.where(is_fixed | is_fixed[:, None], 0, np.nan)
    if not real:
        return Fit(best.variables, unknown)
    with one_thread():
        jacobian = estimate_jacobian(problem, run.solved, gradient_monitor(run).confirmed(best))
        if jacobian is None or jacobian.relative_errors[0][0] > MAX_JACOBIAN_ERROR:
            reason = "the results around the best design do not show its slopes well enough"
            advice = "A larger budget may help, unless the solver is too noisy."
            return Fit(best.variables, unknown, [f"The standard errors are not known, as {reason}. {advice}"])
        return _LinearisedFit(problem, best, jacobian, real).fit(unknown, _active_constraints(run))


def _active_constraints(run: StoredRun) -> list[str]:
    """Return the names of the constraints that the best design only just meets, with any margin for its scatter."""
    best, names = run.best[0], dict[str, None]()
    for limit in run.problem.inequalities:
        size = abs(limit.bound) or np.ptp([limit.violation(e.outputs) for e in run.solved])
        if -limit.violation(best.outputs) <= ON_A_LIMIT * size + ON_A_MARGIN * run.margin_needed(limit, best):
            names[limit.name] = None
    return list(names)


class _LinearisedFit:
    """The statistics that follow from an accurate Jacobian. `names` are the variables of its coordinates."""

    def __init__(self, problem: Problem, best: Evaluation, jacobian: Jacobian, names: list[str]) -> None:
        self._problem, self._best, self._jacobian, self._names = problem, best, jacobian, np.array(names)
        curvatures, directions = np.linalg.eigh(jacobian.normal_matrix)
        uncertainties = (directions * (jacobian.uncertainty @ directions)).sum(axis=0)
        floors = np.maximum(MIN_OVER_UNCERTAINTY**2 * uncertainties, MIN_SLOPE**2 * curvatures[-1] + TINY)
        flat, steep = directions[:, curvatures < floors], directions[:, curvatures >= floors]
        self._flat = flat @ flat.T  # projects onto the directions in which no residual changes
        self._sensitivity = jacobian.matrix @ (steep / curvatures[curvatures >= floors]) @ steep.T  # to each residual
        self._parts = [residuals_of(each, all_outputs(best)) for each in problem.fitted]
        leverages = np.split(
            (self._sensitivity * jacobian.matrix).sum(axis=1), np.cumsum([*map(len, self._parts)])[:-1]
        )
        self._freedoms = np.array([len(each) - each.sum() for each in leverages])  # each table's degrees of freedom
        self._has_sigma = np.array([each.sigma is not None for each in problem.fitted])

    def fit(self, unknown: Array, active: list[str]) -> Fit:
        """Return the fit. `unknown` is the covariance without any errors, and `active` are the limits that it meets."""
        jacobian, values, sums = self._jacobian, self._best.variables, np.array([r @ r for r in self._parts])
        is_stationary = jacobian.gain <= MAX_GAIN * sums.sum()
        if (self._freedoms[~self._has_sigma] < 0.5).any():
            reason = "there are too few measured values to show their own scatter. Give their sigma"
            return Fit(values, unknown, [f"The standard errors are not known, as {reason}."], np.nan, is_stationary)
        variances = np.where(self._has_sigma, 1, sums / self._freedoms.clip(0.5))
        each_variance = np.repeat(variances, [*map(len, self._parts)])
        if jacobian.gain > len(self._names) * each_variance.mean() and not (active or is_stationary):
            reason = "the misfit can still fall by more than the measurements' scatter explains. Raise the budget"
            return Fit(values, unknown, [f"The standard errors are not known, as {reason}."])
        covariance = (self._sensitivity.T * each_variance) @ self._sensitivity
        is_flat, on_a_bound = self._flat.diagonal() > MIN_COMPONENT**2, self._is_on_a_bound()
        warnings = self._undetermined_warnings(covariance, is_flat) + _limit_warnings(self._bounds_met(), active)
        warnings += residual_warnings(self._problem.fitted, self._parts, self._freedoms, jacobian.matrix)
        units = np.where(is_flat | on_a_bound, np.nan, self._units())
        rows, full = [list(values).index(name) for name in self._names], unknown.copy()
        full[np.ix_(rows, rows)] = covariance * np.outer(units, units)
        freedom = self._freedoms[~self._has_sigma].sum()
        return Fit(values, full, warnings, stdtrit(freedom, 0.975) if freedom else ndtri(0.975), is_stationary)

    def _units(self) -> Array:
        """Return each variable's derivative by its coordinate."""
        space, point = self._jacobian.space, self._jacobian.point
        return np.asarray((space.numbers(point + 1e-6) - space.numbers(point - 1e-6))[space.is_real] / 2e-6)

    def _is_on_a_bound(self) -> Array:
        point = self._jacobian.point[self._jacobian.space.is_real]
        return np.asarray(np.minimum(point, 1 - point) <= ON_A_BOUND)

    def _bounds_met(self) -> list[str]:
        """Return each variable that lies on a bound, with its range."""
        names = self._names[self._is_on_a_bound()]
        return [f"{v.name} ({v.range_in_words})" for v in self._problem.variables if v.name in names]

    def _undetermined_warnings(self, covariance: Array, is_flat: Array) -> list[str]:
        """Return a warning for each group of correlated parameters among which one has a large error or none."""
        errors, variables = np.sqrt(covariance.diagonal()), {v.name: v for v in self._problem.variables}
        sizes = np.array([self._best.variables[name] if variables[name].lower > 0 else np.inf for name in self._names])
        is_poor = is_flat | (errors > MAX_ERROR_OVER_RANGE) | (errors * self._units() > MAX_ERROR_OVER_VALUE * sizes)
        is_linked = (np.abs(_correlations(covariance)) > HIGH_CORRELATION) & (is_poor | is_poor[:, None])
        is_linked &= ~(is_flat | is_flat[:, None])
        groups = connected_components(is_linked | (np.abs(self._flat) > MIN_COMPONENT**2), directed=False)[1]
        members = [self._names[groups == group].tolist() for group in np.unique(groups[is_poor])]
        warnings = [
            f"The measurements cannot tell {join_names(names, 10)} apart, because a change in one can be made up by "
            "the others. Fix one of them, or add a test that separates them."
            for names in members
            if len(names) > 1
        ]
        if alone := [names[0] for names in members if len(names) == 1]:
            warnings.append(f"The measurements say little about {join_names(alone, 10)}, so do not rely on that value.")
        return warnings


def _limit_warnings(on_a_bound: list[str], active: list[str]) -> list[str]:
    """Return warnings of the bounds and the constraints that hold the fit back."""
    warnings = []
    if on_a_bound:
        names = join_names(on_a_bound, 10)
        warnings.append(f"The fit ends on a bound of {names}, which so has no standard error. Widen that bound.")
    if active:
        warnings.append(f"The fit ends on the limit of {join_names(active, 10)}, which the standard errors leave out.")
    return warnings
