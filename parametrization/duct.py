"""A plane duct: a straight leg along +x, a bend to the right with shaped walls, and a second leg."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Literal

import numpy as np

from parametrization.curves import Array, Curve, bernstein, cross

WALL_SAMPLES = 96
FIXED_AT_EACH_END = 2


@dataclass(frozen=True)
class Duct:
    """Each wall is three curves, from upstream to downstream: leg, bend, leg."""

    inner: tuple[Curve, Curve, Curve]
    outer: tuple[Curve, Curve, Curve]

    @property
    def width(self) -> float:
        return float(np.linalg.norm(self.outer[0].start - self.inner[0].start))

    @property
    def breadth(self) -> float:
        return self.width

    def scale(self, unit: float, chord: float | None) -> float:
        return 1 / unit

    def shaped_curves(self) -> dict[str, Curve]:
        return {"inner": self.inner[1], "outer": self.outer[1]}

    def outline(self) -> list[tuple[str, Curve]]:
        return [
            ("inlet", Curve.line(self.outer[0].start, self.inner[0].start)),
            *(("inner_wall", curve) for curve in self.inner),
            ("outlet", Curve.line(self.inner[2].end, self.outer[2].end)),
            *(("outer_wall", curve.reversed()) for curve in self.outer[::-1]),
        ]

    def walls(self, count: int = 133) -> tuple[Array, Array]:
        """Inner and outer points, from inlet to outlet."""
        t = np.linspace(0, 1, count)
        inner, outer = (np.vstack([a.start, bend.at(t), b.end]) for a, bend, b in (self.inner, self.outer))
        return inner, outer

    def bend_area(self) -> float:
        inner, outer = self.inner[1], self.outer[1]
        ends = cross(inner.end, outer.end) + cross(outer.start, inner.start)
        return inner.swept_area() - outer.swept_area() + float(ends) / 2

    @property
    def legs(self) -> tuple[float, float, float]:
        """The width and the legs' lengths, rounded so that all designs have the same."""
        lengths = (np.linalg.norm(leg.end - leg.start) for leg in self.inner[::2])
        width, inlet, outlet = (float(f"{value:.12g}") for value in (self.width, *lengths))
        return width, inlet, outlet

    @classmethod
    def straight(cls, width: float, inlet_leg: float, outlet_leg: float) -> "Duct":
        """Of two legs alone. A share of the second stands for the bend."""
        x = np.array([0, inlet_leg, inlet_leg + min(width, outlet_leg / 2), inlet_leg + outlet_leg])
        inner, outer = ([Curve.line(*pair) for pair in pairwise(np.column_stack([x, 0 * x + y]))] for y in (0, width))
        return cls((inner[0], inner[1], inner[2]), (outer[0], outer[1], outer[2]))

    def least_width(self) -> float:
        """The shortest way across the bend; negative if the walls cross."""
        inner, outer = (wall[1].sample(self._samples_per_segment) for wall in (self.inner, self.outer))
        across = outer - inner
        along = np.diff(inner + outer, axis=0)
        is_crossed = (cross(along, across[1:]) < -1e-12 * self.width**2).any()
        edge = np.diff(outer, axis=0)
        offset = inner[:, None] - outer[:-1]
        share = ((offset * edge).sum(axis=2) / np.maximum((edge**2).sum(axis=1), 1e-300)).clip(0, 1)
        gap = float(np.sqrt(((offset - share[..., None] * edge) ** 2).sum(axis=2).min()))
        return -float(np.hypot(*across.T).min()) if is_crossed else gap

    def least_wall_radius(self) -> float:
        curvatures = [np.abs(wall[1].curvature(self._samples_per_segment)).max() for wall in (self.inner, self.outer)]
        return float(1 / max(curvatures))

    @property
    def _samples_per_segment(self) -> int:
        return max(4, WALL_SAMPLES // len(self.inner[1].control))


@dataclass(frozen=True, kw_only=True)
class Bend:
    """A family of ducts. Its variables move the inner wall's points, then the outer's, away from the centre.

    The defaults are the bend of Lakafosis (2021). Lengths are in metres, and `radius` is the centre line's.
    """

    walls: Literal["spline", "bezier"] = "spline"
    width: float = 0.2
    radius: float = 0.3
    inlet_leg: float = 0.6
    outlet_leg: float = 0.6
    angle: float = 90.0
    control_points: int = 8  # that move, on each wall

    def __post_init__(self) -> None:
        for name in ("width", "inlet_leg", "outlet_leg"):
            if not getattr(self, name) > 0:
                raise ValueError(f"{name} must be positive")
        if not self.radius > self.width / 2:
            raise ValueError(f"radius, of the centre line, must exceed half the width ({self.width / 2:g})")
        if not 10 <= self.angle <= 180:
            raise ValueError("angle must be from 10 to 180 degrees")
        most = 40 if self.walls == "spline" else 16
        if not 1 <= self.control_points <= most:
            raise ValueError(f"control_points must be from 1 to {most} for {self.walls} walls")

    def duct(self, offsets: Array) -> Duct:
        inner, outer = np.reshape(offsets, (2, self.control_points))
        return Duct(self._wall(self.radius - self.width / 2, inner), self._wall(self.radius + self.width / 2, outer))

    def _wall(self, radius: float, offsets: Array) -> tuple[Curve, Curve, Curve]:
        points = radius * self._unit_arc + [self.inlet_leg, self.outlet_leg]
        moving = slice(FIXED_AT_EACH_END, -FIXED_AT_EACH_END)
        points[moving] += offsets[:, None] * self._outward[moving]
        bend = Curve.catmull_rom(points) if self.walls == "spline" else Curve.bezier(points)
        turn = np.radians(self.angle)
        outlet = points[-1] + self.outlet_leg * np.array([np.cos(turn), -np.sin(turn)])
        return Curve.line(points[0] - [self.inlet_leg, 0], points[0]), bend, Curve.line(points[-1], outlet)

    @cached_property
    def _outward(self) -> Array:
        return self._unit_arc / np.hypot(*self._unit_arc.T)[:, None]

    @cached_property
    def _unit_arc(self) -> Array:
        """Points on the arc for a spline; for a Bézier curve, the control points that fit it best."""
        count, turn = self.control_points + 2 * FIXED_AT_EACH_END, np.radians(self.angle)

        def arc(t: Array) -> Array:
            return np.column_stack([np.sin(turn * t), np.cos(turn * t)])

        points = arc(np.linspace(0, 1, count))
        if self.walls == "bezier":
            handle = turn / (count - 1)  # so that the wall leaves each leg along it
            points[1] = points[0] + [handle, 0]
            points[-2] = points[-1] - handle * np.array([np.cos(turn), -np.sin(turn)])
            t = np.linspace(0, 1, 200)
            basis = bernstein(count - 1, t)
            points[2:-2] += np.linalg.lstsq(basis[:, 2:-2], arc(t) - basis @ points)[0]
        return points
