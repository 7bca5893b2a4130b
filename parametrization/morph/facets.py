"""The geometry of facets.

A facet is a row of point indices. It is a triangle or, in a plane mesh, an edge that stands for a strip of unit depth
along z. A triangle's normal follows the right-hand rule, and an edge's normal points to its right.
"""

import numpy as np

from parametrization.curves import Array


def bounding_box(points: Array) -> Array:
    """Return the lower and the upper corner of the smallest axis-aligned box around points of shape (n, d)."""
    return np.array([points.min(axis=0), points.max(axis=0)])


def format_point(point: Array) -> str:
    """Return a point as text, such as "(4, 2)"."""
    return f"({', '.join(f'{value:.5g}' for value in point)})"


def format_box(corners: Array) -> str:
    """Return a box as text, such as "(0, 0) to (4, 2)"."""
    is_round_off = np.abs(corners) < 1e-12 * np.abs(corners).max()
    return " to ".join(map(format_point, np.where(is_round_off, 0, corners)))


def fan(corners: int) -> Array:
    """Return the facets of one polygon as columns of its corners: a fan of triangles, or the edge itself."""
    return np.array([[0, k, k + 1] for k in range(1, corners - 1)] or [[0, 1]])


def area_vectors(points: Array, facets: Array) -> Array:
    """Return each facet's normal multiplied by its area."""
    first = points[facets[:, 1]] - points[facets[:, 0]]
    second = (points[facets[:, 2]] - points[facets[:, 0]]) / 2 if facets.shape[1] > 2 else (0, 0, 1)
    return np.cross(first, second)


def unit_normals(points: Array, facets: Array) -> Array:
    """Return each facet's unit normal, or zero for a facet without area."""
    areas = area_vectors(points, facets)
    return np.asarray(areas / np.linalg.norm(areas, axis=1, keepdims=True).clip(1e-300))


def cone_volumes(points: Array, facets: Array, apex: Array) -> Array:
    """Return the volume between each facet and an apex. It is positive if the facet faces away from the apex."""
    return np.asarray(
        np.einsum("fk,fk->f", area_vectors(points, facets), points[facets[:, 0]] - apex) / facets.shape[1]
    )


def oriented(facets: Array, signs: Array) -> Array:
    """Return the facets, with those of a negative sign reversed."""
    return np.where(signs[:, None] < 0, facets[:, ::-1], facets)


def face_keys(corners: Array) -> Array:
    """Return a 64-bit hash of each row of corners, which is the same for any order of them.

    A corner that a collapsed face repeats counts once. The mixing function is SplitMix64's (Steele et al. 2014).
    """
    keys = np.zeros(len(corners), np.uint64)
    for column in range(corners.shape[1]):
        mixed = (corners[:, column].astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            mixed ^= mixed >> np.uint64(shift)
            mixed *= np.uint64(factor)
        mixed ^= mixed >> np.uint64(31)
        keys += mixed * (corners[:, column] != corners[:, column - 1])
    return keys


def is_collapsed(corners: Array) -> Array:
    """Return whether each edge or polygon has too few distinct corners to have a length or an area."""
    distinct = (corners != np.roll(corners, 1, axis=1)).sum(axis=1)
    return np.asarray(distinct < min(corners.shape[1], 3))


def barycentric(corners: Array, points: Array) -> Array:
    """Return the weights of each facet's corners, of shape (facets, corners, 3), that give the nearest point on it."""
    edges = corners[:, 1:] - corners[:, :1]
    weights = np.einsum("ck,cke->ce", points - corners[:, 0], np.linalg.pinv(edges))
    return np.column_stack([1 - weights.sum(axis=1), weights])


def bisect_long_edges(corners: Array, longest: float) -> tuple[Array, Array]:
    """Return triangles of shape (n, 3, 3) divided until no edge exceeds `longest`, and the index of each one's parent.

    Two triangles that share an edge halve it at the same points, so a closed surface stays closed.
    """
    parents, finished = np.arange(len(corners)), []
    while len(corners):
        lengths = np.linalg.norm(corners - np.roll(corners, -1, axis=1), axis=2)
        is_long = lengths.max(axis=1) > longest
        finished.append((corners[~is_long], parents[~is_long]))
        columns = (lengths[is_long].argmax(axis=1)[:, None] + np.arange(3)) % 3
        a, b, c = np.take_along_axis(corners[is_long], columns[..., None], axis=1).transpose(1, 0, 2)
        middle = (a + b) / 2
        corners = np.vstack([np.stack([a, middle, c], axis=1), np.stack([middle, b, c], axis=1)])
        parents = np.tile(parents[is_long], 2)
    return np.vstack([each for each, _ in finished]), np.concatenate([each for _, each in finished])


def section(points: Array, triangles: Array, axis: int, level: float) -> Array:
    """Return the segments, of shape (n, 2 ends, columns), in which a plane normal to an axis cuts some triangles.

    Any columns of `points` after the coordinates are interpolated too.
    """
    is_above = (points[:, axis] > level)[triangles]
    starts = points[triangles[is_above.any(axis=1) & ~is_above.all(axis=1)]]
    ends = np.roll(starts, -1, axis=1)
    is_cut = (starts[..., axis] > level) != (ends[..., axis] > level)
    starts, ends = starts[is_cut], ends[is_cut]
    shares = (level - starts[:, axis]) / (ends - starts)[:, axis]
    return np.asarray(starts + shares[:, None] * (ends - starts)).reshape(-1, 2, points.shape[1])
