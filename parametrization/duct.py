"""A two-dimensional duct: a straight leg along +x, a bend to the right with shaped walls, and a second leg.

`Duct` is one shape, and `Bend` makes ducts from design variables. The inner wall is the one nearer to the bend's
centre. Lengths are in metres.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Literal

import numpy as np

from parametrization.checks import require
from parametrization.curves import Array, Curve, bernstein, cross

WALL_SAMPLES = 96  # about this many points on each wall of the bend are used to measure it
FIXED_AT_EACH_END = 2  # control points of a wall that do not move, so that it meets each leg smoothly


@dataclass(frozen=True)
class Duct:
    """One duct, which is a `Plane` shape. Each wall is three curves in flow order: inlet leg, bend and outlet leg."""

    inner: tuple[Curve, Curve, Curve]
    outer: tuple[Curve, Curve, Curve]

    @property
    def width(self) -> float:
        """Return the width at the inlet."""
        return float(np.linalg.norm(self.outer[0].start - self.inner[0].start))

    @property
    def breadth(self) -> float:
        """Return the default extrusion depth, which makes the inlet square."""
        return self.width

    def scale(self, unit: float, chord: float | None) -> float:
        """Return the factor from metres to a unit that is `unit` metres long. A duct has no chord."""
        return 1 / unit

    def shaped_curves(self) -> dict[str, Curve]:
        """Return the two walls of the bend, by name."""
        return {"inner": self.inner[1], "outer": self.outer[1]}

    def outline(self) -> list[tuple[str, Curve]]:
        """Return the curves around the fluid in anticlockwise order, each with the name of its boundary."""
        return [
            ("inlet", Curve.line(self.outer[0].start, self.inner[0].start)),
            *(("inner_wall", curve) for curve in self.inner),
            ("outlet", Curve.line(self.inner[2].end, self.outer[2].end)),
            *(("outer_wall", curve.reversed()) for curve in self.outer[::-1]),
        ]

    def walls(self, count: int = 133) -> tuple[Array, Array]:
        """Return the inner and the outer wall as polylines from inlet to outlet, with `count` points on the bend."""
        t = np.linspace(0, 1, count)
        inner, outer = (np.vstack([a.start, bend.at(t), b.end]) for a, bend, b in (self.inner, self.outer))
        return inner, outer

    def bend_area(self) -> float:
        """Return the area between the walls of the bend, without the legs."""
        inner, outer = self.inner[1], self.outer[1]
        ends = cross(inner.end, outer.end) + cross(outer.start, inner.start)
        return inner.swept_area() - outer.swept_area() + float(ends) / 2

    @property
    def legs(self) -> tuple[float, float, float]:
        """Return (width, inlet leg's length, outlet leg's length). Despite the name, the width comes first.

        They are rounded, so that all designs of one `Bend` give exactly the same numbers.
        """
        lengths = (np.linalg.norm(leg.end - leg.start) for leg in self.inner[::2])
        width, inlet, outlet = (float(f"{value:.12g}") for value in (self.width, *lengths))
        return width, inlet, outlet

    @classmethod
    def straight(cls, width: float, inlet_leg: float, outlet_leg: float) -> "Duct":
        """Return a straight duct as long as the two legs. The start of the outlet leg stands for the bend."""
        x = np.array([0, inlet_leg, inlet_leg + min(width, outlet_leg / 2), inlet_leg + outlet_leg])
        inner, outer = ([Curve.line(*pair) for pair in pairwise(np.column_stack([x, 0 * x + y]))] for y in (0, width))
        return cls((inner[0], inner[1], inner[2]), (outer[0], outer[1], outer[2]))

    def min_width(self) -> float:
        """Return the shortest distance between the walls of the bend, or a negative number if they cross."""
        inner, outer = (wall[1].sample(self._samples_per_segment) for wall in (self.inner, self.outer))
        across, along = outer - inner, np.diff(inner + outer, axis=0)
        if (cross(along, across[1:]) < -1e-12 * self.width**2).any():
            return -float(np.hypot(*across.T).min())
        edge, offset = np.diff(outer, axis=0), inner[:, None] - outer[:-1]  # each inner point against each outer edge
        fraction = ((offset * edge).sum(axis=2) / np.maximum((edge**2).sum(axis=1), 1e-300)).clip(0, 1)
        return float(np.sqrt(((offset - fraction[..., None] * edge) ** 2).sum(axis=2).min()))

    def min_wall_radius(self) -> float:
        """Return the smallest radius of curvature on either wall of the bend."""
        curvatures = [np.abs(wall[1].curvature(self._samples_per_segment)).max() for wall in (self.inner, self.outer)]
        return float(1 / max(curvatures))

    @property
    def _samples_per_segment(self) -> int:
        return max(4, WALL_SAMPLES // len(self.inner[1].control))


@dataclass(frozen=True, kw_only=True)
class Bend:
    """A family of ducts, whose variables move the walls' control points radially from a circular bend.

    The defaults are the bend of Lakafosis (2021). `radius` is that of the centre line, and `angle` is in degrees. A
    "spline" wall passes through its control points, and a "bezier" wall is one Bézier curve.
    """

    walls: Literal["spline", "bezier"] = "spline"
    width: float = 0.2
    radius: float = 0.3
    inlet_leg: float = 0.6
    outlet_leg: float = 0.6
    angle: float = 90.0
    control_points: int = 8  # the number that move, on each wall

    def __post_init__(self) -> None:
        for name in ("width", "inlet_leg", "outlet_leg"):
            require(getattr(self, name) > 0, f"{name} must be positive")
        half = self.width / 2
        require(self.radius > half, f"radius, of the centre line, must exceed half the width ({half:g})")
        require(10 <= self.angle <= 180, "angle must be from 10 to 180 degrees")
        limit = 40 if self.walls == "spline" else 16
        require(1 <= self.control_points <= limit, f"control_points must be from 1 to {limit} for {self.walls} walls")

    def duct(self, offsets: Array) -> Duct:
        """Return the duct for these offsets away from the bend's centre: the inner wall's, then the outer's."""
        inner, outer = np.reshape(offsets, (2, self.control_points))
        return Duct(self._wall(self.radius - self.width / 2, inner), self._wall(self.radius + self.width / 2, outer))

    def _wall(self, radius: float, offsets: Array) -> tuple[Curve, Curve, Curve]:
        """Return one wall's inlet leg, bend and outlet leg. The bend's centre is at (inlet_leg, outlet_leg)."""
        points = radius * self._unit_arc + [self.inlet_leg, self.outlet_leg]
        moving = slice(FIXED_AT_EACH_END, -FIXED_AT_EACH_END)
        outward = self._unit_arc / np.hypot(*self._unit_arc.T)[:, None]
        points[moving] += offsets[:, None] * outward[moving]
        bend = Curve.catmull_rom(points) if self.walls == "spline" else Curve.bezier(points)
        turn = np.radians(self.angle)
        outlet = points[-1] + self.outlet_leg * np.array([np.cos(turn), -np.sin(turn)])
        return Curve.line(points[0] - [self.inlet_leg, 0], points[0]), bend, Curve.line(points[-1], outlet)

    @cached_property
    def _unit_arc(self) -> Array:
        """Return the control points of an unmoved wall of radius 1 around the origin.

        For a spline they lie on the arc. For a Bézier curve they are the least-squares fit to the arc.
        """
        count, turn = self.control_points + 2 * FIXED_AT_EACH_END, np.radians(self.angle)

        def arc(t: Array) -> Array:
            return np.column_stack([np.sin(turn * t), np.cos(turn * t)])

        points = arc(np.linspace(0, 1, count))
        if self.walls == "bezier":
            handle = turn / (count - 1)  # the wall is tangent to each leg
            points[1] = points[0] + [handle, 0]
            points[-2] = points[-1] - handle * np.array([np.cos(turn), -np.sin(turn)])
            t = np.linspace(0, 1, 200)
            basis = bernstein(count - 1, t)
            points[2:-2] += np.linalg.lstsq(basis[:, 2:-2], arc(t) - basis @ points)[0]
        return points
