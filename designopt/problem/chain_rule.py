"""The chain rule from a result's stored gradients to those of all that is computed from it.

A result is moved a little along one variable, with each output following its slope, and the formulas are evaluated on
both sides. That serves for every formula, misfit and curve alike, and costs no solver call.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from designopt.arrays import Array
from designopt.errors import SolverError
from designopt.problem.curve import Curve
from designopt.problem.gradient import Gradient
from designopt.problem.records import Evaluation, all_outputs
from designopt.problem.variable import Design, Variable

STEP = 1e-6  # of a variable's range or, on a log scale, of its value


def difference_steps(variables: Sequence[Variable], design: Design) -> Array:
    """Return a small step in each variable. It is NaN for one that has no derivative, such as a category."""
    steps = np.full(len(variables), np.nan)
    for k, variable in enumerate(variables):
        if not (variable.is_category or variable.permutation or isinstance(value := design[variable.name], str)):
            width = 0 if variable.scale == "log" or variable.values else variable.upper - variable.lower
            steps[k] = STEP * (width or abs(value) or 1)
    return steps


def differentiate_numbers(
    function: Callable[[dict[str, Any]], Mapping[str, Any]], result: Evaluation, variables: Sequence[Variable]
) -> dict[str, Gradient]:
    """Return the gradients of a function of a result's variables and numbers. It is given them all as arrays, once.

    Those outputs that have no gradient are left out of its argument.
    """
    names, steps = tuple(v.name for v in variables), difference_steps(variables, result.variables)
    both = np.r_[steps, -steps]
    moved: dict[str, Any] = result.variables | {
        name: result.outputs[name] + both * np.tile(gradient.by(names), 2)
        for name, gradient in result.gradients.items()
        if name in result.outputs and name not in result.curves
    }
    for k in np.flatnonzero(np.isfinite(steps)):
        column = moved[names[k]] = np.full(len(both), float(result.variables[names[k]]))
        column[k :: len(names)] += both[k :: len(names)]
    with np.errstate(all="ignore"):
        sides = {name: np.broadcast_to(value, len(both)).reshape(2, -1) for name, value in function(moved).items()}
        return _known({name: (ahead - behind) / (2 * steps) for name, (ahead, behind) in sides.items()}, names)


def differentiate(
    function: Callable[[dict[str, Any]], Mapping[str, Any]], result: Evaluation, variables: Sequence[Variable]
) -> dict[str, Gradient]:
    """Return the gradients of a function of a result's variables, numbers and curves, one variable at a time.

    The function is not given the outputs whose slope is unknown. It leaves out what it then cannot compute, or raises
    SolverError. It may return numbers, arrays and curves.
    """
    names, steps = tuple(v.name for v in variables), difference_steps(variables, result.variables)
    found: dict[str, Array] = {}
    for k, sides in _sides(result, names, steps):
        with suppress(SolverError), np.errstate(all="ignore"):
            ahead, behind = map(function, sides)
            for name in ahead.keys() & behind.keys():
                change = np.subtract(*(getattr(side[name], "y", side[name]) for side in (ahead, behind)))
                if name not in found:
                    found[name] = np.full((len(names), *np.shape(change)), np.nan)
                found[name][k] = change / (2 * steps[k])
    return _known(found, names)


def _sides(result: Evaluation, names: Sequence[str], steps: Array) -> Iterator[tuple[int, list[dict[str, Any]]]]:
    """Yield each variable's index, and the variables and outputs after its step ahead and after its step back."""
    outputs = all_outputs(result)
    slopes = {name: gradient.by(names) for name, gradient in result.gradients.items() if name in outputs}
    for k in np.flatnonzero(np.isfinite(steps)).tolist():
        known = {name: rows[k] for name, rows in slopes.items() if np.isfinite(rows[k]).all()}
        start = {name: outputs[name] for name in known} | {names[k]: result.variables[names[k]]}
        changes = known | {names[k]: 1.0}
        moves = ({name: _moved(start[name], step * changes[name]) for name in start} for step in (steps[k], -steps[k]))
        yield k, [result.variables | move for move in moves]


def _moved(value: Any, change: Any) -> Any:
    return replace(value, y=value.y + change) if isinstance(value, Curve) else value + change


def _known(slopes: Mapping[str, Array], names: tuple[str, ...]) -> dict[str, Gradient]:
    """Return a gradient for each output that has any finite slope."""
    finite = {name: np.where(np.isfinite(rows), rows, np.nan) for name, rows in slopes.items()}
    return {name: Gradient(names, rows) for name, rows in finite.items() if not np.isnan(rows).all()}
