"""A pipe's structured mesh: rings of cells around a core, carried from station to station."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from parametrization.curves import Array
from parametrization.meshing import PlaneMesh, quadrilaterals
from parametrization.pipe.section import corner, rounded
from parametrization.pipe.shape import Pipe, Stations

RING = 0.55  # the rings' thickness, over the radius
GROWTH = 1.3  # from ring to ring, at most about


@dataclass(frozen=True)
class OGrid:
    """The core has twice so many cells across the width, and across the height unless it `is_half`, above z = 0."""

    across: int
    up: int
    depths: tuple[float, ...]  # of the rings' inner edges, from the wall, as shares of them all
    is_half: bool

    @classmethod
    def of(cls, pipe: Pipe, wall_cell: float, refine: float, is_half: bool) -> "OGrid":
        """No design changes it, so that a loss is smooth. The cells at the wall are so many diameters thick."""
        width, height = pipe.ports.sizes[0]
        across, up = (max(2, round(5 * refine * (width / height) ** power)) for power in (0.3, -0.3))
        first = min(wall_cell * pipe.diameter / float(_ring(pipe.ports.sizes[:1] / 2)[0, 0]), 0.4)
        rings = max(3, round(refine * max(8, np.log1p((GROWTH - 1) / first) / np.log(GROWTH))))
        depths = graded(1, first, rings) if first < 1 / rings else np.linspace(first, 1, rings)
        return cls(across, up, tuple(depths), is_half)

    @cached_property
    def _core(self) -> Array:
        """In the square from -1 to 1."""
        low = 0 if self.is_half else -self.up
        across, up = np.arange(-self.across, self.across + 1) / self.across, np.arange(low, self.up + 1) / self.up
        return np.stack(np.meshgrid(across, up, indexing="ij"), axis=-1)

    @cached_property
    def _rim(self) -> Array:
        """The core's outer points, anticlockwise."""
        number = np.arange(self._core[..., 0].size).reshape(self._core.shape[:2])
        return np.r_[number[-1], number[-2::-1, -1], number[0, -2::-1], number[1 : 0 if self.is_half else -1, 0]]

    @cached_property
    def plane(self) -> PlaneMesh:
        """On a circle."""
        rows, columns, _ = self._core.shape
        rings = rows * columns + np.arange(len(self.depths) * len(self._rim)).reshape(len(self.depths), -1)
        rings = np.vstack([self._rim, rings])
        rings = rings if self.is_half else np.hstack([rings, rings[:, :1]])
        cells = np.vstack([quadrilaterals(rows, columns), rings.ravel()[quadrilaterals(*rings.shape)]])
        lines = {"wall": rings[-1]}
        if self.is_half:
            lines["symmetry"] = np.r_[rings[:0:-1, -1], np.arange(rows) * columns, rings[1:, 0]]
        edges = {name: np.column_stack([line[:-1], line[1:]]) for name, line in lines.items()}
        return PlaneMesh(self.points(np.array([[2.0, 2.0]]), np.zeros(1))[0], {"quad": cells}, edges)

    def points(self, sizes: Array, squareness: Array) -> Array:
        """For each section, in its plane."""
        half, square = sizes / 2, self._core.reshape(-1, 2)
        middle = half - _ring(half)
        tip = corner(squareness)[:, None] * half - (0.6 + 0.4 * squareness[:, None]) * _ring(half)
        core = square * (middle[:, None] + (tip - middle)[:, None] * square[:, ::-1] ** 2)
        wall = rounded(square[self._rim], squareness[:, None]) * half[:, None]
        rings = [wall + depth * (core[:, self._rim] - wall) for depth in (*self.depths[-2::-1], 0)]
        return np.concatenate([core, *rings], axis=1)

    def layers(self, stations: Stations) -> Array:
        return stations.placed(self.points(stations.sizes, stations.squareness))


def _ring(half: Array) -> Array:
    """By a smooth least of the two sizes."""
    return np.asarray(RING * np.mean(half**-4.0, axis=1, keepdims=True) ** -0.25)


def graded(length: float, first: float, count: int) -> Array:
    """The far edges of so many cells, which grow by one ratio from the first."""
    from scipy.optimize import brentq  # noqa: PLC0415  # slow to import

    ratio = brentq(lambda r: first * np.sum(r ** np.arange(count)) - length, 0, max(2, length / first))
    edges = np.cumsum(ratio ** np.arange(count))
    return np.asarray(length * edges / edges[-1])


def body_cells(pipe: Pipe, refine: float) -> int:
    """From the ports alone, which no design moves."""
    ports = pipe.ports
    turn, span = np.arccos((ports.along[0] @ ports.along[1]).clip(-1, 1)), np.linalg.norm(ports.centre[1])
    return round(refine * float(np.clip(12 + 10 * turn + 3 * span / pipe.diameter, 32, 120)))


def port_to_port(pipe: Pipe) -> Stations:
    """Evenly spaced."""
    count = body_cells(pipe, 1)
    spacing = pipe.stations(np.linspace(0, 1, count)).pace.mean() / count
    lead = np.linspace(0, 1, 1 + round(pipe.lead / spacing))[1:]
    t = np.r_[-lead[::-1], np.linspace(0, 1, count + 1), 1 + lead]
    t[[0, -1]] = -1, 2
    return pipe.stations(t)
