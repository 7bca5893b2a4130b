"""The model step: the models' constrained optimum in a region, made whole-numbered and geometrically valid."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from designopt.arrays import Array
from designopt.problem.task import Task
from designopt.search.known.surrogate import Surrogate
from designopt.search.step.rounding import slice_of, whole_numbers
from designopt.search.step.subproblem import FEASIBLE, Solution, solve_subproblem

GEOMETRY_CORRECTIONS = 5
ERROR_MARGIN = 0.3  # standard errors by which a step stays inside each limit


class ModelStep:
    """Rows of its functions: the goal, the solver's limits, the geometric ones, caps, the risk of failure."""

    def __init__(self, task: Task, surrogate: Surrogate, centre: Array, is_cautious: bool = False) -> None:
        """A cautious step leaves an even chance of meeting all its limits at once, however many bind."""
        self._task, self._surrogate, self._centre, self._is_cautious = task, surrogate, centre, is_cautious
        self._modelled = slice(task.n_modelled - task.n_objectives)
        self._geometric = slice(self._modelled.stop, None)
        self._margins = np.zeros(task.n_values - task.n_objectives)
        self._weights, self._caps = np.ones(task.n_objectives), np.full(task.n_objectives, np.inf)
        self._is_exact = False  # or else the known limits are taken as planes
        self._tangent = (centre, *task.a_priori.linearise(centre))

    def functions(self, point: Array) -> tuple[Array, Array]:
        values, gradients = self._surrogate.outputs.linearise(point)
        if self._task.a_priori:
            base, excess, slopes = self._tangent
            if self._is_exact:
                base = point.clip(0, 1)
                excess, slopes = self._task.a_priori.linearise(base)
            values, gradients = (np.r_[values, excess + slopes @ (point - base)], np.vstack([gradients, slopes]))
        count, capped = self._task.n_objectives, np.flatnonzero(np.isfinite(self._caps))
        values = np.concatenate(
            [[self._weights @ values[:count]], values[count:] + self._margins, values[capped] - self._caps[capped]]
        )
        gradients = np.vstack([self._weights @ gradients[:count], gradients[count:], gradients[capped]])
        for region in self._surrogate.regions:
            risk, slope = region.linearise(point)
            values, gradients = np.r_[values, risk], np.vstack([gradients, slope])
        return values, gradients

    def slopes(self, axes: Array) -> Array:
        """The size of each function's gradient at the centre, in these axes."""
        return np.asarray(np.linalg.norm(self.functions(self._centre)[1] @ axes, axis=1))

    def estimates(self, points: Array) -> Array:
        """All the values of these points, in their own units."""
        base, excess, slopes = self._tangent
        return np.hstack([self._surrogate.outputs.values(points), excess + (points - base) @ slopes.T])

    def aim(self, weights: Array, caps: Array) -> None:
        """For a front: the goal is this weighted sum, with each objective under its cap. Both are warped."""
        self._weights, self._caps = weights, caps

    def solve(self, basis: Array) -> Solution:
        task, centre = self._task, self._centre
        self._margins[:] = 0
        solution = solve_subproblem(self.functions, centre, basis)
        if task.space.is_integer.any():
            centre = whole_numbers(self.functions, task.space, solution, centre, basis)
            if task.space.is_integer.all():
                return replace(solution, point=centre)
            basis = slice_of(basis, ~task.space.is_integer)
            solution = solve_subproblem(self.functions, centre, basis)
        if solution.multipliers[self._modelled].any():
            # Stay inside each limit by about the model's error: only a feasible design is a result.
            errors = self._surrogate.outputs.deviation(solution.point[None])[0, task.n_objectives :]
            gradients = self.functions(solution.point)[1][1:][self._modelled]
            active = np.count_nonzero(solution.multipliers[self._modelled])
            sigmas = max(ERROR_MARGIN, ndtri(0.5 ** (1 / active))) if self._is_cautious else ERROR_MARGIN
            margins = sigmas * errors + 1e-10 * np.linalg.norm(gradients, axis=1)
            # One within the subproblem's own tolerance would not move the step at all.
            self._margins[self._modelled] = np.maximum(margins, FEASIBLE * np.linalg.norm(gradients @ basis, axis=1))
            safer = solve_subproblem(self.functions, centre, basis, solution.point)
            solution = safer if safer.is_feasible else solution
        if not task.a_priori:
            return solution
        if task.a_priori.is_quick or task.a_priori.is_equality.any():
            return self._projected(solution, centre, basis)
        return self._corrected(solution, centre, basis)

    def _projected(self, solution: Solution, centre: Array, basis: Array) -> Solution:
        """Where quick limits turn out to be curved, and to matter, the step is sought again on the true ones."""
        known, (base, excess, slopes) = self._task.a_priori, self._tangent
        true, offset = known.violation(solution.point), solution.point - base
        is_curved = np.abs(true - excess - slopes @ offset) > 1e-7 * np.abs(slopes) @ np.abs(offset)
        matters = (true > 0) | (solution.multipliers[self._geometric][: len(known)] > 0)
        if known.is_quick and (is_curved & matters).any():
            self._is_exact = True
            solution = solve_subproblem(self.functions, centre, basis, solution.point)
            self._is_exact = False
        point = known.project(self._task.space.snap(solution.point))
        return replace(solution, point=self._last_valid(solution.point) if point is None else point)

    def _corrected(self, solution: Solution, centre: Array, basis: Array) -> Solution:
        """The geometric limits were taken as planes; the true ones are free to check, and must hold."""
        task, first = self._task, self._tangent
        for attempt in range(GEOMETRY_CORRECTIONS):
            excess = task.a_priori.violation(solution.point)
            if (excess <= 0).all():
                break
            if not np.isfinite(excess).all():
                basis = basis / 2
            else:
                slopes = task.a_priori.linearise(solution.point)[1] if attempt % 2 else self._tangent[2]
                self._tangent = (solution.point, excess, slopes)
                self._margins[self._geometric] += 0.05 * 2**attempt * excess.clip(0) + 1e-12 * np.abs(slopes).sum(
                    axis=1
                )
            solution = solve_subproblem(self.functions, centre, basis, solution.point)
        else:
            solution = replace(solution, point=self._last_valid(solution.point))
        self._tangent = first
        return solution

    def _last_valid(self, outside: Array) -> Array:
        inside = self._centre
        for _ in range(10):
            middle = self._task.space.snap((inside + outside) / 2)
            inside, outside = (
                (middle, outside) if (self._task.a_priori.violation(middle) <= 0).all() else (inside, middle)
            )
        return inside
