"""The structured mesh of a pipe: an O-grid in the cross-section, repeated at stations along the pipe.

An O-grid is a rectangular core of cells with rings of cells around it, which get thinner toward the wall. Its points
are numbered through the core first, and then ring by ring out to the wall.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from parametrization.curves import Array
from parametrization.meshing import PlaneMesh, polyline_edges, quadrilaterals
from parametrization.pipe.section import diagonal_coordinate, square_to_section
from parametrization.pipe.shape import Pipe, Stations

RING_FRACTION = 0.55  # the thickness of all rings together, as a fraction of the radius
GROWTH = 1.3  # roughly the largest ratio between the thicknesses of neighbouring rings


@dataclass(frozen=True)
class OGrid:
    """The topology and grading of an O-grid, which fits a cross-section of any size and squareness."""

    across: int  # the number of core cells in half the width
    up: int  # the number of core cells in half the height
    depths: tuple[float, ...]  # the distance of each ring's inner edge from the wall, where that of the core is 1
    is_half: bool  # whether only the half above the symmetry plane z = 0 is meshed

    @classmethod
    def for_pipe(cls, pipe: Pipe, wall_cell: float, refine: float, is_half: bool) -> "OGrid":
        """Return the grid for a pipe, with wall cells `wall_cell` diameters thick. `refine` scales the cell counts.

        The grid depends only on the inlet, which no design changes, so that the loss is a smooth function of the
        design.

        The counts are empirical. At a `refine` of 1, a round pipe has 5 core cells in each half and at least 8 rings. A
        flat section has more core cells along its longer side.
        """
        width, height = pipe.ports.sizes[0]
        across, up = (max(2, round(5 * refine * (width / height) ** power)) for power in (0.3, -0.3))
        first = min(wall_cell * pipe.diameter / float(_ring_thickness(pipe.ports.sizes[:1] / 2)[0, 0]), 0.4)
        rings = max(3, round(refine * max(8, np.log1p((GROWTH - 1) / first) / np.log(GROWTH))))
        depths = geometric_edges(1, first, rings) if first < 1 / rings else np.linspace(first, 1, rings)
        return cls(across, up, tuple(depths), is_half)

    @cached_property
    def _core(self) -> Array:
        """Return the core's points in the square from -1 to 1, with shape (across, up, 2)."""
        low = 0 if self.is_half else -self.up
        across, up = np.arange(-self.across, self.across + 1) / self.across, np.arange(low, self.up + 1) / self.up
        return np.stack(np.meshgrid(across, up, indexing="ij"), axis=-1)

    @cached_property
    def _rim(self) -> Array:
        """Return the indices of the core's outer points, anticlockwise."""
        index = np.arange(self._core[..., 0].size).reshape(self._core.shape[:2])
        return np.r_[index[-1], index[-2::-1, -1], index[0, -2::-1], index[1 : 0 if self.is_half else -1, 0]]

    @cached_property
    def plane(self) -> PlaneMesh:
        """Return the grid on the unit circle, with the boundary "wall", and "symmetry" if it is a half."""
        rows, columns, _ = self._core.shape
        rings = rows * columns + np.arange(len(self.depths) * len(self._rim)).reshape(len(self.depths), -1)
        rings = np.vstack([self._rim, rings])
        rings = rings if self.is_half else np.hstack([rings, rings[:, :1]])
        cells = np.vstack([quadrilaterals(rows, columns), rings.ravel()[quadrilaterals(*rings.shape)]])
        lines = {"wall": rings[-1]}
        if self.is_half:
            lines["symmetry"] = np.r_[rings[:0:-1, -1], np.arange(rows) * columns, rings[1:, 0]]
        return PlaneMesh(self.points(np.array([[2.0, 2.0]]), np.zeros(1))[0], {"quad": cells}, polyline_edges(lines))

    def points(self, sizes: Array, squareness: Array) -> Array:
        """Return the grid's points in the plane of each cross-section, with shape (sections, points, 2).

        `sizes` has the width and the height of each section. The core's sides are parabolas through `mid_side` and
        `corner`.
        """
        half, square = sizes / 2, self._core.reshape(-1, 2)
        thickness = _ring_thickness(half)
        mid_side = half - thickness
        corner = diagonal_coordinate(squareness)[:, None] * half - (0.6 + 0.4 * squareness[:, None]) * thickness
        core = square * (mid_side[:, None] + (corner - mid_side)[:, None] * square[:, ::-1] ** 2)
        wall = square_to_section(square[self._rim], squareness[:, None]) * half[:, None]
        rings = [wall + depth * (core[:, self._rim] - wall) for depth in (*self.depths[-2::-1], 0)]
        return np.concatenate([core, *rings], axis=1)


def _ring_thickness(half: Array) -> Array:
    """Return the thickness of all rings in each section, from a smooth minimum of its two half sizes."""
    return np.asarray(RING_FRACTION * np.mean(half**-4.0, axis=1, keepdims=True) ** -0.25)


def geometric_edges(length: float, first: float, count: int) -> Array:
    """Return the far edges of `count` cells that fill a length and grow geometrically from the size `first`."""
    from scipy.optimize import brentq  # noqa: PLC0415  # slow to import

    ratio = brentq(lambda r: first * np.sum(r ** np.arange(count)) - length, 0, max(2, length / first))
    edges = np.cumsum(ratio ** np.arange(count))
    return np.asarray(length * edges / edges[-1])


def body_cell_count(pipe: Pipe, refine: float) -> int:
    """Return the number of cells along the pipe's body. It depends only on the ports, which no design moves.

    The rule is empirical: 12 cells, 10 more for each radian of turn, and 3 more for each diameter between the ports,
    but from 32 to 120 in all. `refine` multiplies that.
    """
    ports = pipe.ports
    turn, span = np.arccos((ports.along[0] @ ports.along[1]).clip(-1, 1)), np.linalg.norm(ports.centre[1])
    return round(refine * float(np.clip(12 + 10 * turn + 3 * span / pipe.diameter, 32, 120)))


def uniform_stations(pipe: Pipe) -> Stations:
    """Return about evenly spaced cross-sections from the inlet to the outlet."""
    count = body_cell_count(pipe, 1)
    spacing = pipe.stations(np.linspace(0, 1, count)).arc_rate.mean() / count
    lead = np.linspace(0, 1, 1 + round(pipe.lead / spacing))[1:]
    t = np.r_[-lead[::-1], np.linspace(0, 1, count + 1), 1 + lead]
    t[[0, -1]] = -1, 2
    return pipe.stations(t)
