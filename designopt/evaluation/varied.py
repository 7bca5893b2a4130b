"""Variables that are named as a solver's keys, and so set them anew for each call."""

from collections.abc import Iterable, Mapping
from copy import copy
from dataclasses import replace
from pathlib import Path
from types import UnionType
from typing import get_args, get_type_hints

from designopt.drawing import Figure
from designopt.errors import InputError, SolverError, located, require
from designopt.plugins import Call, Setting, Solver, Trace, silent
from designopt.problem import Design
from designopt.text.keys import keys_of


def numeric_keys(solver: Solver) -> dict[str, type]:
    hints = get_type_hints(type(solver)) if keys_of(solver) else {}
    kinds = {
        name: set(get_args(hints[name]) if isinstance(hints[name], UnionType) else [hints[name]]) - {type(None)}
        for name in keys_of(solver)
    }
    return {name: float if float in kind else int for name, kind in kinds.items() if kind <= {float, int}}


class Varied(Solver):
    def __init__(self, solver: Solver, names: Iterable[str]) -> None:
        self.plain, self.names = solver, list(names)
        self._kinds = numeric_keys(solver)

    def at(self, design: Design) -> Solver:
        """The solver with these values for its keys."""
        solver = copy(self.plain)
        for name in self.names:
            value, kind = design[name], self._kinds[name.lower()]
            require(not isinstance(value, str) and kind(value) == value, f"{name} cannot be {value!r}")
            object.__setattr__(solver, name.lower(), kind(value))
        getattr(solver, "__post_init__", lambda: None)()  # where a dataclass checks its keys
        return solver

    def prepare(self, setting: Setting) -> None:
        self.plain.prepare(setting)
        self._setting = replace(setting, warn=silent)
        self.provides, reads = self.plain.provides, self.plain.reads
        self.names = [name for name in self.names if name not in (reads or ())]  # a template's own is no key
        self.reads = None if reads is None else {*reads, *self.names}
        for variable in (v for v in setting.problem.variables if v.name in self.names):
            for value in variable.values or (variable.lower, variable.upper):
                with located(f"with the variable {variable.name} at {value}"):
                    self.at(setting.problem.baseline() | {variable.name: value})

    def solve(self, call: Call) -> Mapping[str, float]:
        try:
            solver = self.at(call.variables)
            solver.prepare(self._setting)
        except InputError as error:
            raise SolverError("outside the solver's range", str(error)) from None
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
    keys = set(numeric_keys(solver)) - set(held)
    names = [name for name in variables if name.lower() in keys]
    return Varied(solver, names) if names else solver
