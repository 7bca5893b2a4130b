"""Choose the facets of a part that are drawn, and coarsen them if they are many."""

from functools import lru_cache

import numpy as np

from parametrization.curves import Array
from parametrization.morph.deformation import Deformation
from parametrization.morph.facets import area_vectors, oriented
from parametrization.morph.family import MorphedPart, ShapeFamily

MAX_DISPLAY_FACETS = 12_000  # in the report's explorer


def visible_facets(family: ShapeFamily, limit: int) -> Array:
    """Return the facets to draw. In three dimensions these are only the measured ones, which others would hide."""
    part = family.part
    if len(part.axes) == 2:
        hidden = part.mask(name for name, role in family.roles.items() if role in ("empty", "wedge"))
        return _coarsened(part.points, part.facets[~hidden], limit)
    return measured_facets(family, limit)


def measured_facets(family: ShapeFamily, limit: int) -> Array:
    """Return no more than `limit` facets of the measured boundaries, facing out of the solid if there is one."""
    measurer = family.measurer
    facets = oriented(measurer.facets, measurer.solid.signs[measurer.mask]) if measurer.solid else measurer.facets
    return _coarsened(family.part.points, facets, limit)


def _coarsened(points: Array, facets: Array, limit: int) -> Array:
    """Return no more than `limit` facets, by vertex clustering on ever coarser grids.

    The points in one cell of a grid become one, unless they face different ways, as the two sides of a thin wall do.
    """
    if len(facets) <= limit:
        return facets
    areas, corners = area_vectors(points, facets), facets.shape[1]
    normals = np.column_stack([np.bincount(facets.ravel(), own.repeat(corners), len(points)) for own in areas.T])
    ways = np.hstack([normals, -normals]).argmax(axis=1)
    sizes, low = np.linalg.norm(areas, axis=1), points.min(axis=0)
    cell = (sizes.sum() / limit) ** (1 / (corners - 1))
    while len(facets) > limit:
        rows = np.unique(facets)
        indices = np.c_[((points[rows] - low) // cell).astype(np.int64), ways[rows]]
        keys = (indices * np.cumprod([1, *(indices.max(axis=0)[:3] + 1)])).sum(axis=1)
        _, first, cluster = np.unique(keys, return_index=True, return_inverse=True)
        facets, cell = rows[first[cluster]][np.searchsorted(rows, facets)], 1.2 * cell
        facets = facets[(facets != np.roll(facets, 1, axis=1)).all(axis=1)]
        facets = facets[np.sort(np.unique(np.sort(facets), axis=0, return_index=True)[1])]
    return facets


def display_mesh(shape: MorphedPart) -> tuple[Array, Array]:
    """Return the points and the facets for the explorer. Only those points are moved, so a large part is quick."""
    (deformation, facets), axes = _display_deformation(shape.family), list(shape.family.part.axes)
    return deformation.apply(shape.values)[:, axes], facets


@lru_cache(1)
def _display_deformation(family: ShapeFamily) -> tuple[Deformation, Array]:
    """Return how the drawn points move, and the facets among them. A mesh that is one cell deep gives its outline."""
    part, facets = family.part, measured_facets(family, MAX_DISPLAY_FACETS)
    if len(part.axes) == 2 and facets.shape[1] == 3:
        facets = facets[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    rows, renumbered = np.unique(facets, return_inverse=True)
    return family.deformation_of(part.points[rows]), renumbered.reshape(facets.shape)
