"""The derivatives of a part's measures by the coordinates of its points.

`facets.py` defines a facet. Each function returns an array with the shape of `points`, which is (n, 3).
"""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np

from parametrization.curves import Array
from parametrization.morph.facets import area_vectors, unit_normals

DIFFERENCE_STEP = 1e-5  # of a facet's size


def by_differences(function: Callable[[Array], float], points: Array, facets: Array) -> Array:
    """Return the derivatives of a function of the points that depends only on the corners of a few facets."""
    moved, derivatives = points.copy(), np.zeros(points.shape)
    step = DIFFERENCE_STEP * np.ptp(points[facets], axis=1).max(axis=1).min()
    for place in product(np.unique(facets), range(3)):
        for sign in (1, -1):
            moved[place] = points[place] + sign * step
            derivatives[place] += sign * function(moved) / (2 * step)
        moved[place] = points[place]
    return derivatives


def area_derivatives(points: Array, facets: Array) -> Array:
    """Return the derivatives of the facets' total area."""
    return _of_fluxes(points, facets, unit_normals(points, facets))


def volume_derivatives(points: Array, facets: Array, origin: Array, projection: Array) -> Array:
    """Return the derivatives of the volume that `kernels.area_and_volume` gives."""
    by_centres = area_vectors(points, facets) @ projection.T / facets.shape[1]
    by_areas = _of_fluxes(points, facets, (points[facets].mean(axis=1) - origin) @ projection)
    return by_areas + _gather(len(points), facets, [by_centres] * facets.shape[1])


def _of_fluxes(points: Array, facets: Array, vectors: Array) -> Array:
    """Return the derivatives of the sum of each facet's area vector times a fixed vector."""
    first = points[facets[:, 1]] - points[facets[:, 0]]
    if facets.shape[1] == 2:
        by_ends = [np.cross((0, 0, 1), vectors)]
    else:
        by_ends = [np.cross(points[facets[:, 2]] - points[facets[:, 0]], vectors) / 2, np.cross(vectors, first) / 2]
    return _gather(len(points), facets, [-np.sum(by_ends, axis=0), *by_ends])


def _gather(count: int, facets: Array, by_corner: Sequence[Array]) -> Array:
    """Return the sum at each point of the vectors that belong to the facets' corners."""
    vectors = np.concatenate(by_corner)
    return np.column_stack([np.bincount(facets.T.ravel(), column, count) for column in vectors.T])


def relative_simplex_derivatives(points: Array, corners: Sequence[Array]) -> Array:
    """Return the derivatives of a tetrahedron's volume, or of a plane triangle's area, over that size itself.

    Each corner is the mean of the points with some indices, of which one may occur several times.
    """
    apex, *others = (points[indices].mean(axis=0) for indices in corners)
    edges = np.array([*(np.array(others) - apex), (0, 0, 1)][:3])
    by_ends, derivatives = np.linalg.pinv(edges).T[: len(others)], np.zeros(points.shape)
    for indices, vector in zip(corners, [-by_ends.sum(axis=0), *by_ends], strict=True):
        np.add.at(derivatives, indices, vector / len(indices))
    return derivatives
