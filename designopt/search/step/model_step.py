"""The model step: the surrogate's constrained optimum in a trust region, as a point that is ready to be solved.

The trust region is `centre + basis @ step` with |step| ≤ 1. *Modelled* constraints come from the surrogate. *A priori*
constraints need no solver; the subproblem linearises them, and the result is then corrected to meet them exactly.

The surrogate predicts *warped* values: an increasing function of each output, which keeps a constraint's sign.
"""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from designopt.arrays import Array
from designopt.problem.task import Task
from designopt.search.step.rounding import restrict_basis, round_integers
from designopt.search.step.subproblem import FEASIBILITY_TOLERANCE, Solution, solve_subproblem
from designopt.search.surrogate import Surrogate

MAX_CORRECTIONS, N_BISECTIONS = 5, 10  # to meet the a priori constraints
ERROR_MARGIN = 0.3  # standard errors by which a step stays inside each modelled constraint


class ModelStep:
    """The trust-region subproblem for one surrogate and one centre, which can be solved for several radii.

    A step stays a little inside the modelled constraints, because only a feasible design counts as a result. With
    `is_cautious`, that margin gives an even chance of meeting all active constraints at once, however many they are.
    """

    def __init__(self, task: Task, surrogate: Surrogate, centre: Array, is_cautious: bool = False) -> None:
        self._task, self._surrogate, self._centre, self._is_cautious = task, surrogate, centre, is_cautious
        self._modelled = slice(task.n_modelled - task.n_objectives)  # these two slices index the constraints
        self._a_priori = slice(self._modelled.stop, task.n_values - task.n_objectives)
        self._margins = np.zeros(self._a_priori.stop)
        self._weights, self._caps = np.ones(task.n_objectives), np.full(task.n_objectives, np.inf)
        self._tangent = (centre, *task.a_priori.linearise(centre))  # a point, the violations there, their gradients

    def functions(self, point: Array, exact: bool = False) -> tuple[Array, Array]:
        """Return the subproblem's values at a point, and their gradients as rows.

        In order, they are the weighted objective, the modelled constraints, the a priori constraints, the caps on
        objectives, and the classifiers' risks. The a priori constraints are linearised unless `exact` is set.
        """
        values, gradients = self._surrogate.model.linearise(point)
        if self._task.a_priori:
            base, violations, slopes = self._tangent
            if exact:
                base = point.clip(0, 1)
                violations, slopes = self._task.a_priori.linearise(base)
            values, gradients = np.r_[values, violations + slopes @ (point - base)], np.vstack([gradients, slopes])
        count, capped = self._task.n_objectives, np.flatnonzero(np.isfinite(self._caps))
        objective, constraints = self._weights @ values[:count], values[count:] + self._margins
        values = np.concatenate([[objective], constraints, values[capped] - self._caps[capped]])
        gradients = np.vstack([self._weights @ gradients[:count], gradients[count:], gradients[capped]])
        for classifier in self._surrogate.classifiers:
            risk, slope = classifier.linearise(point)
            values, gradients = np.r_[values, risk], np.vstack([gradients, slope])
        return values, gradients

    def gradient_norms(self, axes: Array) -> Array:
        """Return the norm of each function's gradient at the centre, in the coordinates of the region's axes."""
        return np.asarray(np.linalg.norm(self.functions(self._centre)[1] @ axes, axis=1))

    def predict(self, points: Array) -> Array:
        """Return the estimated objectives, modelled constraints and a priori constraints, in their own units."""
        base, violations, slopes = self._tangent
        return np.hstack([self._surrogate.model.values(points), violations + (points - base) @ slopes.T])

    def scalarise(self, weights: Array, caps: Array) -> None:
        """Minimise a weighted sum of several objectives, each at or below its cap. Both apply to warped values."""
        self._weights, self._caps = weights, caps

    def solve(self, basis: Array) -> Solution:
        """Return the step's solution. Integer variables are fixed first, and the real ones are then solved again."""
        task, centre = self._task, self._centre
        self._margins[:] = 0
        solution = solve_subproblem(self.functions, centre, basis)
        if task.space.is_integer.any():
            centre = round_integers(self.functions, task.space, solution, centre, basis)
            if task.space.is_integer.all():
                return replace(solution, point=centre)
            basis = restrict_basis(basis, ~task.space.is_integer)
            solution = solve_subproblem(self.functions, centre, basis)
        if solution.multipliers[self._modelled].any():
            self._margins[self._modelled] = self._error_margins(solution, basis)
            safer = solve_subproblem(self.functions, centre, basis, solution.point)
            solution = safer if safer.is_feasible else solution
        if not task.a_priori:
            return solution
        if task.a_priori.is_quick or task.a_priori.is_equality.any():
            return self._project(solution, centre, basis)
        return self._correct(solution, centre, basis)

    def _error_margins(self, solution: Solution, basis: Array) -> Array:
        """Return the modelled constraints' margins. Each is at least the subproblem's tolerance, to have any effect."""
        _, (stds,) = self._surrogate.model.predict_with_std(solution.point[None])
        _, gradients = self.functions(solution.point)
        stds, gradients = stds[self._task.n_objectives :], gradients[1:][self._modelled]
        n_active = np.count_nonzero(solution.multipliers[self._modelled])
        sigmas = max(ERROR_MARGIN, ndtri(0.5 ** (1 / n_active))) if self._is_cautious else ERROR_MARGIN
        margins = sigmas * stds + 1e-10 * np.linalg.norm(gradients, axis=1)
        return np.maximum(margins, FEASIBILITY_TOLERANCE * np.linalg.norm(gradients @ basis, axis=1))

    def _project(self, solution: Solution, centre: Array, basis: Array) -> Solution:
        """Return the solution projected onto the a priori constraints.

        If those are quick to evaluate and an active one proves nonlinear, the step is first solved on the exact ones.
        """
        a_priori, (base, violations, slopes) = self._task.a_priori, self._tangent
        actual, offset = a_priori.violation(solution.point), solution.point - base
        is_nonlinear = np.abs(actual - violations - slopes @ offset) > 1e-7 * np.abs(slopes) @ np.abs(offset)
        is_active = (actual > 0) | (solution.multipliers[self._a_priori] > 0)
        if a_priori.is_quick and (is_nonlinear & is_active).any():
            solution = solve_subproblem(lambda x: self.functions(x, exact=True), centre, basis, solution.point)
        point = a_priori.project(self._task.space.snap(solution.point))
        return replace(solution, point=self._backtrack(solution.point) if point is None else point)

    def _correct(self, solution: Solution, centre: Array, basis: Array) -> Solution:
        """Return a solution that meets a priori constraints that are too slow to evaluate within the subproblem.

        Each correction moves the linearisation to the violating point and widens its margins; every second one also
        renews its gradients. Where the constraints have no value, as the shape is invalid, the region is halved.
        """
        a_priori, original = self._task.a_priori, self._tangent
        for attempt in range(MAX_CORRECTIONS):
            violations = a_priori.violation(solution.point)
            if (violations <= 0).all():
                break
            if np.isfinite(violations).all():
                slopes = a_priori.linearise(solution.point)[1] if attempt % 2 else self._tangent[2]
                self._tangent = (solution.point, violations, slopes)
                widening = 0.05 * 2**attempt * violations.clip(0) + 1e-12 * np.abs(slopes).sum(axis=1)
                self._margins[self._a_priori] += widening
            else:
                basis = basis / 2
            solution = solve_subproblem(self.functions, centre, basis, solution.point)
        else:
            solution = replace(solution, point=self._backtrack(solution.point))
        self._tangent = original
        return solution

    def _backtrack(self, outside: Array) -> Array:
        """Return the last point from the centre toward `outside` that meets the a priori constraints, by bisection."""
        inside = self._centre
        for _ in range(N_BISECTIONS):
            middle = self._task.space.snap((inside + outside) / 2)
            is_feasible = (self._task.a_priori.violation(middle) <= 0).all()
            inside, outside = (middle, outside) if is_feasible else (inside, middle)
        return inside
