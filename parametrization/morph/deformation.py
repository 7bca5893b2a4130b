"""How the points of a part follow a deformation lattice, with some boundaries held still and others kept flat.

The lattice gives each point a free displacement. That displacement is scaled down to zero toward a held boundary. Its
normal component is removed toward a slip plane, such as a symmetry plane, in which points may only slide.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.spatial import KDTree

from parametrization.curves import Array
from parametrization.morph.lattice import Lattice, accumulate, interpolate, smootherstep
from parametrization.morph.planes import SlipPlane

FADE_DISTANCE = 0.25  # the fraction of the box over which a held boundary or a slip plane restrains the points


class Deformation:
    """The linear map from the displacements of a lattice's nodes to those of a fixed set of points.

    `points` has shape (n, 3), and `held` has the coordinates of the points on held boundaries. The attribute `movable`
    has the indices of the points that can move.
    """

    def __init__(self, points: Array, lattice: Lattice, held: Array, planes: Sequence[SlipPlane]) -> None:
        self.points, factors = points, lattice.fade_factors(points)
        if len(held):
            inside = np.flatnonzero(factors)
            tree = KDTree(lattice.local_coordinates(held), balanced_tree=False, compact_nodes=False)
            distances = tree.query(lattice.local_coordinates(points[inside]), distance_upper_bound=FADE_DISTANCE)[0]
            factors[inside] *= smootherstep(distances / FADE_DISTANCE)
        self.movable = np.flatnonzero(factors)
        moving = points[self.movable]
        self._bases = lattice.bases(moving)
        self._bases[0] *= factors[self.movable, None]
        self._plane_weights = [(plane.normal, _plane_weight(plane, moving, lattice)) for plane in planes]
        self._projections = list(_projections(moving, planes))

    def apply(self, displacements: Array) -> Array:
        """Return all the points after the nodes are displaced by an array of shape (*lattice.counts, 3)."""
        points = self.points.copy()
        points[self.movable] += self._restrain(interpolate(self._bases, displacements))
        return points

    def chain(self, derivatives: Array) -> Array:
        """Return a function's derivatives by the nodes' displacements, given those by the points, of shape (n, 3)."""
        restrained = self._restrain(derivatives[self.movable])  # that map is its own transpose
        rows = np.flatnonzero(restrained.any(axis=1))
        return accumulate([basis[rows] for basis in self._bases], restrained[rows])

    def _restrain(self, free: Array) -> Array:
        """Return the movable points' displacements without what the slip planes prevent."""
        steps = free
        for normal, weights in self._plane_weights:
            steps = steps - np.outer(weights * (free @ normal), normal)
        for rows, projection in self._projections:
            steps[rows] = free[rows] @ projection
        return steps

    def influence(self) -> Array:
        """Return each node's largest weight on any point, estimated from at most 20,000 of the points."""
        x_basis, y_basis, z_basis = (basis[:: len(basis) // 20_000 + 1] for basis in self._bases)
        return np.array([((x[:, None] * y_basis)[..., None] * z_basis[:, None]).max(axis=0) for x in x_basis.T])


def _plane_weight(plane: SlipPlane, points: Array, lattice: Lattice) -> Array:
    """Return the fraction of each point's normal displacement to remove: 1 in the plane, and 0 far from it."""
    return 1 - smootherstep(plane.distance(points) / (FADE_DISTANCE * np.abs(plane.normal) @ lattice.size))


def _projections(points: Array, planes: Sequence[SlipPlane]) -> Iterator[tuple[Array, Array]]:
    """Yield the indices of the points that lie in the same planes, and the 3 × 3 projection that keeps them there.

    Removing one normal component after another is not exact where planes meet at other than right angles.
    """
    masks = sum((plane.contains(points) << k for k, plane in enumerate(planes)), np.zeros(len(points), int))
    for mask in np.unique(masks[masks > 0]):  # bit k is set for a point in plane k
        normals = np.array([plane.normal for k, plane in enumerate(planes) if mask >> k & 1])
        yield np.flatnonzero(masks == mask), np.eye(3) - np.linalg.pinv(normals, 1e-4) @ normals
