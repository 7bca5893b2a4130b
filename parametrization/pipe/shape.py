"""One pipe: a straight lead, a smooth body and a second lead, from an inlet at the origin that faces along +x."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from parametrization.curves import Array, bernstein
from parametrization.pipe.section import area_share, on_square, rounded

COLUMNS = ("x", "y", "z", "width", "height", "squareness")


@dataclass(frozen=True)
class Stations:
    """Sections, each normal to the centre line. The width is level, toward `side`, which is to the flow's left."""

    centre: Array
    along: Array
    side: Array
    up: Array
    sizes: Array  # width and height
    squareness: Array
    pace: Array  # of the centre line in the body, over its parameter

    @property
    def area(self) -> Array:
        return self.sizes.prod(axis=1) * area_share(self.squareness)

    def placed(self, points: Array) -> Array:
        """In space, from (station, point, 2) in each section's plane."""
        return self.centre[:, None] + points[..., :1] * self.side[:, None] + points[..., 1:] * self.up[:, None]

    def outlines(self, eighths: Array) -> Array:
        """In each section's plane, at these eighths of the way around from the left."""
        return rounded(on_square(eighths), self.squareness[:, None]) * self.sizes[:, None] / 2

    def wall(self, eighths: Array) -> Array:
        return self.placed(self.outlines(eighths))


@dataclass(frozen=True)
class Pipe:
    control: Array  # of the body, as one Bézier curve in COLUMNS
    lead: float  # the straight length at each end
    leg: float  # the same of the plain part, whose friction a loss coefficient leaves out

    def stations(self, t: Array, beyond: Array | None = None) -> Stations:
        """The body is from 0 to 1, and each lead takes one more; or else they are so far `beyond` the body."""
        inside, degree = np.clip(t, 0, 1), len(self.control) - 1
        basis = bernstein(degree - 1, inside)
        before, after = basis @ self.control[:-1], basis @ self.control[1:]
        values, velocity = before + inside[:, None] * (after - before), degree * (after - before)[:, :3]
        pace = np.linalg.norm(velocity, axis=1)
        along = velocity / pace[:, None]
        x, y, z = along.T
        level = np.hypot(x, y).clip(1e-100)
        side, up = np.column_stack([-y, x, 0 * z]) / level[:, None], np.column_stack([-z * x, -z * y, level**2])
        centre = values[:, :3] + along * ((t - inside) * self.lead if beyond is None else beyond)[:, None]
        return Stations(centre, along, side, up / level[:, None], values[:, 3:5], values[:, 5].clip(0, 1), pace)

    def parameters(self, count: int) -> Array:
        """From port to port: so many on the body, and each lead's far end."""
        body = np.linspace(0, 1, count)
        return np.r_[-1, body, 2] if self.lead else body

    @cached_property
    def ports(self) -> Stations:
        return self.stations(np.array([-1.0, 2.0]))

    @cached_property
    def diameter(self) -> float:
        """The inlet's hydraulic diameter."""
        outline = self.ports.outlines(np.linspace(0, 8, 2049))[0]
        return float(4 * self.ports.area[0] / np.hypot(*np.diff(outline, axis=0).T).sum())

    @property
    def is_symmetric(self) -> bool:
        """About the plane z = 0."""
        return not self.control[:, 2].any()

    def scaled(self, factor: float) -> "Pipe":
        return Pipe(self.control * [*[factor] * 5, 1], self.lead * factor, self.leg * factor)
