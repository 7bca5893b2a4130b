"""How each point of a part follows the lattice, with some boundaries held still and others kept in their planes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from parametrization.curves import Array
from parametrization.morph.lattice import Lattice, carried, ramp
from parametrization.morph.part import Part, area_vectors

HOLD = 0.25  # of the box: over this the movement fades out toward a boundary that is held
MOST_PLANES = 8
FLAT = 1e-5  # of the part's size, as files round their numbers


@dataclass(frozen=True, eq=False)
class Mirror:
    """A plane in which points must stay."""

    normal: Array
    level: float
    tolerance: float

    def distance(self, points: Array) -> Array:
        return np.asarray(np.abs(points @ self.normal - self.level))

    def holds(self, points: Array) -> Array:
        return self.distance(points) <= self.tolerance


def mirrors_of(part: Part, name: str) -> list[Mirror]:
    """One boundary may have several."""
    facets, found = part.boundaries[name], list[Mirror]()
    tolerance = FLAT * float(np.ptp(part.points[facets.ravel()], axis=0).max())
    while len(facets):
        if len(found) == MOST_PLANES:
            raise ValueError(f'the boundary "{name}" is not flat, and so cannot be a plane of symmetry')
        areas = area_vectors(part.points, facets)
        sizes = np.linalg.norm(areas, axis=1)
        normal = areas[areas @ areas[sizes.argmax()] >= (1 - 1e-6) * sizes * sizes.max()].sum(axis=0)
        normal /= np.linalg.norm(normal)
        found.append(Mirror(normal, float(part.points[facets[sizes.argmax(), 0]] @ normal), tolerance))
        facets = facets[~found[-1].holds(part.points[facets]).all(axis=1)]
    return found


class Motion:
    def __init__(self, points: Array, lattice: Lattice, held: Array, mirrors: Sequence[Mirror]) -> None:
        self.points, factors = points, lattice.fading(points)
        if len(held):
            rows = np.flatnonzero(factors)
            gaps = KDTree(lattice.shares(held), balanced_tree=False, compact_nodes=False).query(
                lattice.shares(points[rows]), distance_upper_bound=HOLD
            )[0]
            factors[rows] *= ramp(gaps / HOLD)
        self.rows = np.flatnonzero(factors)  # of the points that can move
        moving = points[self.rows]
        self.bases = lattice.bases(moving)
        self.bases[0] *= factors[self.rows, None]
        reaches = [HOLD * np.abs(mirror.normal) @ lattice.size for mirror in mirrors]
        self._nearness = [(m.normal, 1 - ramp(m.distance(moving) / r)) for m, r in zip(mirrors, reaches, strict=True)]
        # Where planes meet at other than right angles, their shares above do not add up to an exact projection.
        normals = np.array([mirror.normal for mirror in mirrors])
        codes = sum((mirror.holds(moving) << k for k, mirror in enumerate(mirrors)), np.zeros(len(moving), int))
        self._projections = []
        for code in np.unique(codes[codes > 0]):
            own = normals[(code >> np.arange(len(normals))) % 2 == 1]
            self._projections.append((np.flatnonzero(codes == code), np.eye(3) - np.linalg.pinv(own, 1e-4) @ own))

    def moved(self, moves: Array) -> Array:
        free = steps = carried(self.bases, moves)
        for normal, nearness in self._nearness:
            steps = steps - np.outer(nearness * (free @ normal), normal)
        for rows, projection in self._projections:
            steps[rows] = free[rows] @ projection
        points = self.points.copy()
        points[self.rows] += steps
        return points

    def influence(self) -> Array:
        """Of each node: about the most by which a point follows it."""
        first, second, third = (basis[:: len(basis) // 20_000 + 1] for basis in self.bases)
        return np.array([((column[:, None] * second)[..., None] * third[:, None]).max(axis=0) for column in first.T])
