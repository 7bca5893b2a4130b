"""The results around one design as arrays, from which local models are fitted when a run is read.

Points are in the unit cube. In array shapes, n is the number of results, d the number of axes and k that of the values.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil, floor
from typing import Self

import numpy as np
from scipy.linalg import qr

from designopt.arrays import Array
from designopt.problem import Design, Evaluation, Problem, Variable
from designopt.problem.a_priori import APrioriConstraints
from designopt.problem.space import Space
from designopt.results.stored_run import StoredRun
from designopt.search.step.subproblem import Linearisation
from designopt.search.tuning import TUNING

MAX_RESULTS, MAX_FAILURES = 3000, 1000  # that are turned into points, to bound the time
MIN_OFF_LIMIT, MIN_OFF_SLOPE = 2, 0.05  # results kept off a limit, and their slope from the centre over the steepest
LIMIT_PRECISION = 1e-6  # a constraint is on its limit below this share of its largest magnitude
MAX_NORMAL_VARIANCE = 0.1  # of the directions to the results along an equality's normal, over their largest variance


@dataclass(frozen=True)
class NearbyResults:
    """Results in order of their distance from a design, the *centre*, which is the first.

    Attributes
    ----------
    points : array (n, d)
        The results' points.
    values : array (n, k)
        The objectives, to be minimised, and then the constraints, which hold at or below 0.
    blocked : array (any number, d)
        The points at which a call failed or skipped steps, or a pass/fail constraint was violated, also nearest first.
    axes : array (d,)
        Which of the space's axes the columns of the points are.
    formulas : callable or None
        Gives the exact values and gradients of the constraints that are formulas of the variables alone.
    has_failures : bool
        Whether any call failed. Only a failure may be blocked by chance.
    """

    points: Array
    values: Array
    blocked: Array
    axes: Array
    formulas: Linearisation | None
    has_failures: bool

    @classmethod
    def around(cls, run: StoredRun, space: Space, centre: Evaluation) -> Self:
        """Return the results around a feasible design. The constraints include the margins that its scatter needs."""
        problem = run.problem
        points, solved = _nearest_first(run, space, centre)
        costs = np.array([run.incumbents.costs(e) for e in solved])
        violations = np.array([[limit.violation(e.outputs) for limit in problem.inequalities] for e in solved])
        violations += _margins(run, centre)
        is_binary = np.array([len(set(column)) == 2 and column.max() > 0 for column in violations.T], bool)
        failures = [space.point(e.variables) for e in (run.failures + run.skipped)[-MAX_FAILURES:] if not e.outside]
        blocked = np.vstack([points[(violations[:, is_binary] > 0).any(axis=1)], *failures])
        blocked = blocked[np.linalg.norm(blocked - points[0], axis=1).argsort(kind="stable")]
        passes = (violations[:, is_binary] <= 0).all(axis=1)
        is_modelled = ~is_binary & ~_is_exact_equality(problem)
        values = np.hstack([costs, violations[:, is_modelled]])
        axes, formulas = np.arange(space.dimension), _formula_limits(problem, space)
        return cls(points[passes], values[passes], blocked, axes, formulas, bool(run.failures))

    @classmethod
    def of_outputs(cls, run: StoredRun, space: Space, centre: Evaluation, names: Sequence[str]) -> Self:
        """Return the results around a design, with these outputs as the values. No point is blocked."""
        points, solved = _nearest_first(run, space, centre)
        values = np.array([[e.outputs[name] for name in names] for e in solved])
        return cls(points, values, points[:0], np.arange(space.dimension), None, has_failures=False)

    def principal_axes(self) -> Array:
        """Return the axes of the ellipsoid that the directions to the results fill. A valley makes it thin."""
        directions = (self.points[1:] - self.centre) / self.distances[1:, None]
        variances, vectors = np.linalg.eigh(directions.T @ directions)
        return np.asarray((vectors * np.sqrt(variances.clip(1e-6 * variances.max()))) @ vectors.T)

    @property
    def centre(self) -> Array:
        """Return the point of the design that the results lie around."""
        return np.asarray(self.points[0])

    @property
    def distances(self) -> Array:
        """Return each result's distance from the centre."""
        return np.asarray(np.linalg.norm(self.points - self.centre, axis=1))

    def select(self, rows: Array) -> Self:
        """Return only these results."""
        return replace(self, points=self.points[rows], values=self.values[rows])

    def thinned(self, separation: float, count: int) -> Self:
        """Return the `count` nearest results that are more than `separation` apart, and farther apart far away.

        A search may keep all of those on a bound or on an a priori constraint. The nearest results off each such limit
        are then added, because only they show whether leaving it would gain. The blocked points are thinned too.
        """
        rows, gaps = _spaced_rows(self.points, self.distances, separation, count)
        is_off = self._is_off_limits()
        for column in is_off[:, is_off[rows].sum(axis=0) < MIN_OFF_LIMIT].T:
            rows += np.flatnonzero(column & (gaps > separation))[:MIN_OFF_LIMIT].tolist()
        distances = np.linalg.norm(self.blocked - self.centre, axis=1)
        blocked = self.blocked[_spaced_rows(self.blocked, distances, separation, 2 * count)[0]]
        return replace(self.select(np.unique(rows)), blocked=blocked)

    def _is_off_limits(self) -> Array:
        """Return whether each result differs clearly from the centre, in each constraint and each coordinate."""
        changes = np.abs(np.hstack([self.values[:, 1:] - self.values[0, 1:], self.points - self.centre]))
        slopes = changes / self.distances[:, None].clip(1e-12)
        return np.asarray(slopes > MIN_OFF_SLOPE * slopes.max(axis=0))

    def count_followed_constraints(self, distance: float) -> int:
        """Return the number of active constraints that all results within a distance follow, but others do not."""
        constraints = np.abs(self.values[:, 1:])
        is_on_limit = constraints <= LIMIT_PRECISION * constraints.max(axis=0)
        return int((is_on_limit[self.distances < distance].all(axis=0) & ~is_on_limit.all(axis=0)).sum())

    def without_dependent_axes(self, problem: Problem, is_real: Array) -> Self:
        """Return the results with one real axis less for each exact equality, whose bounds become constraints.

        All results lie on the surface where the equalities hold, so they say nothing of its normal directions. The
        axes that are most nearly normal to it are dropped, because the others determine them.
        """
        real = np.flatnonzero(is_real)
        count = min(int(_is_exact_equality(problem).sum()) // 2, len(real))
        if not count:
            return self
        offsets = self.thinned(1e-4, 3 * len(is_real)).points[:, real] - self.centre[real]
        directions = offsets / np.linalg.norm(offsets, axis=1, keepdims=True).clip(1e-300)
        variances, vectors = np.linalg.eigh(directions.T @ directions)
        normals = vectors.T[:count][variances[:count] <= MAX_NORMAL_VARIANCE * variances.max()]
        if not len(normals):
            return self
        dependent = real[qr(normals, pivoting=True)[2][: len(normals)]]
        kept = np.setdiff1d(self.axes, dependent)
        values = np.hstack([self.values, -self.points[:, dependent], self.points[:, dependent] - 1])
        return replace(
            self, points=self.points[:, kept], values=values, blocked=self.blocked[:, kept], axes=kept, formulas=None
        )


def _spaced_rows(points: Array, distances: Array, separation: float, count: int) -> tuple[list[int], Array]:
    """Return up to `count` rows, nearest first, that keep apart, and each point's distance from the nearest of them."""
    rows, gaps = list[int](), np.full(len(points), np.inf)
    while len(rows) < count and (is_apart := gaps > np.maximum(separation, TUNING.cluster_radius * distances)).any():
        rows.append(int(is_apart.argmax()))
        gaps = np.minimum(gaps, np.linalg.norm(points - points[rows[-1]], axis=1))
    return rows, gaps


def _nearest_first(run: StoredRun, space: Space, centre: Evaluation) -> tuple[Array, list[Evaluation]]:
    """Return the points and the results in order of their distance from the centre."""
    solved = [centre, *_similar_results(run, centre)]
    points = np.array([space.point(e.variables) for e in solved])
    order = np.linalg.norm(points - points[0], axis=1).argsort(kind="stable")
    return points[order], [solved[row] for row in order]


def _similar_results(run: StoredRun, centre: Evaluation) -> list[Evaluation]:
    """Return the other results. Of very many, return those with the most similar objectives and ever fewer others."""
    others = [e for e in run.solved if e.key != centre.key]
    if len(others) <= MAX_RESULTS:
        return others
    offsets = np.array([run.incumbents.costs(e) for e in others]) - run.incumbents.costs(centre)
    ranks = np.abs(offsets).argsort(axis=0).argsort(axis=0).max(axis=1).argsort()
    return [others[row] for row in ranks[np.unique(np.geomspace(1, len(others), MAX_RESULTS).astype(int)) - 1]]


def _margins(run: StoredRun, centre: Evaluation) -> Array:
    """Return the margin that a design needs on each one-sided constraint. It is 0 without a reliability."""
    margins = np.zeros(len(run.problem.inequalities))
    if run.reliability:
        margins[[bool(limit.reliability) for limit in run.problem.inequalities]] = run.reliability.margins[centre.key]
    return margins


def _formula_limits(problem: Problem, space: Space) -> Linearisation | None:
    """Return the exact linearisation of the constraints that need neither solver nor geometry, or None if none do.

    A search keeps its results on such a constraint while it is active, and a model cannot learn its normal from those.
    """
    names = set(problem.formulas.computable_from(set(problem.variable_names)))
    limits = [limit for limit in problem.inequalities if limit.name in names]
    constraints = APrioriConstraints(problem, space, limits, lambda design: {}, is_quick=True)

    def linearise(point: Array) -> tuple[Array, Array]:
        nearest = space.snap(point)
        violations, gradients = constraints.linearise(nearest)
        return violations + gradients @ (point - nearest), gradients

    return linearise if limits else None


def _is_exact_equality(problem: Problem) -> Array:
    """Return a mask of the one-sided constraints that are the sides of an equality without a tolerance."""
    return np.array(
        [c.equal is not None and not c.tolerance for c in problem.constraints for _ in c.inequalities], bool
    )


def discrete_neighbours(problem: Problem, design: Design) -> list[Design]:
    """Return the designs that differ by one step of a discrete variable, by one category, or by one swap."""
    neighbours, variables = [], problem.variables
    for k, variable in enumerate(variables):
        name = variable.name
        if variable.permutation:
            partners = [other.name for other in variables[:k] if other.permutation == variable.permutation]
            neighbours += [design | {name: design[other], other: design[name]} for other in partners]
        elif not variable.is_continuous:
            neighbours += [design | {name: value} for value in _adjacent_values(variable, design[name])]
    return [held for held in map(problem.hold_unused, neighbours) if held != design]


def _adjacent_values(variable: Variable, value: float | str) -> list[float | str]:
    """Return a category's other choices, or the values on either side of this one."""
    if variable.is_category:
        return [choice for choice in variable.values if choice != value]
    if variable.step:
        return [variable.cast(variable.nearest_step(float(value) + side * variable.step)) for side in (-1, 1)]
    values = variable.values or range(ceil(variable.lower), floor(variable.upper) + 1)
    position = values.index(variable.cast(value))
    return [*values[max(position - 1, 0) : position], *values[position + 1 : position + 2]]
