"""A mesh's cells, for judging how far a change of its points has squashed the worst of them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from parametrization.curves import Array
from parametrization.morph.kernels import wedges, worst_corner


def _around(count: int, start: int = 0) -> list[list[int]]:
    return [[start + (k + step) % count for step in (0, 1, -1)] for k in range(count)]


def _prism(count: int) -> list[list[int]]:
    return [[*corner, (corner[0] + count) % (2 * count)] for corner in _around(count) + _around(count, count)]


# Each corner, then the points that its edges lead to
CORNERS = {
    "triangle": np.array([[0, 1, 2]]),
    "quad": np.array(_around(4)),
    "tetra": np.array([[0, 1, 2, 3]]),
    "pyramid": np.array([[*corner, 4] for corner in _around(4)]),
    "wedge": np.array(_prism(3)),
    "hexahedron": np.array(_prism(4)),
}
SIZES = {"line": 2} | {kind: int(corners.max()) + 1 for kind, corners in CORNERS.items()}


class Cells(Protocol):
    def __len__(self) -> int: ...

    def worst(self, old: Array, new: Array) -> float:
        """The least volume of a part of a cell over what it was. At 0 the cell turns inside out."""


@dataclass(frozen=True, eq=False)
class Elements:
    blocks: dict[str, Array]  # by kind

    def __len__(self) -> int:
        return sum(map(len, self.blocks.values()))

    def worst(self, old: Array, new: Array) -> float:
        return min(worst_corner(old, new, cells, CORNERS[kind]) for kind, cells in self.blocks.items())


@dataclass(frozen=True, eq=False)
class Polyhedra:
    first: Array  # the points as they were read
    starts: Array  # of each face, in `labels`
    labels: Array
    owners: Array
    neighbours: Array

    def __len__(self) -> int:
        return int(max(self.owners.max(), self.neighbours.max(initial=0))) + 1

    @cached_property
    def _scratch(self) -> Array:
        """Fresh memory of this size, for each design, would take as long as the sums."""
        return np.empty((len(self.labels), 2))

    def _wedges(self, points: Array) -> Array:
        return wedges(points, self.starts, self.labels, self.owners, self.neighbours, self._scratch)

    @cached_property
    def _inverses(self) -> Array:
        """Not a number for slivers, which a thin cell on a curved wall has even in a good mesh."""
        volumes, sizes = self._wedges(self.first), np.diff(self.starts)
        least = 0.2 * np.add.reduceat(np.abs(volumes), self.starts[:-1]) / sizes[:, None]
        volumes[volumes <= least.repeat(sizes, axis=0)] = np.nan
        return np.asarray(1 / volumes)

    def worst(self, old: Array, new: Array) -> float:
        inverses = self._inverses  # first, as they too pass through the scratch
        ratios = self._wedges(new)
        ratios *= inverses
        return float(np.fmin.reduce(ratios, axis=None))
