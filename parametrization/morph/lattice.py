"""A Bézier lattice in a box (Sederberg and Parry 1986), and how it carries the points inside."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from parametrization.curves import Array, bernstein

BLEND = 0.1  # of the box: over this the movement fades out toward a face that cuts the part
SLACK = 1e-3  # of the box: a part that sticks out no further counts as inside
CHUNK = 20_000  # points, whose products fit the processor's cache


def ramp(share: Array) -> Array:
    """From 0 to 1, with neither slope nor curvature at its ends."""
    t = np.clip(share, 0, 1)
    return t**3 * (10 - 15 * t + 6 * t**2)


@dataclass(frozen=True, eq=False)
class Lattice:
    """All is in three dimensions. Along a plane part's third axis there is one layer of points."""

    box: Array  # the lower corner and the upper
    counts: Sequence[int]
    is_cut: Array  # likewise, for each face: whether some of the part lies beyond it

    @classmethod
    def over(cls, points: Array, box: Array, counts: Sequence[int]) -> "Lattice":
        slack = SLACK * (box[1] - box[0])
        return cls(box, counts, np.array([points.min(axis=0) < box[0] - slack, points.max(axis=0) > box[1] + slack]))

    @property
    def size(self) -> Array:
        return np.asarray(self.box[1] - self.box[0])

    @cached_property
    def nodes(self) -> Array:
        lines = (np.linspace(low, high, count) for low, high, count in zip(*self.box, self.counts, strict=True))
        return np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1)

    @cached_property
    def is_free(self) -> Array:
        """Of each node. Those on a face that cuts the part stay."""
        free = np.zeros(self.counts, bool)
        free[tuple(slice(int(a), n - int(b)) for a, b, n in zip(*self.is_cut, self.counts, strict=True))] = True
        return free

    def shares(self, points: Array) -> Array:
        return np.asarray((points - self.box[0]) / self.size)

    def fading(self, points: Array) -> Array:
        """The factor on each point's movement: 0 outside the box."""
        shares, factor = self.shares(points), np.ones(len(points))
        for side, axis in np.argwhere(self.is_cut):
            factor *= ramp((1 - shares[:, axis] if side else shares[:, axis]) / BLEND)
        return factor

    def bases(self, points: Array) -> list[Array]:
        return [bernstein(count - 1, column) for count, column in zip(self.counts, self.shares(points).T, strict=True)]


def carried(bases: list[Array], moves: Array) -> Array:
    """The points' movements, for these of the nodes."""
    first, second, third = bases
    table, found = moves.transpose(1, 2, 0, 3).reshape(-1, 3 * len(moves)), np.empty((len(first), 3))
    for start in range(0, len(first), CHUNK):
        rows = slice(start, start + CHUNK)
        across = (second[rows, :, None] * third[rows, None]).reshape(-1, len(table)) @ table
        found[rows] = np.einsum("pi,pik->pk", first[rows], across.reshape(len(across), -1, 3))
    return found
