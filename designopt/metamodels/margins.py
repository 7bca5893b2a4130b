"""Reliability margins: how far inside a constraint a design must lie, for enough manufactured parts to meet it.

A variable's *scatter* is the standard deviation of its normal manufacturing error. A constraint g ≤ 0 with reliability
p has the reliability index β = Φ⁻¹(p). Its margin is the p-quantile of g under the scatter, minus the nominal g.

The quantile is found on a Gaussian process, at the most probable point (MPP) of failure (Tu, Choi and Park 1999), and
is corrected for curvature by line sampling (Koutsourelakis et al. 2004). Directions are unit vectors in standard normal
space. Points are in the unit cube of `Scatter.space`.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from designopt.arrays import Array
from designopt.metamodels.base import TrainingSet
from designopt.metamodels.gaussian_process import HomoscedasticGP
from designopt.problem import Design, Evaluation, Problem, Variable
from designopt.problem.space import Space

MAX_TRAINING_POINTS = 200
FIXED_HALF_RANGE = 8  # standard deviations on each side of a fixed variable, which serve as its bounds
MPP_ITERATIONS, N_LINES = 8, 64


class Scatter:
    """The random variables of a problem, and its constraints that have a reliability.

    Attributes
    ----------
    constraints, betas
        The inequality constraints that have a reliability, and the reliability index of each.
    fixed : list of Variable
        The variables that have scatter but equal bounds.
    space : Space
        The design space, with an axis for each of those fixed variables too.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.constraints = [limit for limit in problem.inequalities if limit.reliability]
        self.betas = ndtri([limit.reliability for limit in self.constraints])
        self.fixed = [v for v in problem.variables if v.scatter and v.lower == v.upper]
        made = [replace(v, step=0.0) if v.scatter else v for v in problem.variables]  # scatter keeps to no steps
        self.space = Space([_widen(v) if v.scatter and v.lower == v.upper else v for v in made])
        self._stds = np.zeros(self.space.dimension)  # in the variables' own units
        for variable in (v for v in problem.variables if v.scatter):
            self._stds[self.space.axes()[variable.name]] = variable.scatter

    def perturb(self, points: Array, sigmas: Array | float) -> Array:
        """Return the points with each variable moved by `sigmas` of its standard deviations."""
        return self.space.points(self.space.numbers(points) + sigmas * self._stds)

    def sigma_length(self, point: Array) -> float:
        """Return the distance that a point moves when every variable moves by one standard deviation."""
        return float(np.linalg.norm(self.perturb(point, 1.0) - point))

    def usable_evaluations(self, evaluations: Sequence[Evaluation]) -> list[Evaluation]:
        """Return the successful evaluations that lie in the design space, apart from the scatter of fixed variables."""
        nominal = {v.name: v.start for v in self.fixed}
        return [e for e in evaluations if e.ok and not (e.outside and self.problem.why_outside(e.variables | nominal))]


def _widen(variable: Variable) -> Variable:
    """Return a fixed variable with bounds that cover its scatter."""
    half_range = FIXED_HALF_RANGE * variable.scatter
    return replace(variable, lower=variable.lower - half_range, upper=variable.upper + half_range, scale="linear")


