"""The Bézier lattice of a free-form deformation (Sederberg and Parry 1986).

The lattice is a regular grid of nodes in a box. A point in the box is displaced by the sum of the nodes' displacements,
weighted by Bernstein polynomials of its position. A face of the box is cut if some of the part lies beyond it. The
displacement fades to zero toward a cut face, so that the part stays smooth there.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from parametrization.curves import Array, bernstein

BLEND = 0.1  # the fraction of the box over which the displacement fades out toward a cut face
TOLERANCE = 1e-3  # a part that sticks out by no more than this fraction of the box counts as inside
CHUNK = 20_000  # this many points are processed at once, so that the products fit the processor's cache


def smootherstep(x: Array) -> Array:
    """Return a step from 0 at x <= 0 to 1 at x >= 1, which has zero slope and curvature at both ends."""
    t = np.clip(x, 0, 1)
    return t**3 * (10 - 15 * t + 6 * t**2)


def cut_faces(box: Array, bounds: Array) -> Array:
    """Return which faces of a box cut a part that has these bounds. All three arrays have shape (2, 3)."""
    tolerance = TOLERANCE * (box[1] - box[0])
    return np.array([bounds[0] < box[0] - tolerance, bounds[1] > box[1] + tolerance])


@dataclass(frozen=True, eq=False)
class Lattice:
    """A lattice in three dimensions. For a plane part it has a single layer of nodes along the third axis."""

    box: Array  # (2, 3): the lower and the upper corner
    counts: Sequence[int]  # the number of nodes along each axis
    is_cut: Array  # (2, 3): whether the lower and the upper face on each axis is cut

    @property
    def size(self) -> Array:
        return np.asarray(self.box[1] - self.box[0])

    @cached_property
    def nodes(self) -> Array:
        """Return the undisplaced nodes, with shape (*counts, 3)."""
        lines = (np.linspace(low, high, count) for low, high, count in zip(*self.box, self.counts, strict=True))
        return np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1)

    @cached_property
    def is_free(self) -> Array:
        """Return whether each node may move, with shape `counts`. Nodes on a cut face may not."""
        free = np.zeros(self.counts, bool)
        free[tuple(slice(int(a), n - int(b)) for a, b, n in zip(*self.is_cut, self.counts, strict=True))] = True
        return free

    def random_points(self, count: int) -> Array:
        """Return points all over the box, which are the same each time."""
        return np.asarray(self.box[0] + self.size * np.random.default_rng(0).random((count, 3)))

    def local_coordinates(self, points: Array) -> Array:
        """Return the points' coordinates in the box, from 0 at its lower corner to 1 at its upper corner."""
        return np.asarray((points - self.box[0]) / self.size)

    def fade_factors(self, points: Array, widths: Array | float = BLEND) -> Array:
        """Return the factor on each point's displacement: 1 well inside the box, and 0 on or beyond a cut face.

        `widths` is the fraction of the box over which it falls, either toward all faces or with shape (2, 3).
        """
        local, factor, widths = self.local_coordinates(points), np.ones(len(points)), np.broadcast_to(widths, (2, 3))
        for side, axis in np.argwhere(self.is_cut):
            factor *= smootherstep((1 - local[:, axis] if side else local[:, axis]) / widths[side, axis])
        return factor

    def bases(self, points: Array) -> list[Array]:
        """Return the Bernstein basis along each axis at the points, each with shape (points, nodes on that axis)."""
        local = self.local_coordinates(points).clip(-TOLERANCE, 1 + TOLERANCE)  # the polynomials soar outside the box
        return [bernstein(count - 1, local[:, axis]) for axis, count in enumerate(self.counts)]


def interpolate(bases: list[Array], displacements: Array) -> Array:
    """Return the points' displacements (n, 3), given `Lattice.bases` and the nodes' displacements (*counts, 3)."""
    x_basis, y_basis, z_basis = bases
    table, result = displacements.transpose(1, 2, 0, 3).reshape(-1, 3 * len(displacements)), np.empty((len(x_basis), 3))
    for start in range(0, len(x_basis), CHUNK):
        rows = slice(start, start + CHUNK)
        yz_sums = (y_basis[rows, :, None] * z_basis[rows, None]).reshape(-1, len(table)) @ table
        result[rows] = np.einsum("pi,pik->pk", x_basis[rows], yz_sums.reshape(len(yz_sums), -1, 3))
    return result


def accumulate(bases: list[Array], vectors: Array) -> Array:
    """Return each node's weighted sum (*counts, 3) of the points' vectors (n, 3). This transposes `interpolate`."""
    x_basis, y_basis, z_basis = bases
    counts = [basis.shape[1] for basis in bases]
    table = np.zeros((counts[1] * counts[2], counts[0] * 3))
    for start in range(0, len(x_basis), CHUNK):
        rows = slice(start, start + CHUNK)
        yz_weights = (y_basis[rows, :, None] * z_basis[rows, None]).reshape(-1, len(table))
        table += yz_weights.T @ (x_basis[rows, :, None] * vectors[rows, None]).reshape(len(yz_weights), -1)
    return table.reshape(counts[1], counts[2], counts[0], 3).transpose(2, 0, 1, 3)
