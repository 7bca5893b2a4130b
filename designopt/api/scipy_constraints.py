"""Converts SciPy's `constraints=` to a priori constraints, which are checked before a call is made.

A geometry's measures are checked in just that way. So the constraint functions are wrapped as a geometry, whose "shape"
is the array of variables.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from designopt.arrays import Array
from designopt.errors import InputError, errors_at, require
from designopt.plugins import Geometry
from designopt.problem import Constraint, Design, Variable
from designopt.problem.failures import formula_error

Function = Callable[[Array], Any]


@dataclass
class ScipyConstraints(Geometry[Array]):
    """The values of the constraint functions, as measures named c1, c2 and so on."""

    functions: list[Function]
    names: list[str]

    is_quick = True

    def variables(self) -> Sequence[Variable]:
        """Return no variables, because `minimize` defines them."""
        return ()

    def shape(self, design: Design) -> Array:
        """Return the design as SciPy's array x."""
        return np.array(list(design.values()), float)

    def measure(self, shape: Array) -> dict[str, float]:
        """Return the value of every constraint at x, by name."""
        values = np.concatenate([_evaluate(function, shape) for function in self.functions]).tolist()
        require(len(values) == len(self.names), "constraints: a function must always return as many values")
        return dict(zip(self.names, values, strict=True))


def convert_constraints(given: Any, start: Array) -> tuple[ScipyConstraints | None, list[Constraint]]:
    """Return the geometry, or None without constraints, and their bounds. Each function is tried at `start`."""
    functions, bounds = [], list[tuple[float, float]]()
    for k, each in enumerate(given if isinstance(given, list | tuple) else [given]):
        with errors_at(f"constraints[{k}]"):
            function, lower, upper = _function_and_bounds(each, len(start))
            values = np.ravel(np.asarray(function(start.copy()), float))
            bounds += zip(*(np.broadcast_to(side, values.shape).tolist() for side in (lower, upper)), strict=True)
        functions.append(function)
    names, constraints = [f"c{k}" for k in range(1, len(bounds) + 1)], []
    for name, (lower, upper) in zip(names, bounds, strict=True):
        with errors_at(f"constraints, {name}"):
            if lower == upper:
                constraints.append(Constraint(name, equal=lower))
            elif (lower, upper) != (-np.inf, np.inf):
                sides = None if lower == -np.inf else lower, None if upper == np.inf else upper
                constraints.append(Constraint(name, *sides))
    return ScipyConstraints(functions, names) if names else None, constraints


def _function_and_bounds(given: Any, count: int) -> tuple[Function, Any, Any]:
    """Return the function, lower bounds and upper bounds of a constraint on `count` variables."""
    if isinstance(given, Mapping):
        kind = str(given.get("type")).lower()
        require(kind in ("eq", "ineq") and callable(given.get("fun")), 'a dict needs a "type", eq or ineq, and a "fun"')
        return partial(_with_arguments, given["fun"], given.get("args", ())), 0.0, 0.0 if kind == "eq" else np.inf
    if hasattr(given, "A"):
        require(given.A.shape[1] == count, f"A has {given.A.shape[1]} columns for {count} variables")
        return given.A.dot, given.lb, given.ub
    if hasattr(given, "lb"):
        return getattr(given, "fun", np.asarray), given.lb, given.ub
    raise InputError("expected a LinearConstraint, a NonlinearConstraint or a dict, as SciPy does")


def _with_arguments(function: Callable[..., Any], arguments: Sequence[object], x: Array) -> Any:
    return function(x, *arguments)


def _evaluate(function: Function, x: Array) -> Array:
    """Return a constraint function's values as a flat array. An arithmetic error fails the design."""
    try:
        with np.errstate(all="ignore"):
            return np.ravel(np.asarray(function(x.copy()), float))
    except (ArithmeticError, ValueError) as error:
        raise formula_error(f"a constraint raised {error!r}") from None
