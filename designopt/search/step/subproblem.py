"""The trust-region subproblem: minimise a modelled cost under modelled constraints, by SLSQP unless it is large.

The region is the ellipsoid `centre + basis @ step` with |step| ≤ 1, cut by the unit cube. `basis` has shape (d, r),
where r < d if some of the d variables are held fixed. The functions are given as a `Linearisation`: it maps a point to
values and to their gradients as rows. The cost is the largest of the first `n_costs` values. The others are
constraints, which hold at or below 0.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, minimize
from scipy.sparse import csr_array

from designopt.arrays import ROUND_OFF, TINY, Array
from designopt.search.step import augmented_lagrangian
from designopt.search.step.augmented_lagrangian import Cost
from designopt.search.step.augmented_lagrangian import Linearisation as Linearisation
from designopt.search.tuning import TUNING

MAX_SLSQP_SIZE = 120  # its iterations cost the cube of the size


@dataclass(frozen=True)
class Solution:
    """The result of a subproblem."""

    point: Array
    multipliers: Array  # of the constraints, in the cost's unit per unit of each
    cost: float
    violation: float  # in trust radii; 0 if the point counts as feasible

    @property
    def is_feasible(self) -> bool:
        return not self.violation


def solve_subproblem(
    functions: Linearisation,
    centre: Array,
    basis: Array,
    start: Array | None = None,
    n_costs: int = 1,
    curvature: Array | None = None,
) -> Solution:
    """Return a local optimum in the region, or the point of least violation if no feasible point is found there.

    `curvature` is an estimate of the Lagrangian's Hessian, if one is known. It only makes the solution quicker.
    """
    if not basis.size:
        costs, constraints = np.split(functions(centre)[0], [n_costs])
        return Solution(centre.copy(), np.zeros(len(constraints)), costs.max(), constraints.max(initial=0))
    is_large = basis.shape[1] > MAX_SLSQP_SIZE and np.count_nonzero(basis) == basis.shape[1]
    problem = (_LargeProblem if is_large else _ScaledProblem)(functions, centre, basis, n_costs)
    step = np.zeros(basis.shape[1]) if start is None else problem.step_to(start)
    if problem.violation(step) > TUNING.tolerance:
        step = problem.minimise_violation(step)
    multipliers, violation = np.zeros(len(problem.scales) - n_costs), problem.violation(step)
    if violation <= TUNING.coarse_tolerance:
        optimum, multipliers = problem.minimise_cost(step, curvature)
        step, violation = optimum if problem.violation(optimum) <= TUNING.coarse_tolerance else step, 0
    return Solution(problem.point(step), multipliers, problem.cost(step), violation)


class _ScaledProblem:
    """The subproblem in terms of the step. Each function is divided by its change across the region, as SLSQP needs."""

    def __init__(self, functions: Linearisation, centre: Array, basis: Array, n_costs: int) -> None:
        self._functions, self._centre, self._basis, self._n_costs = functions, centre, basis, n_costs
        values, gradients = functions(centre)
        slopes, largest = np.linalg.norm(gradients @ basis, axis=1), values[:n_costs].argmax()
        self.scales = np.maximum(slopes, TUNING.coarse_tolerance * np.abs(values)) + TINY
        self.scales[:n_costs] = slopes[largest] + TINY
        self._cached_step, self._offsets = b"", values[largest] * (np.arange(len(values)) < n_costs)

    def _faces(self) -> tuple[Array, Array]:
        """Return the inward unit normals and the distances of the cube's faces that the region reaches."""
        basis, centre, extent = self._basis, self._centre, np.linalg.norm(self._basis, axis=1)
        low, high = (centre < extent) & (extent > 0), (1 - centre < extent) & (extent > 0)
        normals = np.vstack([basis[low] / extent[low, None], -basis[high] / extent[high, None]])
        return normals, np.r_[centre[low] / extent[low], (1 - centre[high]) / extent[high]]

    def step_to(self, point: Array) -> Array:
        """Return the step that ends nearest to a point."""
        return np.asarray(np.linalg.lstsq(self._basis, point - self._centre)[0])

    def point(self, step: Array) -> Array:
        """Return the point of a step, clipped to the region. One within round-off of a bound is put on it."""
        point = (self._centre + self._basis @ step / max(1.0, float(np.linalg.norm(step)))).clip(0, 1)
        return np.where(np.minimum(point, 1 - point) < ROUND_OFF, point.round(), point)

    def _at(self, step: Array) -> tuple[Array, Array]:
        """Return the scaled values and gradients at a step. The last result is cached, as SLSQP asks repeatedly."""
        if step.tobytes() != self._cached_step:
            values, gradients = self._functions(self._centre + self._basis @ step)
            self._cached = (values - self._offsets) / self.scales, gradients @ self._basis / self.scales[:, None]
            self._cached_step = step.tobytes()
        return self._cached

    def cost(self, step: Array) -> float:
        """Return the cost in its own unit."""
        return float(self._at(step)[0][: self._n_costs].max() * self.scales[0] + self._offsets[0])

    def violation(self, step: Array) -> float:
        """Return the largest scaled constraint violation, or 0."""
        return float(self._at(step)[0][self._n_costs :].max(initial=0))

    def minimise_violation(self, start: Array) -> Array:
        """Return the step in the region with the least sum of squared violations."""

        def squares(step: Array) -> tuple[float, Array]:
            values, gradients = (rows[self._n_costs :] for rows in self._at(step))
            return values.clip(0) @ values.clip(0) / 2, values.clip(0) @ gradients

        return self._minimise(squares, start, lambda step: (np.empty(0), np.empty((0, len(step)))))[0]

    def minimise_cost(self, start: Array, curvature: Array | None) -> tuple[Array, Array]:
        """Return the feasible step with the least cost, and the constraints' multipliers.

        The largest of several costs has kinks, so a further unknown is then minimised that bounds them all.
        """
        is_cost = np.arange(len(self.scales)) < self._n_costs

        def bounded(unknowns: Array) -> tuple[Array, Array]:
            values, gradients = self._at(unknowns[:-1])
            return values - is_cost * unknowns[-1], np.column_stack([gradients, -1.0 * is_cost])

        if self._n_costs > 1:
            first = np.r_[start, self._at(start)[0][is_cost].max()]
            step, multipliers = self._minimise(lambda x: (x[-1], np.r_[0 * start, 1]), first, bounded)
        else:
            step, multipliers = self._minimise(
                lambda x: (self._at(x)[0][0], self._at(x)[1][0].copy()),
                start,
                lambda x: (self._at(x)[0][1:], self._at(x)[1][1:]),
                None if curvature is None else self._preconditioner(curvature),
            )
        multipliers = multipliers[len(multipliers) - np.sum(~is_cost) :].clip(0, 1 / TUNING.coarse_tolerance)
        return step, multipliers * self.scales[0] / self.scales[~is_cost]

    def _preconditioner(self, curvature: Array) -> Array:
        """Return the axes of the steps in which the Lagrangian's Hessian is the identity, as SLSQP assumes at first.

        The region's own multiplier is the Levenberg-Marquardt parameter, for which the Newton step just fits in it.
        """
        eigenvalues, axes = np.linalg.eigh(self._basis.T @ curvature @ self._basis / self.scales[0])
        slopes, dampings = self._at(np.zeros(len(axes)))[1][0] @ axes, np.geomspace(TUNING.tolerance, 1)[:, None]
        damped = np.abs(eigenvalues) + dampings
        return np.asarray(axes / np.sqrt(damped[(np.linalg.norm(slopes / damped, axis=1) > 1)[:-1].sum()]))

    def _minimise(
        self, cost: Cost, start: Array, constraints: Linearisation, axes: Array | None = None
    ) -> tuple[Array, Array]:
        """Return the step in the region that minimises a cost under constraints, and their scaled multipliers.

        SLSQP's unknowns are the coordinates along the `axes`, if there are any.
        """
        size, count = self._basis.shape[1], len(constraints(start)[0])
        is_step, (normals, distances) = np.arange(len(start)) < size, self._faces()
        normals = normals @ np.eye(size, len(start))

        def step(x: Array) -> Array:
            return x if axes is None else axes @ x

        def along(gradients: Array) -> Array:
            return gradients if axes is None else gradients @ axes

        def slacks(x: Array) -> Array:
            return np.hstack([-constraints(x)[0], distances + normals @ x, (1 - x[:size] @ x[:size]) / 2])

        inequalities = {
            "type": "ineq",
            "fun": lambda x: slacks(step(x)),
            "jac": lambda x: along(np.vstack([-constraints(step(x))[1], normals, -step(x) * is_step])),
        }
        # An iteration's cost grows with the cube of the size, so large problems get fewer.
        options = {
            "maxiter": TUNING.max_iterations // (1 + size // TUNING.max_iterations),
            "ftol": TUNING.tolerance * TUNING.coarse_tolerance,
        }
        with np.errstate(all="ignore"):
            result = minimize(
                lambda x: ((pair := cost(step(x)))[0], along(pair[1])),
                start if axes is None else np.linalg.solve(axes, start),
                jac=True,
                method="SLSQP",
                constraints=inequalities,
                options=options,
            )
        if not np.isfinite(result.x).all():
            return start[:size], np.zeros(count)
        return step(result.x)[:size], np.nan_to_num(result.multipliers[:count])


