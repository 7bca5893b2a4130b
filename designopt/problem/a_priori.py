"""Limits on what is known without the solver: a shape's measures, and formulas of those and the variables."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from designopt.arrays import Array
from designopt.errors import SolverError
from designopt.problem.goals import Inequality
from designopt.problem.space import Space
from designopt.problem.statement import Measure, Problem

NEWTON_STEPS = 12
INSIDE = 1e-11  # how far within a limit a projection aims, in the unit cube


class APrioriConstraints:
    def __init__(
        self, problem: Problem, space: Space, inequalities: Sequence[Inequality], measure: Measure, is_quick: bool
    ) -> None:
        """`is_quick` if a measure costs no more than a formula."""
        self._space, self._formulas, self.inequalities = space, problem.formulas, inequalities
        self._inputs = problem.formulas.inputs(limit.name for limit in inequalities)
        self._measures = [name for name in self._inputs if name not in problem.variable_names]
        self._measure = measure
        self.is_quick = is_quick or not self._measures
        equalities = {c.name for c in problem.constraints if c.equal is not None}
        self.is_equality = np.array([limit.name in equalities for limit in inequalities], bool)
        self._signs, self._bounds, self._slack, self._bands = (
            np.array([getattr(limit, field) for limit in inequalities], float)
            for field in ("sign", "bound", "slack", "band")
        )

    def __len__(self) -> int:
        return len(self.inequalities)

    def violation(self, point: Array) -> Array:
        return self.violations(point[None])[0]

    def violations(self, points: Array) -> Array:
        """Exact. Infinite where the variables make no shape, or a formula has no value."""
        if not self.inequalities:
            return np.empty((len(points), 0))
        columns = self._space.columns(points) if len(self._measures) < len(self._inputs) else {}
        known = {name: columns[name].astype(float) for name in self._inputs if name in columns}
        if self._measures:
            table = np.full((len(points), len(self._measures)), np.nan)
            for row, design in zip(table, self._space.designs(points), strict=True):
                with suppress(SolverError):
                    measured = self._measure(design)
                    row[:] = [measured[name] for name in self._measures]
            known |= dict(zip(self._measures, table.T, strict=True))
        known |= self._formulas.values(known)
        values = np.empty((len(points), len(self.inequalities)))
        for k, limit in enumerate(self.inequalities):
            values[:, k] = known[limit.name]
        return np.where(np.isfinite(values), self._signs * (values - self._bounds), np.inf)

    def linearise(self, point: Array) -> tuple[Array, Array]:
        """The excesses, and their gradients as rows."""
        if not self.inequalities:
            return np.empty(0), np.empty((0, len(point)))
        steps = np.maximum(self._space.steps, 1e-6) * np.where(point < 0.5, 1, -1)
        excess, *moved = self.violations(np.vstack([point, point + np.diag(steps)]))
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(excess, posinf=1.0), np.nan_to_num((moved - excess).T / steps, posinf=0, neginf=0)

    def tolerates(self, excess: Array) -> bool:
        """Whether a design is within the relaxed limits, and so worth a solver call."""
        return bool((excess <= self._slack).all())

    def admits(self, point: Array) -> bool:
        return not self.inequalities or self.tolerates(self.violation(point))

    def repair(self, point: Array) -> Array | None:
        """The point if it is worth a call, or else the nearest that is, where that can be had or must be."""
        if self.admits(point):
            return point
        return self.project(point) if self.is_quick or self.is_equality.any() else None

    def project(self, point: Array, only: Array | None = None) -> Array | None:
        """By Newton's method, onto all limits or `only` some. Whole numbers move first, if the reals will not do."""
        space, rows = self._space, np.ones(len(self), bool) if only is None else only
        for attempt in range(NEWTON_STEPS):
            excess = self.violation(point)[rows]
            if (excess <= 0).all():
                return point
            if not np.isfinite(excess).all():
                return None
            slopes = self.linearise(point)[1][rows]
            aims = excess + np.minimum(
                INSIDE * 10 ** (attempt // 2) * np.abs(slopes).sum(axis=1), self._bands[rows] / 4
            )
            steps = (_shortest_step(point, aims, slopes, moves) for moves in (space.is_real, ~space.is_category))
            step = next((step for step in steps if step is not None), None)
            if step is None:
                return None
            point = space.snap(point + step)
        return None


def _shortest_step(point: Array, excess: Array, slopes: Array, moves: Array) -> Array | None:
    """Within the cube, to where the linearised excesses are at most zero (Lawson and Hanson 1974, chapter 23)."""
    from scipy.optimize import nnls  # noqa: PLC0415  # slow to import, and workers never need it

    sizes = np.linalg.norm(slopes[:, moves], axis=1)
    if (excess[sizes == 0] > 0).any() or not sizes.any():
        return None
    unit = np.eye(moves.sum())
    normals = np.vstack([-slopes[sizes > 0][:, moves] / sizes[sizes > 0, None], unit, -unit])
    gaps = np.r_[excess[sizes > 0] / sizes[sizes > 0], -point[moves], point[moves] - 1]
    scale = max(gaps.max(), 1e-300)
    system, target = np.vstack([normals.T, (gaps / scale).clip(-1e6)]), np.r_[np.zeros(len(unit)), 1]
    try:
        residual = system @ nnls(system, target)[0] - target
    except RuntimeError:
        return None
    if residual[-1] > -1e-9:
        return None
    step = np.zeros(len(point))
    step[moves] = -scale * residual[:-1] / residual[-1]
    return step
