"""A section with a plain, sealed flap, which turns about a hinge midway between the two sides."""

from dataclasses import dataclass

import numpy as np

from parametrization.airfoil.section import Section
from parametrization.curves import Array

MIN_BLEND = 0.02  # chords on either side of the hinge, over which the surface bends
POINTS = 601


@dataclass(frozen=True, kw_only=True)
class FlappedSection(Section):
    """A section whose coefficients still refer to the nose, the tail and the chord of the `plain` one."""

    plain: Section

    @property
    def nose(self) -> Array:
        return self.plain.nose

    @property
    def tail(self) -> Array:
        return self.plain.tail


def deflect_flap(section: Section, angle: float, hinge: float) -> Section:
    """Return the section with its flap `angle` degrees down. The hinge lies `hinge` chords behind the nose along x.

    The corners at the hinge are rounded, so that the panels, and with them the results, follow the angle smoothly.
    """
    if not angle:
        return section
    parameters = np.interp(np.linspace(0, 1, POINTS), np.linspace(0, 1, len(section.points)), section.spline.x)
    parameters = (parameters + np.linspace(0, 1, POINTS)) / 2  # some files have few points around the hinge
    points, nose = (
        (section.spline(parameters) - section.nose) @ [1, 1j] / section.chord,
        parameters < section.nose_parameter,
    )
    upper, lower = (
        np.interp(hinge, np.maximum.accumulate(side.real), side.imag) for side in (points[nose][::-1], points[~nose])
    )
    centre, turn = hinge + 0.5j * (upper + lower), np.radians(angle)
    blend = max(MIN_BLEND, 0.75 * abs((upper - lower) * turn))  # or the inner side would fold
    shares = (0.5 + (points.real - hinge) / (2 * blend)).clip(0, 1)
    points = centre + (points - centre) * np.exp(-1j * turn * shares**2 * (3 - 2 * shares))
    return FlappedSection(section.nose + section.chord * np.c_[points.real, points.imag], section.name, plain=section)
