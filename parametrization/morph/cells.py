"""The cells of a mesh, and how far a deformation has compressed the worst of them.

Each cell is divided into small tetrahedra (triangles in a plane mesh). The quality measure is the smallest ratio of
such a volume after the deformation to the same volume before. At 0 a cell turns inside out.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from parametrization.curves import Array
from parametrization.morph.kernels import min_corner_ratio, tet_volumes


def _polygon_corners(count: int, start: int = 0) -> list[list[int]]:
    """Return each corner of a polygon with the next and the previous one. Corners are numbered from `start`."""
    return [[start + (k + step) % count for step in (0, 1, -1)] for k in range(count)]


def _prism_corners(count: int) -> list[list[int]]:
    """Return each corner of a prism on a polygon of `count` sides, with its three neighbours."""
    corners = _polygon_corners(count) + _polygon_corners(count, count)
    return [[*corner, (corner[0] + count) % (2 * count)] for corner in corners]


CORNERS = {  # for each kind of element, rows of a corner and the corners that its edges lead to
    "triangle": np.array([[0, 1, 2]]),
    "quad": np.array(_polygon_corners(4)),
    "tetra": np.array([[0, 1, 2, 3]]),
    "pyramid": np.array([[*corner, 4] for corner in _polygon_corners(4)]),
    "wedge": np.array(_prism_corners(3)),
    "hexahedron": np.array(_prism_corners(4)),
}
CORNER_COUNTS = {"line": 2} | {kind: int(corners.max()) + 1 for kind, corners in CORNERS.items()}


@dataclass(frozen=True, eq=False)
class Elements:
    """Cells of standard kinds, such as tetrahedra and hexahedra, as SU2 and Gmsh store them."""

    blocks: dict[str, Array]  # for each kind in CORNERS, the point indices with shape (cells, corners)

    def __len__(self) -> int:
        return sum(map(len, self.blocks.values()))

    def min_volume_ratio(self, old: Array, new: Array) -> float:
        """Return the smallest ratio of new to old volume at any corner, given the old and the new points."""
        return min(min_corner_ratio(old, new, cells, CORNERS[kind]) for kind, cells in self.blocks.items())


@dataclass(frozen=True, eq=False)
class Polyhedra:
    """Cells of any shape, defined by their faces as in OpenFOAM's polyMesh."""

    original: Array  # the points as they were read
    starts: Array  # where each face starts in `labels`, and then where the last one ends
    labels: Array  # the point indices of all faces, one face after another
    owners: Array  # the cell behind each face
    neighbours: Array  # the cell in front of each internal face; those faces come first

    def __len__(self) -> int:
        return int(max(self.owners.max(), self.neighbours.max(initial=0))) + 1

    @cached_property
    def _scratch(self) -> Array:
        """Return a reusable buffer. Allocating one for each design would take as long as filling it."""
        return np.empty((len(self.labels), 2))

    def _volumes(self, points: Array) -> Array:
        """Return the scratch buffer, filled with the volumes on both sides of each edge of each face."""
        return tet_volumes(points, self.starts, self.labels, self.owners, self.neighbours, self._scratch)

    @cached_property
    def _inverse_volumes(self) -> Array:
        """Return the reciprocal of each original volume, or NaN for a sliver, which is then ignored.

        A thin cell on a curved wall has slivers even in a good mesh.
        """
        volumes, sizes = self._volumes(self.original), np.diff(self.starts)
        threshold = 0.2 * np.add.reduceat(np.abs(volumes), self.starts[:-1]) / sizes[:, None]
        volumes[volumes <= threshold.repeat(sizes, axis=0)] = np.nan
        return np.asarray(1 / volumes)

    def min_volume_ratio(self, old: Array, new: Array) -> float:
        """Return the smallest ratio of new to original volume. `old` is unused: the original volumes are cached."""
        inverses = self._inverse_volumes  # first, because computing them overwrites the scratch buffer
        ratios = self._volumes(new)
        ratios *= inverses
        return float(np.fmin.reduce(ratios, axis=None))
