"""A hierarchy of bounding boxes around facets, which queries of rays and of distances descend.

The boxes form a complete binary tree in one array: box k holds the boxes 2k and 2k + 1, and box 1 is the root. With n
leaves, leaf k is box n + k.
"""

from copy import copy
from typing import Self

import numpy as np

from parametrization.compiled import jit
from parametrization.curves import Array

LEAF = 4  # facets in each of the smallest boxes


class FacetTree:
    """Facets, sorted into boxes.

    Attributes
    ----------
    points, facets : array
        The points, and the facets in the tree's order.
    order : array
        For each of those facets, its index among the facets that were given.
    starts : array
        The first facet of each leaf, and then the number of facets.
    boxes : array
        Each box's lower and upper corner, with shape (boxes, 6).
    """

    def __init__(self, points: Array, facets: Array) -> None:
        leaves = 1 << max(0, int(np.ceil(np.log2(len(facets) / LEAF))))
        self.starts = np.arange(leaves + 1) * len(facets) // leaves
        self.order = _sort_into_leaves(points[facets].mean(axis=1), self.starts)
        self.points, self.facets = points, np.ascontiguousarray(facets[self.order], np.int32)
        self._given = facets
        self.boxes = _boxes(points, self.facets, self.starts)

    def corners_of(self, indices: Array) -> Array:
        """Return the facets that had these indices when they were given."""
        return np.asarray(self._given[indices])

    def moved(self, points: Array) -> Self:
        """Return the tree for new positions of the points. Neighbours stay neighbours, so nothing is sorted again."""
        tree = copy(self)
        tree.points, tree.boxes = points, _boxes(points, self.facets, self.starts)
        return tree


@jit
def _sort_into_leaves(centres: Array, starts: Array) -> Array:
    """Return the order of the facets in which each box is divided across its longest side.

    SciPy's k-d tree divides elsewhere than at `starts`, and one stray facet makes a box very large.
    """
    order, width = np.arange(len(centres)), len(starts) - 1
    while width > 1:
        for leaf in range(0, len(starts) - 1, width):
            first, middle, end = starts[leaf], starts[leaf + width // 2], starts[leaf + width]
            own = order[first:end].copy()
            places = centres[own]
            axis = np.argmax(np.array([np.ptp(places[:, k]) for k in range(3)]))
            order[first:end] = own[np.argpartition(places[:, axis].copy(), middle - first)]
        width //= 2
    return order


@jit
def _boxes(points: Array, facets: Array, starts: Array) -> Array:
    leaves = len(starts) - 1
    boxes = np.zeros((2 * leaves, 6))
    for leaf in range(leaves):
        for axis in range(3):
            low, high = np.inf, -np.inf
            for f in range(starts[leaf], starts[leaf + 1]):
                for k in range(facets.shape[1]):
                    low, high = min(low, points[facets[f, k], axis]), max(high, points[facets[f, k], axis])
            boxes[leaves + leaf, axis], boxes[leaves + leaf, axis + 3] = low, high
    for box in range(leaves - 1, 0, -1):
        for axis in range(3):
            boxes[box, axis] = min(boxes[2 * box, axis], boxes[2 * box + 1, axis])
            boxes[box, axis + 3] = max(boxes[2 * box, axis + 3], boxes[2 * box + 1, axis + 3])
    return boxes