class _LargeProblem(_ScaledProblem):
    """A large subproblem in which each entry of the step moves one variable, so that the cube gives simple bounds."""

    def __init__(self, functions: Linearisation, centre: Array, basis: Array, n_costs: int) -> None:
        super().__init__(functions, centre, basis, n_costs)
        self._variables, self._lengths = np.abs(basis).argmax(axis=0), basis.sum(axis=0)
        self._basis = csr_array(basis)

    def step_to(self, point: Array) -> Array:
        return np.asarray((point - self._centre)[self._variables] / self._lengths)

    def minimise_cost(self, start: Array, curvature: Array | None) -> tuple[Array, Array]:
        return super().minimise_cost(start, None)

    def _minimise(
        self, cost: Cost, start: Array, constraints: Linearisation, axes: Array | None = None
    ) -> tuple[Array, Array]:
        size = len(self._lengths)
        is_step, bounds = np.arange(len(start)) < size, np.tile([[-np.inf], [np.inf]], len(start))
        bounds[:, :size] = np.sort([self.step_to(0 * self._centre + side) for side in (0, 1)], axis=0)

        def with_region(x: Array) -> tuple[Array, Array]:
            violations, slopes = constraints(x)
            return np.append(violations, (x[:size] @ x[:size] - 1) / 2), np.vstack([slopes, x * is_step])

        with np.errstate(all="ignore"):
            x, multipliers = augmented_lagrangian.minimise(cost, start, with_region, Bounds(*bounds))
        return x[:size], np.nan_to_num(multipliers[:-1])
