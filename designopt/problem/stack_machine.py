"""Runs the steps of a compiled formula, on numbers, arrays or curves.

A function reduces a curve to a number, or else is applied at each of its points.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from designopt.problem.curve import Curve
from designopt.problem.failures import mismatch
from designopt.problem.interpolation import first_value_at, in_order, interpolate, path_fractions
from designopt.problem.rounding import OPERATIONS


def execute(steps: Sequence[float | str | tuple[str, int]], values: Mapping[str, Any], is_binary: bool) -> Any:
    """Run the steps, and return the value that they leave on the stack."""
    stack: list[Any] = []
    with np.errstate(all="ignore"):
        for step in steps:
            if isinstance(step, tuple):
                stack[-step[1] :] = [_call_function(step[0], stack[-step[1] :], is_binary)]
            elif isinstance(step, str):
                stack.append(value if isinstance(value := values[step], Curve) else 1.0 * value)
            else:
                stack.append(step)
    return stack[0]


def _call_function(name: str, arguments: list[Any], is_binary: bool) -> Any:
    """Return a function's value. One that takes two arguments is applied to any more in turn."""
    if name in _REDUCTIONS:
        return _reduce_curve(name, *arguments)
    function = (None if is_binary else OPERATIONS.get(name)) or getattr(np, name)
    if any(isinstance(argument, Curve) for argument in arguments):
        return _at_each_point(lambda *values: _call_function(name, list(values), is_binary), *arguments)
    return reduce(function, arguments) if len(arguments) > 1 else function(*arguments)


def _integral(curve: Curve) -> float:
    """Return the integral along the curve by the trapezoidal rule. That of a closed loop is its signed area."""
    return float(np.diff(curve.x) @ (curve.y[1:] + curve.y[:-1]) / 2)


def _mean(curve: Curve) -> float:
    """Return the mean over x, which does not depend on the solver's steps, or the mean of a plain list's values."""
    is_plain = curve.is_list or len(curve.y) == 1
    return float(curve.y.mean()) if is_plain else _integral(Curve(path_fractions(curve.x), curve.y))


_REDUCTIONS: dict[str, Callable[..., float]] = {  # by their names in a formula
    "max": lambda curve: float(curve.y.max()),
    "min": lambda curve: float(curve.y.min()),
    "mean": _mean,
    "integral": _integral,
    "at": lambda curve, x: first_value_at(curve, x, "the curve"),
}


def _reduce_curve(function: str, curve: Any, *others: Any) -> float:
    """Return the value of one of the `_REDUCTIONS`. Raise SolverError unless its first argument alone is a curve."""
    if not isinstance(curve, Curve):
        raise mismatch(f"{function} needs a curve, and was given a number.")
    if any(isinstance(other, Curve) for other in others):
        raise mismatch(f"the second argument of {function} must be a number, and is a curve.")
    return _REDUCTIONS[function](in_order(curve), *others)


def _at_each_point(operation: Callable[..., Any], *arguments: Any) -> Curve:
    """Return the curve that an operation makes of curves and numbers. It has the first abscissae that any was given."""
    first = min((argument for argument in arguments if isinstance(argument, Curve)), key=lambda curve: curve.is_list)
    return replace(first, y=operation(*(_values_along(first, argument) for argument in arguments)))


def _values_along(first: Curve, argument: Any) -> Any:
    """Return an argument's values at the points of a curve. A plain list is paired with them in order."""
    if not isinstance(argument, Curve):
        return argument
    if argument.is_list and len(argument.y) != len(first.y):
        raise mismatch(f"a list of {len(argument.y)} values cannot be paired with {len(first.y)} points.")
    return argument.y if argument.is_list else interpolate(argument, first.x, "one curve", "the other")
