"""An airfoil section as a loop of points, with its spline, its chord line and its main dimensions.

The tail is the middle of the trailing edge, and the nose is the point of the outline that is farthest from the tail. In
chord axes the nose is at (0, 0) and the tail at (1, 0).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline

from parametrization.curves import Array, Curve, cosine_spacing, cross, polygon_area


@dataclass(frozen=True)
class Section:
    """One airfoil section, which is a `Plane` shape.

    Attributes
    ----------
    points : array of shape (n, 2)
        The outline in Selig order: from the trailing edge over the upper side to the nose, and back along the lower
        side.
    sides : pair of Curve, optional
        The exact upper and lower curves, each from the nose, of a section that is made of two Bézier curves.
    halves : pair of arrays, optional
        The upper and lower points in chord axes, if they are known without fitting the spline. This saves time.
    """

    points: Array
    name: str = "section"
    sides: tuple[Curve, Curve] | None = None
    halves: tuple[Array, Array] | None = None
    breadth = 1.0  # the default extrusion depth

    @property
    def tail(self) -> Array:
        return np.asarray((self.points[0] + self.points[-1]) / 2)

    @cached_property
    def spline(self) -> CubicSpline:
        """Return the cubic spline through the points. Its parameter, from 0 to 1, is the length along the polygon."""
        lengths = np.r_[0, np.cumsum(np.hypot(*np.diff(self.points, axis=0).T))]
        return CubicSpline(lengths / lengths[-1], self.points)

    @cached_property
    def nose_parameter(self) -> float:
        """Return the spline's parameter at the nose, from a fine search around the farthest point."""
        knots = self.spline.x
        farthest = int(np.hypot(*(self.points - self.tail).T).argmax())
        t = np.linspace(knots[max(farthest - 1, 0)], knots[min(farthest + 1, len(knots) - 1)], 401)
        return float(t[np.hypot(*(self.spline(t) - self.tail).T).argmax()])

    @property
    def nose(self) -> Array:
        return np.asarray(self.spline(self.nose_parameter))

    @property
    def chord(self) -> float:
        return float(np.linalg.norm(self.tail - self.nose))

    @property
    def chord_angle(self) -> float:
        """Return the angle of the line from nose to tail, in degrees anticlockwise from the x axis."""
        return float(np.degrees(np.arctan2(*(self.tail - self.nose)[::-1])))

    @property
    def area(self) -> float:
        return polygon_area(self.points)

    def in_chord_axes(self, count: int = 200) -> tuple[Array, Array]:
        """Return the upper and the lower side in chord axes, each as `count` points from the nose."""
        nose, start = complex(*self.nose), self.nose_parameter
        sides = (self.spline(start + cosine_spacing(count) * (end - start)) @ [1, 1j] for end in (0, 1))
        upper, lower = ((side - nose) / (complex(*self.tail) - nose) for side in sides)
        return np.column_stack([upper.real, upper.imag]), np.column_stack([lower.real, lower.imag])

    def scale(self, unit: float, chord: float | None) -> float:
        """Return the factor that gives the section this chord, or 1 if none is given. `unit` does not matter."""
        if chord is None:
            return 1.0
        return chord / (1.0 if self.sides else self.chord)  # Bézier sides have unit chord by definition

    @cached_property
    def _surface(self) -> Curve:
        """Return the spline converted exactly to cubic Bézier segments."""
        tangents, third = self.spline(self.spline.x, 1), np.diff(self.spline.x)[:, None] / 3
        first, last = self.points[:-1], self.points[1:]
        return Curve(np.stack([first, first + third * tangents[:-1], last - third * tangents[1:], last], axis=1))

    def shaped_curves(self) -> dict[str, Curve]:
        """Return the "upper" and "lower" curves, each from the nose. A section of points alone has none."""
        if not self.halves:
            return dict(zip(("upper", "lower"), self.sides or (), strict=False))
        upper, lower = np.split(self._surface.control, [np.abs(self.spline.x - self.nose_parameter).argmin()])
        return {"upper": Curve(upper).reversed(), "lower": Curve(lower)}

    def outline(self) -> list[tuple[str, Curve]]:
        """Return the named curves of the outline in anticlockwise order, with a line across a blunt trailing edge."""
        if sides := self.shaped_curves():
            curves = [("upper", sides["upper"].reversed()), ("lower", sides["lower"])]
        else:
            curves = [("surface", self._surface)]
        if np.linalg.norm(self.points[0] - self.points[-1]) > 1e-9 * self.chord:
            curves.append(("trailing_edge", Curve.line(self.points[-1], self.points[0])))
        return curves


def interpolate_y(side: Array, x: Array) -> Array:
    """Return the y of one side at each `x`, given that side's points from the nose in chord axes.

    The interpolation is linear in √x, because a round nose is a straight line in that coordinate.
    """
    return np.interp(np.sqrt(x), np.sqrt(np.maximum.accumulate(side[:, 0]).clip(0)), side[:, 1])


def describe(section: Section) -> dict[str, float]:
    """Return the section's main dimensions by name, as `designopt inspect` shows them.

    Lengths other than the chord itself are fractions of the chord. Thickness and camber are measured normal to the
    chord.
    """
    x = np.linspace(0, 1, 1001)
    upper, lower = (interpolate_y(side, x) for side in section.in_chord_axes())
    thickness, camber = upper - lower, (upper + lower) / 2
    velocity, acceleration = (section.spline(section.nose_parameter, order) for order in (1, 2))
    nose_radius = np.linalg.norm(velocity) ** 3 / max(abs(cross(velocity, acceleration)), 1e-12)
    return {
        "thickness": float(thickness.max()),
        "thickness_at": float(x[thickness.argmax()]),
        "camber": float(camber[np.abs(camber).argmax()]),
        "camber_at": float(x[np.abs(camber).argmax()]),
        "nose_radius": float(nose_radius / section.chord),
        "trailing_edge_gap": float(np.linalg.norm(section.points[0] - section.points[-1]) / section.chord),
        "area": section.area / section.chord**2,
        "chord": section.chord,
        "chord_angle": section.chord_angle,
    }
