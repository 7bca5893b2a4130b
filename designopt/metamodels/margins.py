"""How far inside its limits a design must lie, for enough of the parts made to it to meet them.

The margin is the limit's quantile over the scatter, less its nominal value. A model gives it from the most probable
point of failure (Tu, Choi and Park 1999), corrected for curvature by line sampling (Koutsourelakis et al. 2004).
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from designopt.arrays import Array
from designopt.metamodels.base import Sample
from designopt.metamodels.rbf import Even
from designopt.problem import Design, Evaluation, Problem, Variable
from designopt.problem.space import Space

MOST_POINTS = 200
REACH = 8  # standard deviations about a fixed variable that count as its range
LINES = 64


class Scatter:
    """A problem's scattered variables and its limits that have a reliability. Fixed variables get axes too."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.limits = [limit for limit in problem.inequalities if limit.reliability]
        self.betas = ndtri([limit.reliability for limit in self.limits])
        self.fixed = [v for v in problem.variables if v.scatter and v.lower == v.upper]
        self.space = Space([_opened(v) if v in self.fixed else v for v in problem.variables])
        self.deviations = np.zeros(self.space.dimension)  # in the variables' own units
        for variable in (v for v in problem.variables if v.scatter):
            self.deviations[self.space.axes()[variable.name]] = variable.scatter

    def moved(self, points: Array, sigmas: Array | float) -> Array:
        return self.space.points(self.space.numbers(points) + sigmas * self.deviations)

    def usable(self, evaluations: Sequence[Evaluation]) -> list[Evaluation]:
        """Those of the problem's designs, and of designs that differ from one only by a fixed variable's scatter."""
        nominal = {v.name: v.start for v in self.fixed}
        return [e for e in evaluations if e.ok and not (e.outside and self.problem.why_outside(e.variables | nominal))]


def _opened(variable: Variable) -> Variable:
    reach = REACH * variable.scatter
    return replace(variable, lower=variable.lower - reach, upper=variable.upper + reach, scale="linear")


class Margins:
    """By a model about one design, at which they are most exact."""

    def __init__(self, scatter: Scatter, evaluations: Sequence[Evaluation], centre: Design) -> None:
        self._scatter, self._centre = scatter, scatter.space.point(centre)
        points = np.array([scatter.space.point(e.variables) for e in evaluations])
        rows = _distinct_nearest(
            points, self._centre, 0.02 * np.linalg.norm(scatter.moved(self._centre, 1.0) - self._centre)
        )
        values = np.array([[limit.violation(evaluations[row].outputs) for limit in scatter.limits] for row in rows])
        sample = Sample(points[rows], values, self._centre, np.eye(len(self._centre)), np.zeros(len(scatter.limits)))
        self._model = Even().fit(sample)
        self.directions = self._directions(self._centre)  # of each limit's most probable failure, in sigmas
        for _ in range(8):
            ends = scatter.moved(self._centre, scatter.betas[:, None] * self.directions)
            self.directions = _unit(
                self.directions + np.array([self._directions(end)[k] for k, end in enumerate(ends)])
            )
        self.ends = scatter.moved(self._centre, scatter.betas[:, None] * self.directions)
        self.errors = self._errors(self.ends[None])[0]
        quantiles = np.array([self._quantile(k) for k in range(len(scatter.limits))])
        self._correction = quantiles - self._own(self._rough_ends(self._centre[None]))[0]

    def at(self, designs: Sequence[Design]) -> tuple[Array, Array]:
        """For each design and limit: the margin, and the model's standard error in it."""
        points = np.array([self._scatter.space.point(design) for design in designs])
        ends = self._rough_ends(points)
        margins = self._own(ends) + self._correction - self._model.values(points)
        errors = np.where((points == self._centre).all(axis=1)[:, None], self.errors, self._errors(ends))
        return margins.clip(0), errors

    def _directions(self, point: Array) -> Array:
        widths = (self._scatter.moved(point, 1e-3) - self._scatter.moved(point, 0.0)) / 1e-3
        return _unit(self._model.linearise(point)[1] * widths + 1e-200 * (widths > 0))

    def _rough_ends(self, points: Array) -> Array:
        """(points, limits, axes), straight up each limit's slope."""
        sigmas = self._scatter.betas[:, None] * np.array([self._directions(point) for point in points])
        return self._scatter.moved(points[:, None], sigmas)

    def _own(self, ends: Array) -> Array:
        return np.column_stack([self._model.values(ends[:, k])[:, k] for k in range(ends.shape[1])])

    def _errors(self, ends: Array) -> Array:
        return np.column_stack([self._model.errors(ends[:, k])[:, k] for k in range(ends.shape[1])])

    def _quantile(self, k: int) -> float:
        scatter, beta, direction = self._scatter, self._scatter.betas[k], self.directions[k]
        draws = np.random.default_rng(0).standard_normal((LINES // 2, len(direction)))
        draws = np.vstack([draws, -draws]) / np.sqrt((draws**2).mean(axis=0))
        feet = draws - np.outer(draws @ direction, direction) + beta * direction
        on, beyond, behind = (
            self._model.values(scatter.moved(self._centre, feet + shift * direction))[:, k] for shift in (0, 0.3, -0.3)
        )
        slope = float(np.mean(beyond - behind)) / 0.6
        if not slope > 1e-9 * np.ptp(on) or not np.ptp(on):
            return float(on.max())
        return float(
            brentq(
                lambda level: ndtr((on - level) / slope - beta).mean() - ndtr(-beta), on.min() - slope, on.max() + slope
            )
        )


def _unit(rows: Array) -> Array:
    rows = rows / np.abs(rows).max(axis=1, keepdims=True).clip(1e-300)
    return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True).clip(1e-300))


def _distinct_nearest(points: Array, centre: Array, gap: float) -> Array:
    """A converged search leaves a cluster, which says nothing on the scale of the scatter."""
    size = min(MOST_POINTS, 20 + (len(centre) + 1) * (len(centre) + 2))
    rows: list[int] = []
    for row in np.linalg.norm(points - centre, axis=1).argsort(kind="stable")[: 10 * size].tolist():
        if len(rows) < size and np.linalg.norm(points[rows] - points[row], axis=1).min(initial=np.inf) > gap:
            rows.append(row)
    return np.sort(rows)
