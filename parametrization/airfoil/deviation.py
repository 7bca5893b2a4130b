"""A section as given, plus a Bézier change of each side, normal to the chord. With no change it is the given one.

The change's own x is u²(2 − u). So its first height scales the nose, and the others lie along the chord. It is zero at
both ends, which leaves the chord and a blunt trailing edge as they were.
"""

import numpy as np

from parametrization.airfoil.bezier import SIDES
from parametrization.airfoil.section import Section
from parametrization.curves import Array, bernstein

FEWEST_POINTS = 160
POINTS_PER_HALF = 101
_U = np.linspace(0, 1, 2001)


class Deviation:
    def __init__(self, given: Section, control_points: int) -> None:
        self._degree = control_points - 1
        self.names = [f"{side}_y{k}" for side in SIDES for k in range(1, self._degree)]
        knots, parts = given.spline.x, -(-FEWEST_POINTS // len(given.points))
        t = np.interp(np.arange(parts * (len(knots) - 1) + 1) / parts, np.arange(len(knots)), knots)
        self._points = given.spline(t)
        self._points[::parts] = given.points
        chord = given.tail - given.nose
        self._normal = np.array([-chord[1], chord[0]])
        x, is_upper = (self._points - given.nose) @ chord / (chord @ chord), t < given.nose_parameter
        basis = self._basis(x / np.where(is_upper, x[0], x[-1]))
        self._moves = np.hstack([basis * is_upper[:, None], basis * ~is_upper[:, None]])
        self._halves = given.in_chord_axes(POINTS_PER_HALF)
        self._half_moves = [self._basis(half[:, 0] / half[-1, 0]) for half in self._halves]

    def _basis(self, x: Array) -> Array:
        u = np.interp(np.sqrt(x.clip(0, 1)), _U * np.sqrt(2 - _U), _U)
        return bernstein(self._degree, u)[:, 1:-1]

    def flattening(self, nose_radius: float) -> float:
        """The first height that would take all the thickness from a nose of this radius."""
        return float(2 * np.sqrt(nose_radius) / self._degree)

    def section(self, values: Array) -> Section:
        """`values` are in the order of `names`, over the chord."""
        upper, lower = (
            half + np.outer(moves @ own, [0, 1])
            for half, moves, own in zip(self._halves, self._half_moves, values.reshape(2, -1), strict=True)
        )
        return Section(self._points + np.outer(self._moves @ values, self._normal), halves=(upper, lower))
