"""The trust-region subproblem: minimise a modelled objective under modelled constraints, by SLSQP.

The region is the ellipsoid `centre + basis @ step` with |step| ≤ 1, cut by the unit cube. `basis` has shape (d, r),
where r < d if some of the d variables are held fixed. The functions are given as a `Linearisation`: it maps a point to
the values (the objective, then constraints that hold at or below 0) and to their gradients as rows.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from designopt.arrays import Array

Linearisation = Callable[[Array], tuple[Array, Array]]
Cost = Callable[[Array], tuple[float, Array]]  # maps a step to one value and its gradient
FEASIBILITY_TOLERANCE = 1e-7  # in trust radii; a start with a larger violation is first moved toward feasibility
MAX_VIOLATION = 1e-3  # in trust radii; a subproblem counts as infeasible if the violation stays above this


@dataclass(frozen=True)
class Solution:
    """The result of a subproblem. The Lagrange multipliers are in the objective's unit per unit of each constraint."""

    point: Array
    multipliers: Array
    is_feasible: bool


def solve_subproblem(functions: Linearisation, centre: Array, basis: Array, start: Array | None = None) -> Solution:
    """Return a local optimum in the region, or the point of least violation if no feasible point is found there."""
    problem = _ScaledProblem(functions, centre, basis)
    first = np.zeros(basis.shape[1]) if start is None else np.linalg.lstsq(basis, start - centre)[0]
    if problem.violation(first) > FEASIBILITY_TOLERANCE:
        first = problem.minimise(problem.squared_violation, first, constrained=False)[0]
        if problem.violation(first) > MAX_VIOLATION:
            return Solution(problem.point(first), np.zeros(len(problem.scales) - 1), False)
    step, multipliers = problem.minimise(problem.objective, first, constrained=True)
    if problem.violation(step) > max(problem.violation(first), MAX_VIOLATION):
        step = first
    return Solution(problem.point(step), multipliers * problem.scales[0] / problem.scales[1:], True)


class _ScaledProblem:
    """The subproblem in terms of the step. Each function is divided by its change across the region, as SLSQP needs."""

    def __init__(self, functions: Linearisation, centre: Array, basis: Array) -> None:
        self._functions, self._centre, self._basis = functions, centre, basis
        values, gradients = functions(centre)
        slopes = np.linalg.norm(gradients @ basis, axis=1)
        self.scales = np.maximum(slopes, 1e-3 * np.abs(values) * (np.arange(len(values)) > 0)) + 1e-200
        self._cached_step, self._centre_objective = b"", values[0]
        # Only the faces of the cube that the region reaches become constraints, with unit normals.
        extent = np.linalg.norm(basis, axis=1)
        low, high = (centre < extent) & (extent > 0), (1 - centre < extent) & (extent > 0)
        self._normals = np.vstack([basis[low] / extent[low, None], -basis[high] / extent[high, None]])
        self._slack = np.r_[centre[low] / extent[low], (1 - centre[high]) / extent[high]]

    def point(self, step: Array) -> Array:
        """Return the point of a step, clipped to the region. A coordinate within 1e-11 of a bound is put on it."""
        point = (self._centre + self._basis @ step / max(1.0, float(np.linalg.norm(step)))).clip(0, 1)
        return np.where(np.abs(point - 0.5) > 0.5 - 1e-11, point.round(), point)

    def _at(self, step: Array) -> tuple[Array, Array]:
        """Return the scaled values and gradients at a step. The last result is cached, as SLSQP asks repeatedly."""
        if step.tobytes() != self._cached_step:
            values, gradients = self._functions(self._centre + self._basis @ step)
            values[0] -= self._centre_objective
            self._cached = values / self.scales, gradients @ self._basis / self.scales[:, None]
            self._cached_step = step.tobytes()
        return self._cached

    def objective(self, step: Array) -> tuple[float, Array]:
        """Return the scaled objective and its gradient."""
        values, gradients = self._at(step)
        return values[0], gradients[0].copy()

    def violation(self, step: Array) -> float:
        """Return the largest scaled constraint violation, or 0."""
        return float(self._at(step)[0][1:].max(initial=0))

    def squared_violation(self, step: Array) -> tuple[float, Array]:
        """Return half the sum of the squared violations, and its gradient."""
        values, gradients = self._at(step)
        violations = values[1:].clip(0)
        return violations @ violations / 2, violations @ gradients[1:]

    def minimise(self, cost: Cost, start: Array, constrained: bool) -> tuple[Array, Array]:
        """Return the step in the region that minimises `cost`, and the scaled multipliers.

        The modelled constraints apply, and the multipliers have a meaning, only if `constrained` is set.
        """
        rows = slice(1, None if constrained else 1)
        constraint = {
            "type": "ineq",
            "fun": lambda s: np.hstack([-self._at(s)[0][rows], self._slack + self._normals @ s, (1 - s @ s) / 2]),
            "jac": lambda s: np.vstack([-self._at(s)[1][rows], self._normals, -s]),
        }
        options = {"maxiter": min(40, 8 + 600 // len(start)), "ftol": 1e-9}
        with np.errstate(all="ignore"):
            result = minimize(cost, start, jac=True, method="SLSQP", constraints=constraint, options=options)
        if not np.isfinite(result.x).all():
            return start, np.zeros(len(self.scales) - 1)
        return result.x, np.nan_to_num(result.multipliers[: len(self.scales) - 1]).clip(0, 1e3)
