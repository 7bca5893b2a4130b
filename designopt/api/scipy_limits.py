"""SciPy's `constraints=`, as limits that are known without a call."""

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
class ScipyLimits(Geometry[Array]):
    """Their values are measures of the design, named c1, c2 and so on."""

    functions: list[Function]
    names: list[str]

    is_quick = True

    def variables(self) -> Sequence[Variable]:
        return ()

    def shape(self, design: Design) -> Array:
        return np.array(list(design.values()), float)

    def measure(self, shape: Array) -> dict[str, float]:
        values = np.concatenate([_values(function, shape) for function in self.functions]).tolist()
        require(len(values) == len(self.names), "constraints: a function must always return as many values")
        return dict(zip(self.names, values, strict=True))


def scipy_limits(given: Any, start: Array) -> tuple[ScipyLimits | None, list[Constraint]]:
    functions, bounds = [], list[tuple[float, float]]()
    for k, each in enumerate(given if isinstance(given, list | tuple) else [given]):
        with errors_at(f"constraints[{k}]"):
            function, lower, upper = _parts(each, len(start))
            values = np.ravel(np.asarray(function(start.copy()), float))
            bounds += zip(*(np.broadcast_to(side, values.shape).tolist() for side in (lower, upper)), strict=True)
        functions.append(function)
    names, constraints = [f"c{k}" for k in range(1, len(bounds) + 1)], []
    for name, (lower, upper) in zip(names, bounds, strict=True):
        with errors_at(f"constraints, {name}"):
            if lower == upper:
                constraints.append(Constraint(name, equal=lower))
            elif (lower, upper) != (-np.inf, np.inf):
                constraints.append(
                    Constraint(name, None if lower == -np.inf else lower, None if upper == np.inf else upper)
                )
    return ScipyLimits(functions, names) if names else None, constraints


def _parts(given: Any, count: int) -> tuple[Function, Any, Any]:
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


def _values(function: Function, x: Array) -> Array:
    try:
        with np.errstate(all="ignore"):
            return np.ravel(np.asarray(function(x.copy()), float))
    except (ArithmeticError, ValueError) as error:
        raise formula_error(f"a constraint raised {error!r}") from None
