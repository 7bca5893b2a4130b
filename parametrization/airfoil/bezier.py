"""A section of two Bézier curves from the nose at (0, 0) to the tail at (1, 0), as in Sofroniou (2011).

Each side's second control point stands straight above or below the nose, which makes that round. So a
side of n control points has n - 2 heights and n - 3 positions to vary.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from parametrization.airfoil.section import Section, heights
from parametrization.curves import Array, Curve, bernstein

SIDES = ("upper", "lower")
POINTS_PER_SIDE = 101
_FIT_PARAMETERS = (1 - np.cos(np.linspace(0, np.pi, 80))) / 2


def variable_names(control_points: int) -> list[str]:
    """Control points are numbered from 0, the nose."""
    inner = range(1, control_points - 1)
    return [f"{side}_{axis}{k}" for side in SIDES for axis, first in (("x", 2), ("y", 1)) for k in inner if k >= first]


def _side(values: Array) -> Curve:
    count = len(values) // 2
    return Curve.bezier(np.column_stack([np.r_[0, 0, values[:count], 1], np.r_[0, values[count:], 0]]))


def bezier_section(values: Array) -> Section:
    """`values` are in the order of `variable_names`."""
    half = len(values) // 2
    upper, lower = _side(values[:half]), _side(values[half:])
    points = np.vstack([upper.sample(POINTS_PER_SIDE)[::-1], lower.sample(POINTS_PER_SIDE)[1:]])
    return Section(points, "Bezier section", (upper, lower))


@dataclass(frozen=True)
class Fit:
    values: Array
    worst_error: float  # normal to the surface, over the chord
    rms_error: float


def fit_section(section: Section, control_points: int) -> Fit:
    """In the section's chord axes. A blunt trailing edge is closed, which counts in the error."""
    sides = [_fit_side(side, control_points) for side in section.in_chord_axes(400)]
    errors = np.concatenate([errors for _, errors in sides])
    return Fit(
        np.concatenate([values for values, _ in sides]), float(np.abs(errors).max()), float(np.sqrt((errors**2).mean()))
    )


def _fit_side(target: Array, count: int) -> tuple[Array, Array]:
    """Only the positions are searched; for given positions the heights are a linear fit."""
    basis = bernstein(count - 1, _FIT_PARAMETERS)
    closed = target - np.outer(target[:, 0].clip(0) ** 6, target[-1] - [1, 0])  # gently, over the rear
    even = (np.arange(1, count - 2) / (count - 2)) ** 1.5
    # Penalties on a zigzag polygon and on uneven positions keep the control points near the curve.
    zigzag = 2e-3 * np.diff(np.eye(count), 2, axis=0)[1:, 1:-1]

    def fitted(positions: Array) -> tuple[Array, Array]:
        x = (basis @ np.r_[0, 0, positions, 1]).clip(0, 1)
        y = heights(closed, x)
        normal = np.abs(np.gradient(x)) / np.maximum(np.hypot(np.gradient(x), np.gradient(y)), 1e-300)
        weights = np.maximum(normal, 0.2)
        matrix = np.vstack([weights[:, None] * basis[:, 1:-1], zigzag])
        levels = np.linalg.lstsq(matrix, np.r_[weights * y, np.zeros(len(zigzag))])[0]
        return levels, normal * (basis[:, 1:-1] @ levels - y)

    def residuals(positions: Array) -> Array:
        levels, errors = fitted(positions)
        return np.r_[errors, zigzag @ levels, 0.01 * (positions - even)]

    positions = least_squares(residuals, even, bounds=(0.01, 0.99), xtol=1e-12, ftol=1e-12, gtol=1e-14).x.round(3)
    levels, errors = fitted(positions)
    x = (basis @ np.r_[0, 0, positions, 1]).clip(0, 1)
    errors = errors + heights(closed, x) - heights(target, x)
    return np.r_[positions, levels.round(5)], errors  # rounded, so that every machine finds the same bounds