class Margins:
    """The margins of the `scatter.constraints`, from a model around one design, where they are most accurate.

    Attributes
    ----------
    directions, mpps : array (constraints, axes)
        The direction from that design to each constraint's MPP, and the MPP itself.
    errors : array (constraints,)
        The model's standard error of each constraint at its MPP.
    """

    def __init__(self, scatter: Scatter, evaluations: Sequence[Evaluation], design: Design) -> None:
        centre = scatter.space.point(design)
        self._scatter, self._centre = scatter, centre
        points = np.array([scatter.space.point(e.variables) for e in evaluations])
        rows = _nearest_distinct_rows(points, centre, 0.02 * scatter.sigma_length(centre))
        values = np.array([[c.violation(evaluations[row].outputs) for c in scatter.constraints] for row in rows])
        data = TrainingSet(points[rows], values, centre, np.eye(len(centre)), np.zeros(len(scatter.constraints)))
        self._model = HomoscedasticGP().fit(data)
        self.directions = self._steepest_ascents(centre)
        for _ in range(MPP_ITERATIONS):
            mpps = scatter.perturb(centre, scatter.betas[:, None] * self.directions)
            ascents = np.array([self._steepest_ascents(mpp)[k] for k, mpp in enumerate(mpps)])
            self.directions = _normalise(self.directions + ascents)
        self.mpps = scatter.perturb(centre, scatter.betas[:, None] * self.directions)
        self.errors = _at_own_mpps(self._model.standard_errors, self.mpps[None])[0]
        quantiles = np.array([self._quantile(k) for k in range(len(scatter.constraints))])
        self._correction = quantiles - _at_own_mpps(self._model.values, self._first_order_mpps(centre[None]))[0]

    def at(self, designs: Sequence[Design]) -> tuple[Array, Array]:
        """Return the margins and their standard errors, both (designs, constraints), in the constraints' units.

        Each margin is a first-order estimate, plus the correction that line sampling gave at the central design.
        """
        points = np.array([self._scatter.space.point(design) for design in designs])
        mpps = self._first_order_mpps(points)
        margins = _at_own_mpps(self._model.values, mpps) + self._correction - self._model.values(points)
        is_centre = (points == self._centre).all(axis=1, keepdims=True)
        return margins.clip(0), np.where(is_centre, self.errors, _at_own_mpps(self._model.standard_errors, mpps))

    def _steepest_ascents(self, point: Array) -> Array:
        """Return the direction in which each constraint rises fastest at a point, shape (constraints, axes)."""
        stds = (self._scatter.perturb(point, 1e-3) - self._scatter.perturb(point, 0.0)) / 1e-3
        return _normalise(self._model.linearise(point)[1] * stds + 1e-200 * (stds > 0))

    def _first_order_mpps(self, points: Array) -> Array:
        """Return the points at distance β along each constraint's gradient, shape (points, constraints, axes)."""
        sigmas = self._scatter.betas[:, None] * np.array([self._steepest_ascents(point) for point in points])
        return self._scatter.perturb(points[:, None], sigmas)

    def _quantile(self, k: int) -> float:
        """Return the quantile of constraint k at the central design, by line sampling along the MPP's direction.

        The lines start from antithetic samples in the plane through the MPP. All are taken to have the mean slope.
        """
        scatter, beta, direction = self._scatter, self._scatter.betas[k], self.directions[k]
        draws = np.random.default_rng(0).standard_normal((N_LINES // 2, len(direction)))
        draws = np.vstack([draws, -draws]) / np.sqrt((draws**2).mean(axis=0))
        starts = draws - np.outer(draws @ direction, direction) + beta * direction
        planes = [scatter.perturb(self._centre, starts + shift * direction) for shift in (0, 0.3, -0.3)]
        values, forward, backward = (self._model.values(points)[:, k] for points in planes)
        slope = float(np.mean(forward - backward)) / 0.6
        if not slope > 1e-9 * np.ptp(values) or not np.ptp(values):
            return float(values.max())
        bracket = values.min() - slope, values.max() + slope
        return float(brentq(lambda level: ndtr((values - level) / slope - beta).mean() - ndtr(-beta), *bracket))


def _at_own_mpps(predict: Callable[[Array], Array], mpps: Array) -> Array:
    """Return what `predict` gives for each constraint at its own MPP, shape (points, constraints)."""
    return np.column_stack([predict(mpps[:, k])[:, k] for k in range(mpps.shape[1])])


def _normalise(rows: Array) -> Array:
    """Return the rows scaled to unit length, without overflow or underflow."""
    rows = rows / np.abs(rows).max(axis=1, keepdims=True).clip(1e-300)
    return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True).clip(1e-300))


def _nearest_distinct_rows(points: Array, centre: Array, min_distance: float) -> Array:
    """Return the rows of the points nearest the centre that are more than `min_distance` from each other.

    A converged search leaves a tight cluster of points, which says nothing on the scale of the scatter.
    """
    size = min(MAX_TRAINING_POINTS, 20 + (len(centre) + 1) * (len(centre) + 2))
    rows: list[int] = []
    for row in np.linalg.norm(points - centre, axis=1).argsort(kind="stable")[: 10 * size].tolist():
        if len(rows) < size and np.linalg.norm(points[rows] - points[row], axis=1).min(initial=np.inf) > min_distance:
            rows.append(row)
    return np.sort(rows)
