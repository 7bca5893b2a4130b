"""The nearest points of points, segments and triangles, and how deeply two triangles cross. All are compiled.

A triangle is a tuple of its three corners. Two of them may coincide, as they do for an edge of a plane mesh.
"""

import numpy as np

from parametrization.compiled import jit
from parametrization.curves import Array
from parametrization.morph.kernels import Vector, cross, dot, minus, plus, row, unit

Triangle = tuple[Vector, Vector, Vector]


@jit
def triangle(points: Array, facets: Array, f: int) -> Triangle:
    return row(points, facets[f, 0]), row(points, facets[f, 1]), row(points, facets[f, facets.shape[1] - 1])


@jit
def normal_of(t: Triangle) -> Vector:
    """Return a triangle's unit normal, or zero if it has no area."""
    return unit(cross(minus(t[1], t[0]), minus(t[2], t[0])))


@jit
def squared_distance(a: Vector, b: Vector) -> float:
    return dot(minus(a, b), minus(a, b))


@jit
def _nearest_on_segment(point: Vector, start: Vector, end: Vector) -> Vector:
    along = minus(end, start)
    share = dot(minus(point, start), along) / max(dot(along, along), 1e-300)
    return plus(start, min(max(share, 0.0), 1.0), along)


@jit
def nearest_on_triangle(point: Vector, t: Triangle) -> Vector:
    """Return the point of a triangle that is nearest to a point."""
    normal, nearest, least = normal_of(t), point, np.inf
    for k in range(3):
        start, end = t[k], t[(k + 1) % 3]
        if dot(cross(minus(end, start), minus(point, start)), normal) <= 0:  # the point lies beyond this edge
            candidate = _nearest_on_segment(point, start, end)
            if squared_distance(point, candidate) < least:
                nearest, least = candidate, squared_distance(point, candidate)
    return nearest if least < np.inf else plus(point, -dot(minus(point, t[0]), normal), normal)


@jit
def _nearest_of_segments(a: Vector, b: Vector, c: Vector, d: Vector) -> tuple[Vector, Vector]:
    """Return the nearest points of the segments from a to b and from c to d."""
    normal = cross(minus(b, a), minus(d, c))
    share = dot(cross(minus(c, a), minus(d, c)), normal) / max(dot(normal, normal), 1e-300)
    on_second = _nearest_on_segment(plus(a, min(max(share, 0.0), 1.0), minus(b, a)), c, d)
    return _nearest_on_segment(on_second, a, b), on_second


@jit
def nearest_of_triangles(s: Triangle, t: Triangle) -> tuple[Vector, Vector]:
    """Return the nearest points of two triangles that do not cross."""
    best = s[0], t[0]
    for i in range(3):
        for k in range(5):
            if k < 3:
                pair = _nearest_of_segments(s[i], s[(i + 1) % 3], t[k], t[(k + 1) % 3])
            else:
                pair = (s[i], nearest_on_triangle(s[i], t)) if k == 3 else (nearest_on_triangle(t[i], s), t[i])
            if squared_distance(*pair) < squared_distance(*best):
                best = pair
    return best


@jit
def _gap_along(s: Triangle, t: Triangle, axis: Vector) -> tuple[float, Vector]:
    """Return the gap between two triangles along a unit axis, and the axis turned to point from t toward s."""
    a, b, c, d, e, f = (
        dot(s[0], axis),
        dot(s[1], axis),
        dot(s[2], axis),
        dot(t[0], axis),
        dot(t[1], axis),
        dot(t[2], axis),
    )
    ahead, behind = min(a, b, c) - max(d, e, f), min(d, e, f) - max(a, b, c)
    return (ahead, axis) if ahead >= behind else (behind, minus((0.0, 0.0, 0.0), axis))


@jit
def separation(s: Triangle, t: Triangle, enough: float) -> tuple[float, Vector]:
    """Return the widest gap along the axes of the separating axis theorem, and that axis. Stop at a gap of `enough`.

    A positive gap is a lower bound on the distance. A negative one is how far s must move along the axis to be clear.
    """
    widest, direction = -np.inf, (0.0, 0.0, 0.0)
    for k in range(11):
        if k < 2:
            axis = normal_of(s if k else t)
        else:
            i, j = divmod(k - 2, 3)
            axis = unit(cross(minus(s[(i + 1) % 3], s[i]), minus(t[(j + 1) % 3], t[j])))
        gap, axis = _gap_along(s, t, axis)
        if gap > widest and dot(axis, axis) > 0:
            widest, direction = gap, axis
            if widest >= enough:
                break
    return (widest if widest > -np.inf else 0.0), direction
