"""Vary a given airfoil by adding a Bézier perturbation to each side, normal to the chord.

With all variables at zero the section is exactly the given one. A perturbation is a Bézier function of a parameter u,
which is tied to the chordwise position by x = u²(2 − u). So the first variable of a side scales the nose, and the
others act at stations along the chord. The perturbation is zero at both ends, which leaves the chord and a blunt
trailing edge unchanged.
"""

from math import ceil

import numpy as np

from parametrization.airfoil.bezier import SIDES
from parametrization.airfoil.section import Section
from parametrization.curves import Array, bernstein

MIN_POINTS = 160  # a coarser baseline is subdivided along its spline
POINTS_PER_HALF = 101  # on each side in chord axes, from which the section is measured
_U = np.linspace(0, 1, 2001)  # a table of u, for inverting x(u)


class Deviation:
    """The sections that differ from a baseline by one Bézier perturbation on each side.

    `control_points` counts each perturbation's two fixed ends too. `names` lists the variables, upper side first. A
    mode is the displacement of every point for a unit value of one variable.
    """

    def __init__(self, baseline: Section, control_points: int) -> None:
        self._degree = control_points - 1
        self.names = [f"{side}_y{k}" for side in SIDES for k in range(1, self._degree)]
        knots, subdivisions = baseline.spline.x, ceil(MIN_POINTS / len(baseline.points))
        t = np.interp(np.arange(subdivisions * (len(knots) - 1) + 1) / subdivisions, np.arange(len(knots)), knots)
        self._points = baseline.spline(t)
        self._points[::subdivisions] = baseline.points
        chord = baseline.tail - baseline.nose
        self._normal = np.array([-chord[1], chord[0]])
        x, is_upper = (self._points - baseline.nose) @ chord / (chord @ chord), t < baseline.nose_parameter
        basis = self._basis(x / np.where(is_upper, x[0], x[-1]))
        self._modes = np.hstack([basis * is_upper[:, None], basis * ~is_upper[:, None]])
        self._halves = baseline.in_chord_axes(POINTS_PER_HALF)
        self._half_modes = [self._basis(half[:, 0] / half[-1, 0]) for half in self._halves]

    def _basis(self, x: Array) -> Array:
        """Return the modes of one side at chordwise positions `x`, with shape (len(x), variables per side)."""
        u = np.interp(np.sqrt(x.clip(0, 1)), _U * np.sqrt(2 - _U), _U)
        return bernstein(self._degree, u)[:, 1:-1]

    def nose_collapse_height(self, nose_radius: float) -> float:
        """Return the size of a side's first variable that would flatten a nose of this radius."""
        return float(2 * np.sqrt(nose_radius) / self._degree)

    def section(self, values: Array) -> Section:
        """Return the perturbed section. `values` are fractions of the chord, in the order of `names`."""
        sides = zip(self._halves, self._half_modes, values.reshape(2, -1), strict=True)
        upper, lower = (half + np.outer(modes @ heights, [0, 1]) for half, modes, heights in sides)
        return Section(self._points + np.outer(self._modes @ values, self._normal), halves=(upper, lower))
