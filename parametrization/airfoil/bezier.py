"""An airfoil of two Bézier curves from the nose at (0, 0) to the tail at (1, 0), as in Sofroniou (2011).

Each side's second control point lies straight above or below the nose, which makes the nose round. So a side with n
control points has n - 3 free x values and n - 2 free y values. This module builds a section from those values, and fits
them to a given section.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from parametrization.airfoil.section import Section, interpolate_y
from parametrization.curves import Array, Curve, bernstein, cosine_spacing

SIDES = ("upper", "lower")
POINTS_PER_SIDE = 101
_FIT_PARAMETERS = cosine_spacing(80)  # where a fitted curve is compared with its target


def variable_names(control_points: int) -> list[str]:
    """Return the names of the free coordinates, such as "upper_x2". Control points are numbered from 0 at the nose."""
    free = [f"x{k}" for k in range(2, control_points - 1)] + [f"y{k}" for k in range(1, control_points - 1)]
    return [f"{side}_{coordinate}" for side in SIDES for coordinate in free]


def _side_curve(values: Array) -> Curve:
    """Return one side's curve, given its free x values followed by its free y values."""
    count = len(values) // 2
    return Curve.bezier(np.column_stack([np.r_[0, 0, values[:count], 1], np.r_[0, values[count:], 0]]))


def bezier_section(values: Array) -> Section:
    """Return the section for these control-point coordinates, which are in the order of `variable_names`."""
    half = len(values) // 2
    upper, lower = _side_curve(values[:half]), _side_curve(values[half:])
    points = np.vstack([upper.sample(POINTS_PER_SIDE)[::-1], lower.sample(POINTS_PER_SIDE)[1:]])
    return Section(points, "Bezier section", (upper, lower))


class Fit(NamedTuple):
    """The result of a fit. Its errors are measured normal to the surface, as fractions of the chord."""

    values: Array  # in the order of `variable_names`
    max_error: float
    rms_error: float


def fit_section(section: Section, control_points: int) -> Fit:
    """Return the least-squares fit to a section in its chord axes (nose at the origin, tail at (1, 0)).

    A blunt trailing edge is closed, and that change counts in the errors.
    """
    sides = [_fit_side(side, control_points) for side in section.in_chord_axes(400)]
    values, errors = map(np.concatenate, zip(*sides, strict=True))
    return Fit(values, float(np.abs(errors).max()), float(np.sqrt((errors**2).mean())))


def _fit_side(target: Array, count: int) -> tuple[Array, Array]:
    """Return one side's free x and y values, and its error at each of `_FIT_PARAMETERS`.

    `target` is the side's points and `count` is the number of control points. The method is variable projection: only
    the x values are searched, since for given x values the y values are a linear fit. Penalties on the second
    differences of y, and on the distance of x from a default spacing, keep the control points near the curve.
    """
    basis = bernstein(count - 1, _FIT_PARAMETERS)
    closed = target - np.outer(target[:, 0].clip(0) ** 6, target[-1] - [1, 0])  # moves mainly the rear
    default_x = (np.arange(1, count - 2) / (count - 2)) ** 1.5
    smoothing = 2e-3 * np.diff(np.eye(count), 2, axis=0)[1:, 1:-1]

    def fit_y(control_x: Array) -> tuple[Array, Array]:
        """Return the best y values for these x values, and the errors normal to the surface."""
        x = (basis @ np.r_[0, 0, control_x, 1]).clip(0, 1)
        y = interpolate_y(closed, x)
        cos_slope = np.abs(np.gradient(x)) / np.maximum(np.hypot(np.gradient(x), np.gradient(y)), 1e-300)
        weights = np.maximum(cos_slope, 0.2)
        matrix = np.vstack([weights[:, None] * basis[:, 1:-1], smoothing])
        control_y = np.linalg.lstsq(matrix, np.r_[weights * y, np.zeros(len(smoothing))])[0]
        return control_y, cos_slope * (basis[:, 1:-1] @ control_y - y)

    def residuals(control_x: Array) -> Array:
        control_y, errors = fit_y(control_x)
        return np.r_[errors, smoothing @ control_y, 0.01 * (control_x - default_x)]

    control_x = least_squares(residuals, default_x, bounds=(0.01, 0.99), xtol=1e-12, ftol=1e-12, gtol=1e-14).x.round(3)
    control_y, errors = fit_y(control_x)
    x = (basis @ np.r_[0, 0, control_x, 1]).clip(0, 1)
    errors = errors + interpolate_y(closed, x) - interpolate_y(target, x)
    return np.r_[control_x, control_y.round(5)], errors  # rounded, so that every machine finds the same bounds
