"""The measures of a section that a case may constrain. Lengths are over the chord."""

import numpy as np

from parametrization.airfoil.section import Section, describe, heights
from parametrization.curves import Array, cross

STATIONS = np.arange(10, 100, 10)
_X = np.r_[STATIONS / 100, (1 - np.cos(np.linspace(0.15, np.pi - 0.15, 60))) / 2]
_LENS = 2 * np.sqrt(_X) * (1 - _X)  # a thickness that is round at the nose and a wedge at the tail
NOSE_POINT = 3  # of a half: about 0.002 chords from the nose
RIPPLE = 0.05  # a curvature, times the chord, too slight to count as a reversal


def measure_section(section: Section) -> dict[str, float]:
    if section.sides:
        upper, lower = (section.points[len(section.points) // 2 :: -1], section.points[len(section.points) // 2 :])
        nose_radius = min(_nose_radius(side.control[0]) for side in section.sides)
        tails = [side.control[0, -1] - side.control[0, -2] for side in section.sides]
        area = section.area
    elif section.halves:
        upper, lower = section.halves
        nose_radius = _circle_radius(upper[NOSE_POINT], lower[NOSE_POINT])
        tails = [side[-1] - side[-9] for side in (upper, lower)]
        area = np.trapezoid(upper[:, 1], upper[:, 0]) - np.trapezoid(lower[:, 1], lower[:, 0])
    else:
        area = section.area / section.chord**2
        upper, lower = section.in_chord_axes(60)
        nose_radius = describe(section)["nose_radius"]
        tails = [side[-1] - side[-6] for side in (upper, lower)]
    thickness = heights(upper, _X) - heights(lower, _X)
    turns = [_turns(upper), -_turns(lower)]
    return {f"thickness_{station}": float(value) for station, value in zip(STATIONS, thickness, strict=False)} | {
        "thickness": float(thickness.max()),
        "least_thickness": float((thickness / _LENS).min()),
        "nose_radius": nose_radius,
        "wedge_angle": float(np.degrees(np.arctan2(cross(tails[0], tails[1]), tails[0] @ tails[1]))),
        "upper_reversals": _reversals(turns[0]),
        "lower_reversals": _reversals(turns[1]),
        "area": float(area),
    }


def _nose_radius(control: Array) -> float:
    degree = len(control) - 1
    return float(degree / (degree - 1) * control[1, 1] ** 2 / max(control[2, 0], 1e-9))


def _circle_radius(above: Array, below: Array) -> float:
    """Through these two points and the nose."""
    return float(np.prod([np.hypot(*side) for side in (above, below, above - below)]) / 2 / cross(below, above))


def _turns(side: Array) -> Array:
    """The curvature at the inner points, positive for a turn to the left."""
    edges = np.diff(side, axis=0)
    lengths = np.hypot(*edges.T)
    return np.asarray(
        2 * cross(edges[:-1], edges[1:]) / (lengths[:-1] * lengths[1:] * (lengths[:-1] + lengths[1:]) + 1e-300)
    )


def _reversals(curvature: Array) -> float:
    return float(np.count_nonzero(np.diff(np.sign(curvature[np.abs(curvature) > RIPPLE]))))
