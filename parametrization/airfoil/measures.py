"""The geometric measures of an airfoil section that a case may constrain.

Lengths are fractions of the chord. A side is an array of points from the nose at (0, 0) to the tail at (1, 0).
"""

import numpy as np

from parametrization.airfoil.section import Section, describe, interpolate_y
from parametrization.curves import Array, cross

STATIONS = np.arange(10, 100, 10)  # in percent of chord, for the measures thickness_10 to thickness_90
_X = np.r_[STATIONS / 100, (1 - np.cos(np.linspace(0.15, np.pi - 0.15, 60))) / 2]  # where thickness is sampled
_REFERENCE_THICKNESS = 2 * np.sqrt(_X) * (1 - _X)  # round at the nose and a wedge at the tail
NOSE_POINT = 3  # the index of the point in each of `Section.halves` that is about 0.002 chords from the nose
MIN_CURVATURE = 0.05  # a smaller curvature, times the chord, does not count toward a reversal


def measure_section(section: Section) -> dict[str, float]:
    """Return a section's measures by name.

    `least_thickness` is the minimum of the thickness divided by 2√x (1 − x), so it is negative if the sides cross
    anywhere. `wedge_angle` is the angle between the sides at the trailing edge, in degrees. The sides come from the
    section's Bézier curves or its stored halves if it has them, because fitting its spline is slower.
    """
    if section.sides:
        upper, lower = (section.points[len(section.points) // 2 :: -1], section.points[len(section.points) // 2 :])
        nose_radius = min(_bezier_nose_radius(side.control[0]) for side in section.sides)
        tangents = [side.control[0, -1] - side.control[0, -2] for side in section.sides]
        area = section.area
    elif section.halves:
        upper, lower = section.halves
        nose_radius = _circle_radius(upper[NOSE_POINT], lower[NOSE_POINT])
        tangents = [side[-1] - side[-9] for side in (upper, lower)]
        area = np.trapezoid(upper[:, 1], upper[:, 0]) - np.trapezoid(lower[:, 1], lower[:, 0])
    else:
        area = section.area / section.chord**2
        upper, lower = section.in_chord_axes(60)
        nose_radius = describe(section)["nose_radius"]
        tangents = [side[-1] - side[-6] for side in (upper, lower)]
    thickness = interpolate_y(upper, _X) - interpolate_y(lower, _X)
    return {f"thickness_{station}": float(value) for station, value in zip(STATIONS, thickness, strict=False)} | {
        "thickness": float(thickness.max()),
        "least_thickness": float((thickness / _REFERENCE_THICKNESS).min()),
        "nose_radius": nose_radius,
        "wedge_angle": float(np.degrees(np.arctan2(cross(tangents[0], tangents[1]), tangents[0] @ tangents[1]))),
        "upper_reversals": _count_reversals(upper),
        "lower_reversals": _count_reversals(lower),
        "area": float(area),
    }


def _bezier_nose_radius(control: Array) -> float:
    """Return the radius of curvature at the nose of a Bézier side whose first tangent is vertical."""
    degree = len(control) - 1
    return float(degree / (degree - 1) * control[1, 1] ** 2 / max(control[2, 0], 1e-9))


def _circle_radius(above: Array, below: Array) -> float:
    """Return the radius of the circle through these two points and the nose."""
    return float(np.prod([np.hypot(*side) for side in (above, below, above - below)]) / 2 / cross(below, above))


def _count_reversals(side: Array) -> float:
    """Return how often the curvature changes sign along a side, ignoring nearly straight stretches."""
    edges = np.diff(side, axis=0)
    lengths = np.hypot(*edges.T)
    before, after = lengths[:-1], lengths[1:]
    curvature = 2 * cross(edges[:-1], edges[1:]) / (before * after * (before + after) + 1e-300)
    return float(np.count_nonzero(np.diff(np.sign(curvature[np.abs(curvature) > MIN_CURVATURE]))))
