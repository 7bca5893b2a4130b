"""Cubic splines that follow a function of one or two parameters to a tolerance.

A spline interpolates the function on a grid. Wherever it misses the function between the grid's points, that interval
is halved. So knots go only where the movement needs them.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline, NdBSpline, make_interp_spline

from parametrization.curves import Array

DEGREE = 3
MAX_CURVE_POINTS, MAX_SURFACE_POINTS = 2000, 150  # along one parameter
MAX_HALVINGS = 16
CURVE_CHECKS = 101  # evenly spaced, so that a short bump between the first few points is not missed
Function = Callable[[Array], Array]  # from parameters, with shape (n,) or (n, 2), to points


def _with_midpoints(nodes: Array, is_halved: Array | None = None) -> Array:
    middles = (nodes[:-1] + nodes[1:]) / 2
    return np.sort(np.r_[nodes, middles if is_halved is None else middles[is_halved]])


def _interval_of(nodes: Array, parameters: Array) -> Array:
    return np.asarray((np.searchsorted(nodes, parameters) - 1).clip(0, len(nodes) - 2))


def fit_curve(function: Function, first: float, last: float, tolerance: float) -> tuple[BSpline, float]:
    """Return a spline with the function's own parameter, and the largest distance that was found between the two."""
    nodes = np.linspace(first, last, DEGREE + 1)
    for _ in range(MAX_HALVINGS):
        checks = np.r_[_with_midpoints(_with_midpoints(nodes)), np.linspace(first, last, CURVE_CHECKS)]
        points = function(checks)
        spline = make_interp_spline(nodes, points[: 4 * len(nodes) - 3 : 4], DEGREE)
        errors = np.linalg.norm(spline(checks) - points, axis=1)
        if errors.max() <= tolerance or len(nodes) > MAX_CURVE_POINTS:
            break
        nodes = _with_midpoints(nodes, np.unique(_interval_of(nodes, checks[errors > tolerance])))
    return spline, float(errors.max())


@dataclass(frozen=True, eq=False)
class Region:
    """The parameters that a trimmed face uses: those within the `segments` of its outline, of shape (n, 2 ends, 2)."""

    bounds: Array  # (2, 2): the least and the greatest of each parameter
    segments: Array

    def contains_grid(self, us: Array, vs: Array) -> Array:
        """Return whether each point of a grid is inside, by the number of segments that a line to it crosses."""
        (u0, v0), (u1, v1), columns = *self.segments.transpose(1, 2, 0), []
        for v in vs:
            k = (v0 <= v) != (v1 <= v)
            crossings = np.sort(u0[k] + (v - v0[k]) / (v1[k] - v0[k]) * (u1[k] - u0[k]))
            columns.append(np.searchsorted(crossings, us) % 2 == 1)
        return np.column_stack(columns)

    def samples(self, count: int) -> Array:
        """Return the points of the outline, and those inside it of a grid of count × count."""
        us, vs = np.linspace(self.bounds[0], self.bounds[1], count + 2)[1:-1].T
        return np.vstack([self.segments[:, 0], grid_of(us, vs)[self.contains_grid(us, vs)]])


def grid_of(us: Array, vs: Array) -> Array:
    return np.stack(np.meshgrid(us, vs, indexing="ij"), axis=-1)


def fit_surface(function: Function, region: Region, samples: Array, tolerance: float) -> tuple[NdBSpline, float]:
    """Return a spline with the function's own parameters, and the largest distance that was found within the region.

    It is checked at the `samples`, and midway between its grid's points.
    """
    nodes, at_samples = list(np.linspace(region.bounds[0], region.bounds[1], DEGREE + 1).T), function(samples)
    for _ in range(MAX_HALVINGS):
        us, vs = map(_with_midpoints, nodes)
        grid = grid_of(us, vs)
        points = function(grid.reshape(-1, 2)).reshape(len(us), len(vs), 3)
        along_v = make_interp_spline(nodes[1], points[::2, ::2], DEGREE, axis=1)
        along_u = make_interp_spline(nodes[0], along_v.c, DEGREE, axis=1)
        spline = NdBSpline((along_u.t, along_v.t), along_u.c, DEGREE)
        on_grid, is_inside = np.linalg.norm(spline(grid) - points, axis=2), region.contains_grid(us, vs)
        errors = np.r_[on_grid[is_inside], np.linalg.norm(spline(samples) - at_samples, axis=1)]
        finer = _refined(nodes, on_grid, np.vstack([grid[is_inside], samples])[errors > tolerance])
        if sum(map(len, finer)) == sum(map(len, nodes)):
            break
        nodes = finer
    return spline, float(errors.max())


def _refined(nodes: list[Array], errors: Array, missed: Array) -> list[Array]:
    """Return the nodes with the cells of the `missed` points halved, along the parameters that cause their errors."""
    i, j = (_interval_of(own, parameters) for own, parameters in zip(nodes, missed.T, strict=True))
    along_u = np.maximum(errors[2 * i + 1, 2 * j], errors[2 * i + 1, 2 * j + 2])
    along_v = np.maximum(errors[2 * i, 2 * j + 1], errors[2 * i + 2, 2 * j + 1])
    halved = np.unique(i[3 * along_u >= along_v]), np.unique(j[3 * along_v >= along_u])
    return [
        own if len(own) > MAX_SURFACE_POINTS else _with_midpoints(own, k) for own, k in zip(nodes, halved, strict=True)
    ]
