"""What a formula can do with curves: reduce one to a number, or apply arithmetic at each of its points."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from designopt.problem.curve import Curve
from designopt.problem.failures import mismatch
from designopt.problem.interpolation import first_value_at, interpolate, path_fractions


def _integral(curve: Curve) -> float:
    """Return the integral along the curve by the trapezoidal rule. That of a closed loop is its signed area."""
    return float(np.diff(curve.x) @ (curve.y[1:] + curve.y[:-1]) / 2)


def _mean(curve: Curve) -> float:
    """Return the mean over x, which does not depend on the solver's steps, or the mean of a plain list's values."""
    is_plain = curve.is_list or len(curve.y) == 1
    return float(curve.y.mean()) if is_plain else _integral(Curve(path_fractions(curve.x), curve.y))


REDUCTIONS: dict[str, Callable[..., float]] = {  # by their names in a formula
    "max": lambda curve: float(curve.y.max()),
    "min": lambda curve: float(curve.y.min()),
    "mean": _mean,
    "integral": _integral,
    "at": lambda curve, x: first_value_at(curve, x, "the curve"),
}


def reduce_curve(function: str, curve: Any, *others: Any) -> float:
    """Return the value of one of the `REDUCTIONS`. Raise SolverError unless its first argument alone is a curve."""
    if not isinstance(curve, Curve):
        raise mismatch(f"{function} needs a curve, and was given a number.")
    if any(isinstance(other, Curve) for other in others):
        raise mismatch(f"the second argument of {function} must be a number, and is a curve.")
    return REDUCTIONS[function](curve, *others)


def at_each_point(operation: Callable[..., Any], *arguments: Any) -> Curve:
    """Return the curve that an operation makes of curves and numbers. It has the first curve's abscissae."""
    first = next(argument for argument in arguments if isinstance(argument, Curve))
    values = [
        interpolate(argument, first.x, "one curve", "the other") if isinstance(argument, Curve) else argument
        for argument in arguments
    ]
    return replace(first, y=operation(*values))
