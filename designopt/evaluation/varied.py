"""Variables that are named as a solver's keys, and so set them anew for each call."""

from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import replace
from pathlib import Path
from types import UnionType
from typing import Literal, get_args, get_origin, get_type_hints

from designopt.drawing import Figure
from designopt.errors import FailureKind, InputError, SolverError, errors_at, require
from designopt.plugins import Call, Solver, SolverContext, Trace, silent  # type: ignore[attr-defined]
from designopt.problem import Design
from designopt.text.keys import init_fields


def variable_keys(solver: Solver) -> dict[str, type | tuple[str, ...]]:
    """Those that take a number, with its type, or one of a few words."""
    hints = get_type_hints(type(solver)) if init_fields(solver) else {}
    found: dict[str, type | tuple[str, ...]] = {}
    for name, hint in ((name, hints[name]) for name in init_fields(solver)):
        kinds = set(get_args(hint) if isinstance(hint, UnionType) else [hint]) - {type(None)}
        if kinds <= {float, int}:
            found[name] = float if float in kinds else int
        elif get_origin(hint) is Literal and name != "protocol":
            found[name] = get_args(hint)
    return found


def key_named(name: str) -> str:
    return name.lower().removeprefix("solver.")


class Varied(Solver):
    def __init__(self, solver: Solver, names: Iterable[str]) -> None:
        self.plain, self.names = solver, list(names)
        self._kinds = variable_keys(solver)

    def at(self, design: Design) -> Solver:
        """The solver with these values for its keys."""
        solver = copy(self.plain)
        for name in self.names:
            value, kind = design[name], self._kinds[key_named(name)]
            is_valid = value in kind if isinstance(kind, tuple) else not isinstance(value, str) and kind(value) == value
            require(is_valid, f"{name} cannot be {value!r}")
            object.__setattr__(solver, key_named(name), value if isinstance(kind, tuple) else kind(value))
        getattr(solver, "__post_init__", lambda: None)()  # where a dataclass checks its keys
        return solver

    def prepare(self, context: SolverContext) -> None:
        self.plain.prepare(context)
        self._context = replace(context, warn=silent)
        self.provides, reads = self.plain.provides, self.plain.reads
        inputs = context.inputs()
        self.names = [name for name in self.names if name in inputs and name not in (reads or ())]  # as a template does
        self.reads = None if reads is None else {*reads, *self.names}
        for variable in (v for v in context.problem.variables if v.name in self.names):
            for value in variable.values or (variable.lower, variable.upper):
                with errors_at(f"with the variable {variable.name} at {value}"):
                    self.at(context.inputs() | {variable.name: value})

    def solve(self, call: Call) -> Mapping[str, float]:
        try:
            solver = self.at(call.variables)
            solver.prepare(self._context)
        except InputError as error:
            raise SolverError("outside the solver's range", str(error), FailureKind.REJECTED) from None
        return solver.solve(call)

    def warm_up(self) -> None:
        self.plain.warm_up()

    def own_files(self) -> list[Path]:
        return list(self.plain.own_files())

    def describe(self) -> str:
        return self.plain.describe()

    def save_field(self, folder: Path, stem: Path) -> None:
        self.plain.save_field(folder, stem)

    def trace(self, folder: Path) -> Trace | None:
        return self.plain.trace(folder)

    def picture(self, folders: Mapping[str, Path]) -> Figure | None:
        return self.plain.picture(folders)


def with_variables(solver: Solver, variables: Iterable[str], held: Iterable[str] = ()) -> Solver:
    """`held` are keys that an operating point gives itself."""
    keys = set(variable_keys(solver)) - set(held)
    names = [name for name in variables if key_named(name) in keys]
    return Varied(solver, names) if names else solver
