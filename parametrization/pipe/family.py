"""The family of pipes that join a given inlet and outlet, and the design variables that choose one of them.

A pipe is a curved body between two straight ends. The inlet is at the origin and the flow enters along +x. The
baseline's centre line is a circular arc if `radius` is given, and a cubic curve to `outlet` otherwise. The variables
are control values of Bézier functions along the body:
- `shift1`, ... move the centre line to the right, and `lift1`, ... move it up.
- `width1`, ..., `height1`, ... and `squareness1`, ... set the cross-section.
- `bend_radius` widens the arc of an elbow, which shortens its straight ends.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from parametrization.checks import require
from parametrization.curves import Array, bernstein, cosine_spacing
from parametrization.pipe.shape import Pipe

DEGREE = 16  # of the body's Bézier curve; it is high enough to match a half circle to rounding error
MAX_CONTROL_POINTS = 10
_NODES = cosine_spacing(DEGREE + 1)  # the parameters at which that curve interpolates the body
_SECTION_KEYS = ("width", "height", "squareness")


class Range(NamedTuple):
    """The bounds of a design variable, and its value in the baseline design."""

    lower: float
    baseline: float
    upper: float


@dataclass(frozen=True, kw_only=True)
class Fitting:
    """A pipe fitting, such as an elbow, a diffuser or an S-duct. Its fields are keys of a case file.

    Lengths are in metres, except that `legs` and `reach` are multiples of the inlet's smaller dimension. The outlet has
    the inlet's cross-section unless `outlet_` keys are given.
    """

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
    legs: float = 0.0  # the straight length at each end
    control_points: int = 3  # the number of variables of each kind
    reach: float = 0.5  # how far a variable may move; for a width or a height, as a fraction of its baseline

    def __post_init__(self) -> None:
        width = max(self._ports[:, 0])
        require((self.radius is None) != (self.outlet is None), "give either radius, for an arc, or outlet = [x, y, z]")
        require(0 <= self.legs <= 100, "legs must be from 0 to 100: they are in diameters")
        require(0 < self.reach < 1, "reach must be between 0 and 1: it is in diameters")
        require(0 < self.control_points <= MAX_CONTROL_POINTS, f"control_points must be from 1 to {MAX_CONTROL_POINTS}")
        if self.radius is not None:
            require(self.radius > width / 2, f"radius, of the centre line, must exceed half the width ({width / 2:g})")
            require(self.radius <= 100 * width, "radius must be at most 100 widths: both are in metres")
            require(1 <= np.degrees(self._radians) <= 180, "angle must be from 1 to 180 degrees")
        if self.outlet is not None:
            require(len(self.outlet) == 3, "outlet must be three numbers, as [x, y, z]")
            require(abs(self._radians) <= np.pi, "angle must be from -180 to 180 degrees")
            start, end = self._body_ends
            distance = np.linalg.norm(end - start)
            require(distance > self._inlet_size / 10, "the outlet is too near the inlet, with these legs")
            require(np.linalg.norm(end) <= 300 * width, "the outlet must be within 300 widths: all are in metres")

    @cached_property
    def _ports(self) -> Array:
        """Return the width, height and squareness of the inlet and of the outlet, with shape (2, 3)."""
        inlet = self._port_section("", None)
        return np.array([inlet, self._port_section("outlet_", inlet)])

    def _port_section(self, prefix: str, default: list[float] | None) -> list[float]:
        """Return a port's width, height and squareness from the keys with this prefix, or else from `default`."""
        diameter, width, height, squareness = (getattr(self, prefix + key) for key in ("diameter", *_SECTION_KEYS))
        choose_one = f"give either {prefix}diameter, or {prefix}width and {prefix}height"
        if diameter is not None:
            require(width is None and height is None, choose_one)
            default = [diameter, diameter, 0]
        elif width is not None and height is not None:
            default = [width, height, 1]
        elif default is None or (width, height) != (None, None):
            raise ValueError(choose_one)
        port = [*default[:2], default[2] if squareness is None else squareness]
        require(min(port[:2]) > 0, f"the {prefix[:-1] or 'inlet'}'s sizes must be positive")
        require(max(port[:2]) <= 10 * min(port[:2]), f"{prefix}width and {prefix}height must be within a factor of 10")
        require(0 <= port[2] <= 1, f"{prefix}squareness must be from 0, for round, to 1")
        return port

    @property
    def _inlet_size(self) -> float:
        return float(min(self._ports[0, :2]))

    @property
    def _leg(self) -> float:
        return self.legs * self._inlet_size

    @property
    def _radians(self) -> float:
        """Return the angle from the inlet's direction to the outlet's. By default only an arc turns, by 90 degrees."""
        default = 90 if self.outlet is None else 0
        return float(np.radians(default if self.angle is None else self.angle))

    @property
    def _exit_direction(self) -> Array:
        return np.array([np.cos(self._radians), np.sin(self._radians), 0])

    @property
    def _body_ends(self) -> tuple[Array, Array]:
        """Return the points at which the body starts and ends, for a fitting that is given by `outlet`."""
        return np.array([self._leg, 0, 0]), np.array(self.outlet) - self._leg * self._exit_direction

    @cached_property
    def ranges(self) -> dict[str, Range]:
        """Return the range of each design variable by name, rounded to 12 digits. Numbers run from inlet to outlet."""
        count, reach, ranges = self.control_points, self.reach * self._inlet_size, {}
        if self.radius and self.legs and self._radians < 0.99 * np.pi:
            ranges["bend_radius"] = Range(self.radius, self.radius, self.radius + self._leg / np.tan(self._radians / 2))
        for name in ["shift", "lift"] if self.outlet and self.outlet[2] else ["shift"]:
            ranges |= {f"{name}{k + 1}": Range(-reach, 0, reach) for k in range(count)}
        for name, (first, last) in zip(_SECTION_KEYS, self._ports.T, strict=True):
            for k, value in enumerate(np.linspace(first, last, count + 2)[1:-1], start=1):
                lower, upper = (0, 1) if name == "squareness" else (value * (1 - self.reach), value * (1 + self.reach))
                ranges[f"{name}{k}"] = Range(lower, value, upper)
        return {name: Range(*(float(f"{value:.12g}") for value in values)) for name, values in ranges.items()}

    def pipe(self, design: Mapping[str, float]) -> Pipe:
        """Return the pipe for the values of the design variables, by name.

        The centre line's displacement has two zero control values at each end, so the ports keep their positions and
        directions.
        """

        def values(name: str) -> list[float]:
            return [design.get(f"{name}{k + 1}", 0) for k in range(self.control_points)]

        baseline_radius = self.radius or 0
        radius = design.get("bend_radius", baseline_radius) if "bend_radius" in self.ranges else baseline_radius
        lead = self._leg - (radius - baseline_radius) * np.tan(self._radians / 2)
        lead = float(lead) if lead > 1e-6 * self._inlet_size else 0.0
        degree = self.control_points + 3
        t = np.arange(2, degree - 1) / degree  # where each control value acts most
        dx, dy, _ = (self._centre_line(t + 1e-3, radius, lead) - self._centre_line(t - 1e-3, radius, lead)).T
        rightward = np.column_stack([dy, -dx]) / np.hypot(dx, dy).clip(1e-100)[:, None]
        offsets = np.column_stack([np.array(values("shift"))[:, None] * rightward, values("lift")])
        line = self._centre_line(_NODES, radius, lead) + bernstein(degree, _NODES)[:, 2:-2] @ offsets
        sizes = [_profile(self._ports[:, k], values(name)) for k, name in enumerate(_SECTION_KEYS)]
        return Pipe(np.linalg.solve(bernstein(DEGREE, _NODES), np.column_stack([line, *sizes])), lead, self._leg)

    def _centre_line(self, t: Array, radius: float, lead: float) -> Array:
        """Return points on the body's undisplaced centre line: an arc, or else the cubic that joins the ends."""
        if radius:
            angle = self._radians * t
            return np.column_stack([lead + radius * np.sin(angle), radius * (1 - np.cos(angle)), 0 * t])
        start, end = self._body_ends
        handle = np.linalg.norm(end - start) / 3 / np.cos(self._radians / 4) ** 2
        control = [start, start + np.array([handle, 0, 0]), end - handle * self._exit_direction, end]
        return bernstein(3, t) @ np.array(control)


def _profile(at_ports: Array, inner: list[float]) -> Array:
    """Return a width, height or squareness at `_NODES`, given its two port values and its inner control values.

    Equal port values are doubled, so that the wall meets the straight ends without a kink. Between unequal ports the
    baseline is a cone, which has a kink at each end.
    """
    first, last = at_ports
    repeats = 2 if first == last else 1
    control = np.r_[[first] * repeats, inner, [last] * repeats]
    return bernstein(len(control) - 1, _NODES) @ control
