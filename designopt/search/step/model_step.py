"""The model step: the surrogate's constrained optimum in a trust region, as a point that is ready to be solved.

The trust region is `centre + basis @ step` with |step| ≤ 1. *Modelled* constraints come from the surrogate. *A priori*
constraints need no solver; the subproblem linearises them, and the result is then projected to meet them exactly.

The surrogate predicts *warped* values: an increasing function of each output, which keeps a constraint's sign. A value
that is a maximum has several smooth *pieces*, each of which is a row of the subproblem.
"""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from designopt.arrays import ROUND_OFF, Array
from designopt.problem.cutting_planes import CuttingPlanes
from designopt.problem.sampling import repair_towards
from designopt.problem.task import Task
from designopt.search.step.rounding import restrict_basis, round_integers
from designopt.search.step.subproblem import MAX_SLSQP_SIZE, Solution, solve_subproblem
from designopt.search.surrogate import Surrogate
from designopt.search.tuning import TUNING

MAX_CUTS = 20  # for one step


class ModelStep:
    """The trust-region subproblem for one surrogate and one centre, which can be solved for several radii.

    It minimises a weighted sum of the warped objectives, each at or below its cap. The multipliers of its solutions are
    those of the task's constraints. `curvature` is an estimate of the Lagrangian's Hessian, if one is known.
    """

    def __init__(
        self,
        task: Task,
        surrogate: Surrogate,
        centre: Array,
        objective: int = 0,
        weights: Array | None = None,
        caps: Array | None = None,
        curvature: Array | None = None,
    ) -> None:
        self._task, self.surrogate, self._centre, self._main = task, surrogate, centre, objective
        self._weights = np.ones(1) if weights is None else weights
        self._limits = np.zeros(task.n_modelled)  # on each modelled value
        self._limits[: task.n_objectives] = np.inf if caps is None else caps
        self._tangent, self._is_exact = task.a_priori.linearise(centre), False
        self._curvature, self._cuts = curvature, CuttingPlanes(task.dimension)
        owners = surrogate.model.pieces(centre)[2]
        self._is_cost, self._is_limited = owners == objective, np.isfinite(self._limits[owners])
        # The value that each constraint row belongs to.
        self._owners = np.r_[owners[self._is_limited], np.arange(task.n_modelled, task.n_values)]

    def _functions(self, point: Array) -> tuple[Array, Array]:
        """Return the subproblem's values and gradients: the cost's pieces, the limits, and the classifiers' risks."""
        task, (values, gradients, owners) = self._task, self.surrogate.model.pieces(point)
        rows = np.column_stack([values, gradients])
        costs = self._weights[self._main] * rows[self._is_cost]
        for k in (k for k in range(task.n_objectives) if k != self._main):
            costs += self._weights[k] * rows[owners == k][values[owners == k].argmax()]
        rows[:, 0] -= self._limits[owners]
        tables = [costs, rows[self._is_limited]]
        if task.a_priori:
            base = point.clip(0, 1) if self._is_exact else self._centre
            violations, slopes = task.a_priori.linearise(base) if self._is_exact else self._tangent
            tables.append(np.column_stack([violations + slopes @ (point - base), slopes]))
            tables.append(np.column_stack([self._cuts.violations(point), self._cuts.slopes]))
        table = np.vstack(tables + [np.hstack(each.linearise(point)) for each in self.surrogate.classifiers])
        return table[:, 0], table[:, 1:]

    def _solve(self, centre: Array, basis: Array, start: Array | None = None) -> Solution:
        solution = solve_subproblem(self._functions, centre, basis, start, int(self._is_cost.sum()), self._curvature)
        owners = np.r_[self._owners, self._task.n_modelled + self._cuts.owners]
        totals = np.bincount(owners, solution.multipliers[: len(owners)], self._task.n_values)
        return replace(solution, multipliers=totals[self._task.n_objectives :])

    def gradient_norms(self, axes: Array) -> Array:
        """Return the norm of each value's gradient at the centre, in the coordinates of the region's axes."""
        gradients = np.vstack([self.surrogate.model.linearise(self._centre)[1], self._tangent[1]])
        return np.asarray(np.linalg.norm(gradients @ axes, axis=1))

    def predict(self, points: Array) -> Array:
        """Return the estimated objectives, modelled constraints and a priori constraints, in their own units."""
        violations, slopes = self._tangent
        return np.hstack([self.surrogate.model.values(points), violations + (points - self._centre) @ slopes.T])

    def solve(self, basis: Array, chance: float = 0, centre: Array | None = None) -> Solution:
        """Return the step's solution, in a region around the step's own centre or another.

        Integer variables are fixed first, and the real ones are then solved again. The step stays a little inside the
        modelled constraints, and far enough for this `chance` of meeting all the active ones at once.
        """
        task, modelled = self._task, slice(self._task.n_objectives, self._task.n_modelled)
        centre, self._limits[modelled], self._is_exact = self._centre if centre is None else centre, 0, False
        solution = self._solve(centre, basis)
        if task.space.is_integer.any():
            centre = round_integers(self._solve, task.space, solution, centre, basis)
            is_used = task.space.is_used(centre)
            centre = np.where(is_used, centre, task.space.snap(centre))
            basis = restrict_basis(basis, ~task.space.is_integer & is_used)
            solution = self._solve(centre, basis)
        if n_active := np.count_nonzero(solution.multipliers[: modelled.stop - modelled.start]):
            sigmas = max(TUNING.margin, ndtri(chance ** (1 / n_active)))
            self._limits[modelled] = -self._margins(solution.point, basis, sigmas)[modelled]
            safer = self._solve(centre, basis, solution.point)
            solution = safer if safer.is_feasible else solution
        solution = self._meet_a_priori(solution, centre, basis) if task.a_priori else solution
        return replace(solution, point=task.space.snap(solution.point))

    def _margins(self, point: Array, basis: Array, sigmas: float) -> Array:
        """Return so many standard errors of each modelled value, but more than SLSQP's and the design's rounding."""
        model = self.surrogate.model
        stds, gradients = model.predict_with_std(point[None])[1][0], model.linearise(point)[1]
        of_slsqp = TUNING.tolerance * np.linalg.norm(gradients @ basis, axis=1)
        return np.asarray(np.maximum(sigmas * stds, of_slsqp + ROUND_OFF * np.abs(gradients).sum(axis=1)))

    def _meet_a_priori(self, solution: Solution, centre: Array, basis: Array) -> Solution:
        """Return the solution projected onto the a priori constraints, or else moved back toward the centre.

        If they are quick to evaluate and an active one proves nonlinear, the step is first solved on the exact ones.
        """
        task, (violations, slopes) = self._task, self._tangent
        if task.a_priori.uses_cutting_planes:
            solution = self._cut_at_kinks(solution, centre, basis)
        actual, offset = task.a_priori.violation(solution.point), solution.point - self._centre
        misfits = np.abs(actual - violations - slopes @ offset)
        is_nonlinear = misfits > TUNING.tolerance * np.abs(slopes) @ np.abs(offset)
        is_active = (actual > 0) | (solution.multipliers[-len(actual) :] > 0)
        is_affordable = task.a_priori.is_quick and task.dimension <= MAX_SLSQP_SIZE
        self._is_exact = is_affordable and (is_nonlinear & is_active).any()
        if self._is_exact:
            solution = self._solve(centre, basis, solution.point)
        point = task.a_priori.project(task.space.snap(solution.point))
        point = repair_towards(task, solution.point, self._centre) if point is None else point
        return replace(solution, point=self._centre if point is None else point)

    def _cut_at_kinks(self, solution: Solution, centre: Array, basis: Array) -> Solution:
        """Return the solution after solving again for each new piece of an a priori constraint that it runs into."""
        a_priori = self._task.a_priori
        centre_is_feasible = (self._tangent[0] <= 0).all()
        for _ in range(MAX_CUTS):
            violations, slopes = a_priori.linearise(solution.point)
            owners = np.flatnonzero((violations > 0) & ~a_priori.is_equality & slopes.any(axis=1))
            is_new = self._cuts.add(solution.point, violations, slopes, owners)
            if centre_is_feasible:
                self._cuts.admit(self._centre)
            if not is_new or not (trial := self._solve(centre, basis, solution.point)).is_feasible:
                break
            solution = trial
        return solution
