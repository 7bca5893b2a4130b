"""The shape of one pipe: a straight inlet end, a smooth body and a straight outlet end.

The inlet is at the origin, the flow enters along +x, and z is up. The two openings are called ports. A station is a
cross-section at a parameter t: the body runs from t = 0 to 1, the inlet is at -1 and the outlet at 2. A position around
a cross-section is given in eighths of a turn, from the left of the flow over the top.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from parametrization.curves import Array, bernstein
from parametrization.pipe.section import area_fraction, on_square, square_to_section

COLUMNS = ("x", "y", "z", "width", "height", "squareness")


@dataclass(frozen=True)
class Stations:
    """Cross-sections normal to the centre line. Every array has one row for each station.

    Attributes
    ----------
    centre : array of shape (n, 3)
        The point on the centre line.
    along, side, up : arrays of shape (n, 3)
        Unit vectors: the direction of the flow, the horizontal direction to its left, and the normal to both.
    sizes : array of shape (n, 2)
        The width along `side` and the height along `up`.
    squareness : array of shape (n,)
        From 0 for an ellipse to 1 for a rectangle.
    arc_rate : array of shape (n,)
        The body's arc length per unit of t. Outside the body it is the value at the nearest end of the body.
    """

    centre: Array
    along: Array
    side: Array
    up: Array
    sizes: Array
    squareness: Array
    arc_rate: Array

    @property
    def area(self) -> Array:
        return self.sizes.prod(axis=1) * area_fraction(self.squareness)

    def to_global(self, points: Array) -> Array:
        """Return the positions in space of points with shape (stations, points, 2) in the sections' planes."""
        return self.centre[:, None] + points[..., :1] * self.side[:, None] + points[..., 1:] * self.up[:, None]

    def outlines(self, eighths: Array) -> Array:
        """Return points on each section's outline in its own plane, with shape (stations, points, 2)."""
        return square_to_section(on_square(eighths), self.squareness[:, None]) * self.sizes[:, None] / 2

    def wall(self, eighths: Array) -> Array:
        """Return points on the wall in space, with shape (stations, points, 3)."""
        return self.to_global(self.outlines(eighths))


@dataclass(frozen=True)
class Pipe:
    """One pipe, whose body is a single Bézier curve in position, width, height and squareness."""

    control: Array  # the body's control points, with one column for each of COLUMNS
    lead: float  # the straight length at each end
    leg: float  # that length in the baseline design; the loss coefficient leaves out its friction

    def stations(self, t: Array, beyond: Array | None = None) -> Stations:
        """Return the cross-sections at parameters `t`.

        If `beyond` is given, it is each station's signed distance from the nearest end of the body, in place of the
        distance that `t` implies. A solver uses it to extend the straight ends.
        """
        inside, degree = np.clip(t, 0, 1), len(self.control) - 1
        basis = bernstein(degree - 1, inside)
        before, after = basis @ self.control[:-1], basis @ self.control[1:]
        values, velocity = before + inside[:, None] * (after - before), degree * (after - before)[:, :3]
        arc_rate = np.linalg.norm(velocity, axis=1)
        along = velocity / arc_rate[:, None]
        x, y, z = along.T
        horizontal = np.hypot(x, y).clip(1e-100)
        side = np.column_stack([-y, x, 0 * z]) / horizontal[:, None]
        up = np.column_stack([-z * x, -z * y, horizontal**2]) / horizontal[:, None]
        centre = values[:, :3] + along * ((t - inside) * self.lead if beyond is None else beyond)[:, None]
        return Stations(centre, along, side, up, values[:, 3:5], values[:, 5].clip(0, 1), arc_rate)

    def parameters(self, count: int) -> Array:
        """Return `count` evenly spaced values of t on the body, and those of the ports if the ends have a length."""
        body = np.linspace(0, 1, count)
        return np.r_[-1, body, 2] if self.lead else body

    @cached_property
    def ports(self) -> Stations:
        """Return the two cross-sections at the inlet and the outlet."""
        return self.stations(np.array([-1.0, 2.0]))

    @cached_property
    def diameter(self) -> float:
        """Return the hydraulic diameter of the inlet."""
        outline = self.ports.outlines(np.linspace(0, 8, 2049))[0]
        return float(4 * self.ports.area[0] / np.hypot(*np.diff(outline, axis=0).T).sum())

    @property
    def is_symmetric(self) -> bool:
        """Return whether the pipe is symmetric about the plane z = 0."""
        return not self.control[:, 2].any()

    def scaled(self, factor: float) -> "Pipe":
        """Return the pipe with all its lengths multiplied by a factor."""
        return Pipe(self.control * [*[factor] * 5, 1], self.lead * factor, self.leg * factor)
