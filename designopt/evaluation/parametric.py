"""Design variables that set a solver's keys.

A variable or formula that is named like a key, such as `reynolds` or `solver.reynolds`, sets that key for each call.

Some keys take the place of another, as a target lift `cl` does of `alpha`. Of two such settings the more specific wins:
an operating point's, then a variable named `solver.<key>`, then any other variable, and last the `[solver]` table's.
"""

from collections.abc import Collection, Iterable, Mapping
from copy import copy
from dataclasses import MISSING, replace
from types import UnionType
from typing import Any, Literal, get_args, get_origin, get_type_hints

from designopt.errors import FailureKind, InputError, SolverError, errors_at, require
from designopt.evaluation.step_context import KEY_PREFIX
from designopt.evaluation.wrapper import CompoundSolver, SolverWrapper, nested_solvers
from designopt.plugins import Call, Solver, SolverContext, ignore_warning
from designopt.problem import Design
from designopt.text.keys import init_fields


def variable_keys(solver: Solver) -> dict[str, type | tuple[str, ...]]:
    """Return the keys that a variable may set, each with its type, int or float, or with the words that it allows."""
    if isinstance(solver, CompoundSolver):
        return {key: kind for each in list(nested_solvers(solver))[1:] for key, kind in variable_keys(each).items()}
    hints = get_type_hints(type(solver)) if init_fields(solver) else {}
    return {name: kind for name in init_fields(solver) if name != "protocol" and (kind := key_type(hints[name]))}


def key_type(hint: Any) -> type | tuple[str, ...]:
    """Return int or float for a numeric key, and for any other the words that it allows, if those are listed."""
    types = set(get_args(hint) if isinstance(hint, UnionType) else [hint]) - {type(None)}
    if types <= {float, int}:
        return float if float in types else int
    return get_args(hint) if get_origin(hint) is Literal else ()


def key_named(name: str) -> str:
    """Return the solver key that a variable of this name would set."""
    return name.lower().removeprefix(KEY_PREFIX)


def _has_prefix(name: str) -> bool:
    """Return whether a variable is named as `solver.<key>`, as that of a sweep is."""
    return name.lower().startswith(KEY_PREFIX)


def overridden_by(solver: Solver, keys: Collection[str]) -> set[str]:
    """Return the other keys that would take the place of these, and so must give way if these are more specific."""
    return {other for key in keys if (other := solver.overriding_key(key)) and other not in keys}


class ParametricSolver(SolverWrapper):
    """Solves each call with a copy of `inner`, whose keys have the values of the variables in `names`.

    `fixed_keys` are those that an operating point gives, and that no variable may displace.
    """

    def __init__(self, solver: Solver, names: Iterable[str], fixed_keys: Collection[str] = ()) -> None:
        self.inner, self.names, self._fixed_keys = solver, list(names), tuple(fixed_keys)
        self._types = variable_keys(solver)

    def for_design(self, design: Design) -> Solver:
        """Return a copy of the inner solver with the design's values for its keys. Raise InputError for a bad value."""
        solver = copy(self.inner)
        for name in self.names:
            value, kind = design[name], self._types[key_named(name)]
            is_valid = value in kind if isinstance(kind, tuple) else not isinstance(value, str) and kind(value) == value
            require(is_valid, f"{name} cannot be {value!r}")
            object.__setattr__(solver, key_named(name), value if isinstance(kind, tuple) else kind(value))
        for key in self.displaced_keys():
            object.__setattr__(solver, key, init_fields(solver)[key].default)
        getattr(solver, "__post_init__", lambda: None)()  # where a dataclass checks its keys
        return solver

    def displaced_keys(self) -> list[str]:
        """Return the keys that go back to their defaults, because they would take the place of a variable's key."""
        varied, fields = [key_named(name) for name in self.names], init_fields(self.inner)
        overriding = [key for key in map(self.inner.overriding_key, varied) if key and key in fields]
        return [
            key
            for key in overriding
            if key not in (*varied, *self._fixed_keys)
            and fields[key].default not in (MISSING, getattr(self.inner, key))
        ]

    def _without_rivals(self) -> list[str]:
        """Return `names` without those that lose to a more specific one. Raise InputError if two are as specific."""
        by_key: dict[str, str] = {}
        for name in self.names:
            other = by_key.setdefault(key_named(name), name)
            require(other == name, f'"{other}" and "{name}" both set the key {key_named(name)}. Rename one of them')
        losers = set()
        for key, name in by_key.items():
            if rival := by_key.get(self.inner.overriding_key(key) or ""):
                is_decided = _has_prefix(name) != _has_prefix(rival)
                require(is_decided, f'"{rival}" takes the place of "{name}", so only one of them can vary')
                if _has_prefix(name):
                    losers.add(rival)
        return [name for name in self.names if name not in losers]

    def prepare(self, context: SolverContext) -> None:
        """Prepare the inner solver, and check that it accepts each variable's bounds or listed values."""
        self.inner.prepare(context)
        self._context = replace(context, warn=ignore_warning)
        self.provides, reads = self.inner.provides, self.inner.reads
        inputs = context.inputs()
        # A variable that the solver reads itself, as a template does, is not meant for the key of the same name.
        self.names = [name for name in self.names if name in inputs and name not in (reads or ())]
        self.names = self._without_rivals()
        self.reads = None if reads is None else {*reads, *self.names}
        for variable in (v for v in context.problem.variables if v.name in self.names):
            for value in variable.values or (variable.lower, variable.upper):
                with errors_at(f"with the variable {variable.name} at {value}"):
                    self.for_design(inputs | {variable.name: value})

    def solve(self, call: Call) -> Mapping[str, Any]:
        """Return the outputs of the solver with this call's keys. The call fails if the solver refuses those keys."""
        try:
            solver = self.for_design(call.variables)
            solver.prepare(self._context)
        except InputError as error:
            raise SolverError("outside the solver's range", str(error), FailureKind.REJECTED) from None
        return solver.solve(call)


def with_variables(solver: Solver, variables: Iterable[str], fixed_keys: Collection[str] = ()) -> Solver:
    """Return the solver, wrapped if a variable sets any of its keys. None may set or displace the `fixed_keys`."""
    keys = set(variable_keys(solver)) - set(fixed_keys) - overridden_by(solver, fixed_keys)
    names = [name for name in variables if key_named(name) in keys]
    return ParametricSolver(solver, names, fixed_keys) if names else solver
