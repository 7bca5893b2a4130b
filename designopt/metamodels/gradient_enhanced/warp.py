"""Chooses an output's logarithmic warp from its gradients, and measures how nearly quadratic the output then is.

The first of the results is the anchor. `warps.py` defines a warp's parameter.
"""

import numpy as np

from designopt.arrays import TINY, Array
from designopt.metamodels.warps import warp

MAX_ERROR_RATIO = 0.3  # of the trapezoid rule's errors with a warp and without. A smaller gain may be chance
MIN_POLE_DISTANCE = 1e-9


def trapezoid_errors(points: Array, values: Array, gradients: Array, parameter: float) -> Array:
    """Return by how much the mean of two warped gradients misses each change from the anchor. A quadratic gives 0."""
    changes = values - values[0]
    slopes = gradients / (1 + parameter * changes)[:, None]
    expected = ((slopes + slopes[0]) * (points - points[0])).sum(axis=1) / 2
    return np.asarray(np.abs(warp(changes, np.array(parameter)) - expected)[1:])


def choose_warp(points: Array, values: Array, gradients: Array, others: Array) -> float:
    """Return the parameter of a warp about the anchor's value, or 0. Its pole stays clear of the `others` too.

    The gradient of an exponential grows in proportion to its value, which suggests a parameter. The values must then
    confirm it.
    """
    changes, anchor = values[1:] - values[0], gradients[0]
    if not (changes.any() and anchor.any()):
        return 0.0
    growths = (gradients[1:] - anchor) @ anchor / (anchor @ anchor)
    weights = changes / (((points[1:] - points[0]) ** 2).sum(axis=1) + TINY) / (1 + np.abs(growths)) ** 2
    parameter = float(weights @ growths / (weights @ changes + TINY))
    if not (1 + parameter * (np.r_[values, others] - values[0]) > MIN_POLE_DISTANCE).all():
        return 0.0
    warped, plain = (trapezoid_errors(points, values, gradients, each) + TINY for each in (parameter, 0.0))
    return parameter if np.log(warped / plain).mean() < np.log(MAX_ERROR_RATIO) else 0.0
