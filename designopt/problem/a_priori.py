"""A priori constraints: those on a shape's measures, or on formulas of the measures and the variables.

They need no solver, so a design is checked, and if possible repaired, before a call is spent on it. Points are in the
unit cube. A constraint's *violation* is g(x), which is at most zero where the constraint is met.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from designopt.arrays import Array
from designopt.errors import SolverError
from designopt.problem.cutting_planes import CuttingPlanes
from designopt.problem.goals import Inequality
from designopt.problem.gradient import Gradient
from designopt.problem.space import Space
from designopt.problem.statement import Measure, Problem
from designopt.problem.variable import Design

NEWTON_STEPS = 12
PROJECTION_DEPTH = 1e-11  # how far inside a constraint a projection aims at first, in the unit cube

MeasureGradients = Callable[[Design], Mapping[str, Gradient]]


def no_gradients(design: Design) -> dict[str, Gradient]:
    """Return no gradient for any measure."""
    return {}


class APrioriConstraints:
    """The a priori constraints of a problem, as one-sided `inequalities`.

    `measure` gives a design's measures. They are `is_quick` if they cost no more than a formula, and may then be
    computed freely. `is_equality` marks the inequalities that are the two sides of an equality.
    """

    def __init__(
        self,
        problem: Problem,
        space: Space,
        inequalities: Sequence[Inequality],
        measure: Measure,
        is_quick: bool,
        measure_gradients: MeasureGradients = no_gradients,
    ) -> None:
        self._space, self._formulas, self.inequalities = space, problem.formulas, inequalities
        self._inputs = problem.formulas.inputs(limit.name for limit in inequalities)
        self._measures = [name for name in self._inputs if name not in problem.variable_names]
        self._measure, self._measure_gradients = measure, measure_gradients
        self._baseline = problem.baseline()
        self.is_quick = is_quick or not self._measures
        equalities = {c.name for c in problem.constraints if c.equal is not None}
        self.is_equality = np.array([limit.name in equalities for limit in inequalities], bool)
        self._signs, self._bounds, self._slack, self._bands = (
            np.array([getattr(limit, field) for limit in inequalities], float)
            for field in ("sign", "bound", "slack", "band")
        )

    def __len__(self) -> int:
        return len(self.inequalities)

    @cached_property
    def uses_cutting_planes(self) -> bool:
        """Return whether the measures have gradients of their own, which make it cheap to linearise them often."""
        with suppress(SolverError):
            return bool(self._measures) and self._measure_gradients(self._baseline).keys() >= set(self._measures)
        return False

    def violation(self, point: Array) -> Array:
        """Return each constraint's violation at one point."""
        return self.violations(point[None])[0]

    def violations(self, points: Array) -> Array:
        """Return the violations, with a row for each point. They are infinite without a shape or a formula's value."""
        if not self.inequalities:
            return np.empty((len(points), 0))
        return self._violations(points, self._measured(points))

    def _measured(self, points: Array) -> Array:
        """Return the measures that the constraints need, with a row for each point. They are NaN without a shape."""
        table = np.full((len(points), len(self._measures)), np.nan)
        for row, design in zip(table, self._space.designs(points) if self._measures else (), strict=False):
            with suppress(SolverError):
                measured = self._measure(design)
                row[:] = [measured[name] for name in self._measures]
        return table

    def _measured_near(self, points: Array) -> Array:
        """Return the measures at points that are all close to the first, from their gradients if they have any."""
        if not self._measures:
            return self._measured(points)
        design, gradients = self._space.design(points[0]), {}
        with suppress(SolverError):
            gradients = dict(self._measure_gradients(design))
        if not gradients.keys() >= set(self._measures):
            return self._measured(points)
        slopes = np.array([self._space.gradient(gradients[name], design) for name in self._measures])
        table = self._measured(points[:1]) + (points - points[0]) @ np.nan_to_num(slopes).T
        is_unknown = (points != points[0])[:, np.isnan(slopes).any(axis=0)].any(axis=1)
        if is_unknown.any():
            table[is_unknown] = self._measured(points[is_unknown])
        return np.asarray(table)

    def _violations(self, points: Array, measured: Array) -> Array:
        columns = self._space.columns(points) if len(self._measures) < len(self._inputs) else {}
        outputs = {name: columns[name].astype(float) for name in self._inputs if name in columns}
        outputs |= dict(zip(self._measures, measured.T, strict=True))
        outputs |= self._formulas.values(outputs)
        values = np.empty((len(points), len(self.inequalities)))
        for k, limit in enumerate(self.inequalities):
            values[:, k] = outputs[limit.name]
        return np.where(np.isfinite(values), self._signs * (values - self._bounds), np.inf)

    def linearise(self, point: Array) -> tuple[Array, Array]:
        """Return the violations at a point, and their finite-difference gradients as rows."""
        if not self.inequalities:
            return np.empty(0), np.empty((0, len(point)))
        steps = np.maximum(self._space.steps, 1e-6) * np.where(point < 0.5, 1, -1)
        points = np.vstack([point, point + np.diag(steps)])
        violations, *perturbed = self._violations(points, self._measured_near(points))
        with np.errstate(invalid="ignore"):
            gradients = np.nan_to_num((perturbed - violations).T / steps, posinf=0, neginf=0)
            return np.nan_to_num(violations, posinf=1.0), gradients

    def tolerates(self, violations: Array) -> bool:
        """Return whether the violations are within the constraints' `relaxed` bands, and so worth a solver call."""
        return bool((violations <= self._slack).all())

    def admits(self, point: Array) -> bool:
        """Return whether the point is worth a solver call."""
        return not self.inequalities or self.tolerates(self.violation(point))

    def repair(self, point: Array) -> Array | None:
        """Return the point if it is worth a call, or else its projection onto the constraints, or else None.

        Slow measures are projected only for an equality, which no point meets by chance.
        """
        if self.admits(point):
            return point
        return self.project(point) if self.is_quick or self.is_equality.any() else None

    def project(self, point: Array, only: Array | None = None) -> Array | None:
        """Return a nearby point that meets all the constraints, or `only` those in a mask. Return None on failure.

        This is Newton's method. A step moves the real variables alone, or the integers too if that is not enough.
        """
        rows = np.ones(len(self), bool) if only is None else only
        stages = self._space.is_real, ~self._space.is_category  # the axes that may move
        cuts = CuttingPlanes(len(point))
        for attempt in range(NEWTON_STEPS):
            violations = self.violation(point)[rows]
            if (violations <= 0).all():
                return point
            if not np.isfinite(violations).all():
                return None
            _, gradients = self.linearise(point)
            slopes, bands = gradients[rows], self._bands[rows]
            if self.uses_cutting_planes:
                cuts.add(point, violations, slopes, np.flatnonzero((violations > 0) & ~self.is_equality[rows]))
                violations, slopes = np.r_[violations, cuts.violations(point)], np.vstack([slopes, cuts.slopes])
                bands = np.r_[bands, bands[cuts.owners]]
            depths = PROJECTION_DEPTH * 10 ** (attempt // 2) * np.abs(slopes).sum(axis=1)
            targets = violations + np.minimum(depths, bands / 4)  # deeper each time, against rounding
            steps = (_shortest_step(point, targets, slopes, movable) for movable in stages)
            step = next((step for step in steps if step is not None), None)
            if step is None:
                return None
            point = self._space.snap(point + step)
        return None


def _shortest_step(point: Array, violations: Array, slopes: Array, movable: Array) -> Array | None:
    """Return the shortest step along the `movable` axes that stays in the cube and meets the linearised constraints.

    Return None if there is none. This is least-distance programming by NNLS (Lawson and Hanson 1974, chapter 23).
    """
    from scipy.optimize import nnls  # noqa: PLC0415  # slow to import, and workers never need it

    sizes = np.linalg.norm(slopes[:, movable], axis=1)
    if (violations[sizes == 0] > 0).any() or not sizes.any():
        return None
    unit = np.eye(movable.sum())
    normals = np.vstack([-slopes[sizes > 0][:, movable] / sizes[sizes > 0, None], unit, -unit])
    gaps = np.r_[violations[sizes > 0] / sizes[sizes > 0], -point[movable], point[movable] - 1]
    scale = max(gaps.max(), 1e-300)
    system, target = np.vstack([normals.T, (gaps / scale).clip(-1e6)]), np.r_[np.zeros(len(unit)), 1]
    try:
        residual = system @ nnls(system, target)[0] - target
    except RuntimeError:
        return None
    if residual[-1] > -1e-9:
        return None
    step = np.zeros(len(point))
    step[movable] = -scale * residual[:-1] / residual[-1]
    return step
