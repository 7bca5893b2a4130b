"""The cells of a mesh, and how far a deformation has compressed the worst of them.

Each cell is divided into small tetrahedra (triangles in a plane mesh). The quality measure is the smallest ratio of
such a volume after the deformation to the same volume before. At 0 a cell turns inside out.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from parametrization.curves import Array
from parametrization.morph.derivatives import relative_simplex_derivatives
from parametrization.morph.elements import CORNER_COUNTS, EDGES, edge_columns
from parametrization.morph.kernels import min_corner_ratio, tet_volumes
from parametrization.morph.mesh import DIMENSIONS, Block


def _corner_table(block: Block) -> Array:
    """Return rows of a cell's corner and the corners that its edges lead to, as columns of its nodes.

    For a higher order, further rows have the nearest node on each of those edges, to follow the edges' curvature.
    """
    edges, size = EDGES[block.kind], DIMENSIONS[block.kind]
    rows = [
        [corner, *(a + b - corner for a, b in edges if corner in (a, b))] for corner in range(CORNER_COUNTS[block.kind])
    ]
    rows = [row for row in rows if len(row) == 1 + size]  # a pyramid's apex has an edge too many
    straight = rows[:1] if len(rows) == 1 + size and block.kind != "pyramid" else rows  # a simplex has one volume
    curved = [
        [corner, *(edge_columns(block, corner, end)[0] for end in ends)] for corner, *ends in rows if block.order > 1
    ]
    return np.array(straight + curved)


@dataclass(frozen=True, eq=False)
class Elements:
    """Cells of standard kinds, such as tetrahedra and hexahedra."""

    blocks: Sequence[Block]

    def __len__(self) -> int:
        return sum(len(block.nodes) for block in self.blocks)

    def min_volume_ratio(self, old: Array, new: Array) -> float:
        """Return the smallest ratio of new to old volume at any corner, given the old and the new points."""
        return self._worst_corner(old, new)[0]

    def _worst_corner(self, old: Array, new: Array) -> tuple[float, Array]:
        """Return that ratio, and the points that span its volume."""
        found = []
        for block, table in ((block, _corner_table(block)) for block in self.blocks):
            ratio, cell, corner = min_corner_ratio(old, new, block.nodes, table)
            found.append((ratio, block.nodes[cell, table[corner]]))
        return min(found, key=lambda each: each[0])

    def ratio_derivatives(self, old: Array, new: Array) -> Array:
        """Return the derivatives of `min_volume_ratio` by the new points."""
        ratio, indices = self._worst_corner(old, new)
        return ratio * relative_simplex_derivatives(new, list(indices[:, None]))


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
        return float(np.fmin.reduce(self._ratios(new), axis=None))

    def _ratios(self, points: Array) -> Array:
        inverses = self._inverse_volumes  # first, because computing them overwrites the scratch buffer
        ratios = self._volumes(points)
        ratios *= inverses
        return ratios

    def ratio_derivatives(self, old: Array, new: Array) -> Array:
        """Return the derivatives of `min_volume_ratio` by the new points."""
        ratios = self._ratios(new)
        label, side = divmod(int(np.nanargmin(ratios)), 2)
        face = int(np.searchsorted(self.starts, label, "right")) - 1
        cell = self.neighbours[face] if side and face < len(self.neighbours) else self.owners[face]
        faces = np.r_[np.flatnonzero(self.owners == cell), np.flatnonzero(self.neighbours == cell)]
        own, *of_cell = (self.labels[self.starts[each] : self.starts[each + 1]] for each in [face, *faces])
        common = np.lcm.reduce([len(each) for each in of_cell])  # so that each face counts alike in the cell's centre
        centre = np.concatenate([each.repeat(common // len(each)) for each in of_cell])
        place = label - self.starts[face]
        return np.asarray(
            ratios[label, side] * relative_simplex_derivatives(new, [centre, own, own[[place - 1]], own[[place]]])
        )
