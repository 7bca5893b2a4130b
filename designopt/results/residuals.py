"""Tests whether a fit's residuals are mere scatter, or show that the model cannot follow the measurements."""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtrc

from designopt.arrays import Array
from designopt.problem import Measurement
from designopt.problem.interpolation import is_loop

MAX_CHANCE = 1e-3  # of so large a misfit, if the sigma is right
MIN_EXCESS = 1.2  # of the residuals over their sigma; with many points, less would be significant but not matter
MIN_AUTOCORRELATION = 0.3  # of neighbouring residuals, for the same reason
MIN_SCORE = 2.6  # the same in standard deviations, which chance exceeds once in 200 times
# Residuals are negligible below these shares of the data's spread, of sigma, or of their change across the bounds.
MIN_OVER_SPREAD, MIN_OVER_SIGMA, MIN_OVER_CHANGE = 1e-3, 0.3, 1e-4


def residual_warnings(
    measured: Sequence[Measurement], parts: Sequence[Array], freedoms: Array, jacobian: Array
) -> list[str]:
    """Return a warning for each table that the model cannot follow, given its residuals and degrees of freedom."""
    warnings = []
    for each, residuals, freedom in zip(measured, parts, freedoms, strict=True):
        name = "the measurements" if len(measured) == 1 else f"[measured.{each.name}]"
        excess = np.sqrt(residuals @ residuals / max(freedom, 1))
        if freedom < 1 or np.linalg.norm(residuals) <= _negligible_norm(each, jacobian):
            continue
        if _is_systematic(_in_order(each, residuals), len(residuals) - freedom):
            warnings.append(
                f"The model cannot follow {name}: the residuals keep their sign over long stretches. "
                "The standard errors assume random scatter, and so are too small."
            )
        elif each.sigma is not None and excess > MIN_EXCESS and chdtrc(freedom, residuals @ residuals) < MAX_CHANCE:
            warnings.append(
                f"The model misses {name} by {excess:.2g} times their sigma. "
                "Either it cannot follow them, or sigma is too small. In both cases the standard errors are too small."
            )
    return warnings


def _in_order(measurement: Measurement, values: Array) -> Array:
    """Return a value for each measured point, in the order of x unless the points form a loop."""
    x = np.array(measurement.x or ())
    return values if not len(x) or is_loop(x) else values[x.argsort(kind="stable")]


def _negligible_norm(measurement: Measurement, jacobian: Array) -> float:
    """Return the norm of residuals that rounding or interpolation alone may leave."""
    if measurement.y is None:
        return MIN_OVER_CHANGE * float(np.linalg.norm(jacobian))
    y = np.array(measurement.y)
    of_sigma = 0 if measurement.sigma is None else MIN_OVER_SIGMA * np.sqrt(len(y))
    return float(max(MIN_OVER_SPREAD * np.linalg.norm((y - y.mean()) / np.array(measurement.sigma or 1)), of_sigma))


def _is_systematic(residuals: Array, n_parameters: float) -> bool:
    """Return whether neighbouring residuals are alike, by the statistic of Durbin and Watson (1950).

    Fitting makes them unlike, by about one part for each parameter.
    """
    count, steps = len(residuals), np.diff(residuals)
    autocorrelation = 1 - steps @ steps / (2 * residuals @ residuals) + (n_parameters - 1) / count
    return bool(autocorrelation > max(MIN_SCORE / np.sqrt(count), MIN_AUTOCORRELATION))
