"""How facets are joined: where a surface is open, which of its points coincide, and which facets hang together.

A facet's borders are its three edges or, in a plane mesh, its two ends.
"""

from functools import cached_property

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from parametrization.curves import Array

WELD_DISTANCE = 1e-5  # as a fraction of the coordinates' size, because text files often keep only six digits


class Borders:
    """The borders of some facets, sorted so that all uses of one border are consecutive.

    Attributes
    ----------
    ends : array
        For each use, the border's two points in ascending order. In a plane mesh they are the same point.
    facet : array
        For each use, the index of the facet.
    sign : array
        For each use, +1 if the facet runs from the lower point to the higher, or starts at the point. Otherwise -1.
    first, count : array
        For each border, the index of its first use and the number of its uses.
    """

    def __init__(self, facets: Array) -> None:
        starts = facets.ravel()
        if facets.shape[1] == 2:
            stops, signs = starts, np.tile(np.array([1, -1], np.int8), len(facets))
        else:
            stops = np.roll(facets, -1, axis=1).ravel()
            signs = np.sign(stops - starts).astype(np.int8)
        ends = np.column_stack([np.minimum(starts, stops), np.maximum(starts, stops)])
        keys = (ends[:, 0].astype(np.int64) << 32) + ends[:, 1]
        order = keys.argsort()
        self.ends, self.sign, self.facet = ends[order], signs[order], (order // facets.shape[1]).astype(np.int32)
        self.first = np.flatnonzero(np.diff(keys[order], prepend=-1))
        self.count = np.diff(self.first, append=len(order))

    @cached_property
    def uses(self) -> Array:
        """Return, for each use, how many uses its border has."""
        return self.count.astype(np.int32).repeat(self.count)

    def rim(self) -> Array:
        """Return the ends of the borders that the facets, as they are oriented, pass more often in one direction."""
        return np.asarray(self.ends[self.first[np.add.reduceat(self.sign.astype(np.int32), self.first) != 0]])


def components(count: int, first: Array, second: Array) -> Array:
    """Return a label for each of `count` items, which is shared by items that a chain of pairs joins."""
    graph = coo_array((np.ones(len(first), bool), (first, second)), shape=(count, count))
    return np.asarray(connected_components(graph, directed=False)[1])


def connected_facets(facets: Array) -> Array:
    """Return a label for each facet, which is shared by facets that hang together at their borders."""
    borders = Borders(facets)
    return components(len(facets), borders.facet, borders.facet[borders.first].repeat(borders.count))


def group_indices(labels: Array) -> list[Array]:
    """Return the indices that have each distinct label."""
    order = labels.argsort(kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1) if len(labels) else []


def weld(points: Array, facets: Array) -> Array:
    """Return the facets with one index for points that differ only by rounding.

    Only points on open borders are welded, and only over a distance that is small beside their facets. So no true
    feature is lost, however small it is.
    """
    borders = Borders(facets)
    is_open = borders.uses == 1
    loose = np.unique(borders.ends[is_open])
    if not len(loose):
        return facets
    at_rim, spacing = facets[borders.facet[is_open]], np.zeros(len(points))
    lengths = np.linalg.norm(points[at_rim] - points[np.roll(at_rim, 1, axis=1)], axis=2)
    np.maximum.at(spacing, at_rim, lengths.min(axis=1, keepdims=True))
    size = max(np.ptp(points[facets[:, 0]], axis=0).max(), 0.2 * np.abs(points[loose]).max())
    a, b = KDTree(points[loose]).query_pairs(WELD_DISTANCE * size, output_type="ndarray").T
    is_close = (
        np.linalg.norm(points[loose[a]] - points[loose[b]], axis=1)
        <= np.minimum(spacing[loose[a]], spacing[loose[b]]) / 3
    )
    labels = components(len(loose), a[is_close], b[is_close])
    replacement = np.arange(len(points), dtype=facets.dtype)
    replacement[loose] = loose[np.unique(labels, return_index=True)[1]][labels]
    return np.asarray(replacement[facets])


def merge_points(corners: Array) -> tuple[Array, Array]:
    """Return the distinct points among the corners, and the index of each corner's point."""
    order = np.lexsort(corners.T)
    is_new = np.r_[True, np.diff(corners[order], axis=0).any(axis=1)]
    point_of = np.empty(len(corners), np.int32)
    point_of[order] = np.cumsum(is_new) - 1
    return corners[order[is_new]], point_of
