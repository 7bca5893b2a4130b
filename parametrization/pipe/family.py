"""The pipes that join two given ports."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from parametrization.curves import Array, bernstein
from parametrization.pipe.shape import Pipe

DEGREE = 16  # at which a Bézier curve is a half circle, to rounding error
MOST_CONTROL_POINTS = 10
_NODES = (1 - np.cos(np.linspace(0, np.pi, DEGREE + 1))) / 2
_SIZES = ("width", "height", "squareness")


@dataclass(frozen=True)
class Range:
    lower: float
    plain: float
    upper: float


@dataclass(frozen=True, kw_only=True)
class Fitting:
    """Lengths are in metres, but `legs` and `reach` are in the inlet's smaller size."""

    diameter: float | None = None
    width: float | None = None
    height: float | None = None
    squareness: float | None = None  # 0 for an ellipse, 1 for a rectangle
    outlet_diameter: float | None = None
    outlet_width: float | None = None
    outlet_height: float | None = None
    outlet_squareness: float | None = None
    radius: float | None = None  # of the centre line's arc
    outlet: list[float] | None = None  # the port's centre, in place of a radius
    angle: float | None = None  # degrees to the left
    legs: float = 0.0
    control_points: int = 3
    reach: float = 0.5

    def __post_init__(self) -> None:
        width = max(self._ports[:, 0])
        _check((self.radius is None) != (self.outlet is None), "give either radius, for an arc, or outlet = [x, y, z]")
        _check(0 <= self.legs <= 100, "legs must be from 0 to 100: they are in diameters")
        _check(0 < self.reach < 1, "reach must be between 0 and 1: it is in diameters")
        _check(
            1 <= self.control_points <= MOST_CONTROL_POINTS, f"control_points must be from 1 to {MOST_CONTROL_POINTS}"
        )
        if self.radius is not None:
            _check(self.radius > width / 2, f"radius, of the centre line, must exceed half the width ({width / 2:g})")
            _check(self.radius <= 100 * width, "radius must be at most 100 widths: both are in metres")
            _check(1 <= np.degrees(self._turn) <= 180, "angle must be from 1 to 180 degrees")
        if self.outlet is not None:
            _check(len(self.outlet) == 3, "outlet must be three numbers, as [x, y, z]")
            _check(abs(self._turn) <= np.pi, "angle must be from -180 to 180 degrees")
            start, end = self._ends
            _check(np.linalg.norm(end - start) > self._size / 10, "the outlet is too near the inlet, with these legs")
            _check(np.linalg.norm(end) <= 300 * width, "the outlet must be within 300 widths: all are in metres")

    @cached_property
    def _ports(self) -> Array:
        """A row of _SIZES for each."""
        inlet = self._port("", None)
        return np.array([inlet, self._port("outlet_", inlet)])

    def _port(self, prefix: str, usual: list[float] | None) -> list[float]:
        diameter, width, height, squareness = (getattr(self, prefix + key) for key in ("diameter", *_SIZES))
        either = f"give either {prefix}diameter, or {prefix}width and {prefix}height"
        if diameter is not None:
            _check(width is None and height is None, either)
            usual = [diameter, diameter, 0]
        elif width is not None and height is not None:
            usual = [width, height, 1]
        elif usual is None or (width, height) != (None, None):
            raise ValueError(either)
        port = [*usual[:2], usual[2] if squareness is None else squareness]
        _check(min(port[:2]) > 0, f"the {prefix[:-1] or 'inlet'}'s sizes must be positive")
        _check(max(port[:2]) <= 10 * min(port[:2]), f"{prefix}width and {prefix}height must be within a factor of 10")
        _check(0 <= port[2] <= 1, f"{prefix}squareness must be from 0, for round, to 1")
        return port

    @property
    def _size(self) -> float:
        return float(min(self._ports[0, :2]))

    @property
    def _leg(self) -> float:
        return self.legs * self._size

    @property
    def _turn(self) -> float:
        return float(np.radians(90 * (self.outlet is None) if self.angle is None else self.angle))

    @property
    def _leaving(self) -> Array:
        return np.array([np.cos(self._turn), np.sin(self._turn), 0])

    @property
    def _ends(self) -> tuple[Array, Array]:
        return np.array([self._leg, 0, 0]), np.array(self.outlet) - self._leg * self._leaving

    @cached_property
    def ranges(self) -> dict[str, Range]:
        """Of the variables. Those of a size or the squareness are its control values, from inlet to outlet."""
        count, found = self.control_points, {}
        if self.radius and self.legs and self._turn < 0.99 * np.pi:
            found["bend_radius"] = Range(self.radius, self.radius, self.radius + self._leg / np.tan(self._turn / 2))
        for name in ["shift", "lift"] if self.outlet and self.outlet[2] else ["shift"]:
            reach = self.reach * self._size
            found |= {f"{name}{k + 1}": Range(-reach, 0, reach) for k in range(count)}
        for name, (first, last) in zip(_SIZES, self._ports.T, strict=True):
            for k, plain in enumerate(np.linspace(first, last, count + 2)[1:-1], start=1):
                lower, upper = (0, 1) if name == "squareness" else (plain * (1 - self.reach), plain * (1 + self.reach))
                found[f"{name}{k}"] = Range(lower, plain, upper)
        return {name: Range(*(float(f"{v:.12g}") for v in (r.lower, r.plain, r.upper))) for name, r in found.items()}

    def pipe(self, design: Mapping[str, float]) -> Pipe:
        def inner(name: str) -> list[float]:
            return [design.get(f"{name}{k + 1}", 0) for k in range(self.control_points)]

        radius = design.get("bend_radius", self.radius or 0) if "bend_radius" in self.ranges else self.radius or 0
        lead = self._leg - (radius - (self.radius or 0)) * np.tan(self._turn / 2)
        lead = float(lead) if lead > 1e-6 * self._size else 0.0
        degree = self.control_points + 3
        places = np.arange(2, degree - 1) / degree
        x, y, _ = (self._line(places + 1e-3, radius, lead) - self._line(places - 1e-3, radius, lead)).T
        rightward = np.column_stack([y, -x]) / np.hypot(x, y).clip(1e-100)[:, None]
        moves = np.column_stack([np.array(inner("shift"))[:, None] * rightward, inner("lift")])
        line = self._line(_NODES, radius, lead) + bernstein(degree, _NODES)[:, 2:-2] @ moves
        sizes = [_profile(first, last, inner(name)) for name, (first, last) in zip(_SIZES, self._ports.T, strict=True)]
        return Pipe(np.linalg.solve(bernstein(DEGREE, _NODES), np.column_stack([line, *sizes])), lead, self._leg)

    def _line(self, t: Array, radius: float, lead: float) -> Array:
        """The body's plain centre line: an arc, or else the cubic that joins the two legs."""
        if radius:
            turned = self._turn * t
            return np.column_stack([lead + radius * np.sin(turned), radius * (1 - np.cos(turned)), 0 * t])
        start, end = self._ends
        handle = np.linalg.norm(end - start) / 3 / np.cos(self._turn / 4) ** 2
        return bernstein(3, t) @ np.array([start, start + np.array([handle, 0, 0]), end - handle * self._leaving, end])


def _profile(first: float, last: float, inner: list[float]) -> Array:
    """It meets equal ports without a kink. Between others the plain part is a cone, which has one."""
    held = 2 if first == last else 1
    control = np.r_[[first] * held, inner, [last] * held]
    return bernstein(len(control) - 1, _NODES) @ control


def _check(condition: object, message: str) -> None:
    if not condition:
        raise ValueError(message)
