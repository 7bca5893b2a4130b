"""How the movement fades out toward the boundaries that are held. Distances are in fractions of the lattice's box."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.spatial import KDTree

from parametrization.curves import Array
from parametrization.morph.distances import nearest_points
from parametrization.morph.lattice import Lattice, smootherstep
from parametrization.morph.part import Part
from parametrization.morph.symmetry import Symmetry
from parametrization.morph.topology import connected_facets, group_indices
from parametrization.morph.tree import FacetTree

FADE_DISTANCE = 0.25  # the fraction of the box over which a held boundary or a slip plane restrains the points


def hold_function(part: Part, names: Sequence[str], lattice: Lattice, symmetry: Symmetry) -> Callable[[Array], Array]:
    """Return a function that gives reduced points a factor: 0 on the named boundaries, and 1 far from them."""
    if not names:
        return lambda points: np.ones(len(points))
    if part.cad:
        return _from_faces(part.points, part.facets[part.mask(names)], lattice, symmetry)
    held = part.points[np.unique(np.concatenate([part.boundaries[name].nodes for name in names]))]
    tree = KDTree(lattice.local_coordinates(symmetry.reduce(held)), balanced_tree=False, compact_nodes=False)

    def factors(points: Array) -> Array:
        distances = tree.query(lattice.local_coordinates(points), distance_upper_bound=FADE_DISTANCE)[0]
        return smootherstep(distances / FADE_DISTANCE)

    return factors


def _from_faces(vertices: Array, facets: Array, lattice: Lattice, symmetry: Symmetry) -> Callable[[Array], Array]:
    """Return that function for a CAD solid, whose faces must also stay still between their vertices.

    Separate faces multiply their factors. The distance to the nearest would crease the solid midway between them.
    """
    groups = [vertices[facets[rows]] for rows in group_indices(connected_facets(facets))]
    for axis in symmetry.whole:
        groups += [np.where(np.arange(3) == axis, 2 * symmetry.centre - corners, corners) for corners in groups]
    groups = [_profile(corners, symmetry) if symmetry.radial_axes else corners for corners in groups]
    local = [lattice.local_coordinates(corners.reshape(-1, 3)) for corners in groups]
    trees = [FacetTree(points, np.arange(len(points)).reshape(-1, 3)) for points in local]

    def factors(points: Array) -> Array:
        queries, product = lattice.local_coordinates(points), np.ones(len(points))
        for tree in trees:
            low, high = tree.boxes[1].reshape(2, 3)
            near = np.flatnonzero(np.linalg.norm(queries - queries.clip(low, high), axis=1) < FADE_DISTANCE)
            distances = np.linalg.norm(queries[near] - nearest_points(tree, queries[near])[1], axis=1)
            product[near] *= smootherstep(distances / FADE_DISTANCE)
        return product

    return factors


def _profile(corners: Array, symmetry: Symmetry) -> Array:
    """Return triangles of shape (n, 3, 3) turned into the half plane. Those beside the axis also reach to it."""
    radial = symmetry.radial_axes[0]
    turned = Symmetry(symmetry.centre, round=symmetry.round).reduce(corners.reshape(-1, 3)).reshape(corners.shape)
    radii = turned[..., radial] - symmetry.centre[radial]
    widths = np.ptp(corners[..., symmetry.radial_axes], axis=1).max(axis=1)
    beside_axis = turned[radii.min(axis=1) < widths]
    beside_axis[:, 0, radial] = symmetry.centre[radial]
    return np.vstack([turned, beside_axis])
