"""An airfoil as a loop of points, and what can be measured on it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline

from parametrization.curves import Array, Curve, cross


@dataclass(frozen=True)
class Section:
    """The points run from the trailing edge over the upper side to the nose, and back below."""

    points: Array
    name: str = "section"
    sides: tuple[Curve, Curve] | None = None  # the exact upper and lower curves, each from the nose
    halves: tuple[Array, Array] | None = None  # as `in_chord_axes` gives them, if that is known without the spline
    breadth = 1.0

    @property
    def tail(self) -> Array:
        return np.asarray((self.points[0] + self.points[-1]) / 2)

    @cached_property
    def spline(self) -> CubicSpline:
        """By length along the points, from 0 to 1."""
        lengths = np.r_[0, np.cumsum(np.hypot(*np.diff(self.points, axis=0).T))]
        return CubicSpline(lengths / lengths[-1], self.points)

    @cached_property
    def nose_parameter(self) -> float:
        """Of the point farthest from the tail."""
        knots = self.spline.x
        nearest = int(np.hypot(*(self.points - self.tail).T).argmax())
        t = np.linspace(knots[max(nearest - 1, 0)], knots[min(nearest + 1, len(knots) - 1)], 401)
        return float(t[np.hypot(*(self.spline(t) - self.tail).T).argmax()])

    @property
    def nose(self) -> Array:
        return np.asarray(self.spline(self.nose_parameter))

    @property
    def chord(self) -> float:
        return float(np.linalg.norm(self.tail - self.nose))

    @property
    def chord_angle(self) -> float:
        """Of the line from nose to tail, anticlockwise from x, in degrees."""
        return float(np.degrees(np.arctan2(*(self.tail - self.nose)[::-1])))

    @property
    def area(self) -> float:
        return float(cross(self.points, np.roll(self.points, -1, axis=0)).sum() / 2)

    def in_chord_axes(self, count: int = 200) -> tuple[Array, Array]:
        """Upper and lower points from the nose, which is at the origin, with the tail at (1, 0)."""
        share = (1 - np.cos(np.linspace(0, np.pi, count))) / 2
        nose, start = complex(*self.nose), self.nose_parameter
        sides = (self.spline(start + share * (end - start)) @ [1, 1j] for end in (0, 1))
        upper, lower = ((side - nose) / (complex(*self.tail) - nose) for side in sides)
        return np.column_stack([upper.real, upper.imag]), np.column_stack([lower.real, lower.imag])

    def scale(self, unit: float, chord: float | None) -> float:
        return 1.0 if chord is None else chord / (1.0 if self.sides else self.chord)

    @cached_property
    def _surface(self) -> Curve:
        """The spline, exactly."""
        handles, third = self.spline(self.spline.x, 1), np.diff(self.spline.x)[:, None] / 3
        first, last = self.points[:-1], self.points[1:]
        return Curve(np.stack([first, first + third * handles[:-1], last - third * handles[1:], last], axis=1))

    def shaped_curves(self) -> dict[str, Curve]:
        if not self.halves:
            return dict(zip(("upper", "lower"), self.sides or (), strict=False))
        upper, lower = np.split(self._surface.control, [np.abs(self.spline.x - self.nose_parameter).argmin()])
        return {"upper": Curve(upper).reversed(), "lower": Curve(lower)}

    def outline(self) -> list[tuple[str, Curve]]:
        if sides := self.shaped_curves():
            curves = [("upper", sides["upper"].reversed()), ("lower", sides["lower"])]
        else:
            curves = [("surface", self._surface)]
        if np.linalg.norm(self.points[0] - self.points[-1]) > 1e-9 * self.chord:
            curves.append(("trailing_edge", Curve.line(self.points[-1], self.points[0])))
        return curves


def heights(side: Array, x: Array) -> Array:
    """Interpolated in the root of x, in which a round nose is straight."""
    return np.interp(np.sqrt(x), np.sqrt(np.maximum.accumulate(side[:, 0]).clip(0)), side[:, 1])


def describe(section: Section) -> dict[str, float]:
    """Lengths are over the chord, and normal to it."""
    upper, lower = section.in_chord_axes()
    x = np.linspace(0, 1, 1001)
    thickness, camber = heights(upper, x) - heights(lower, x), (heights(upper, x) + heights(lower, x)) / 2
    velocity, acceleration = (section.spline(section.nose_parameter, order) for order in (1, 2))
    return {
        "thickness": float(thickness.max()),
        "thickness_at": float(x[thickness.argmax()]),
        "camber": float(camber[np.abs(camber).argmax()]),
        "camber_at": float(x[np.abs(camber).argmax()]),
        "nose_radius": float(
            np.linalg.norm(velocity) ** 3 / max(abs(cross(velocity, acceleration)), 1e-12) / section.chord
        ),
        "trailing_edge_gap": float(np.linalg.norm(section.points[0] - section.points[-1]) / section.chord),
        "area": section.area / section.chord**2,
        "chord": section.chord,
        "chord_angle": section.chord_angle,
    }
