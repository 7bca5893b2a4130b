"""Reads the problem from a case file: [variables], [objectives], [constraints], [derived], [measured] and [units]."""

import logging
from dataclasses import asdict
from pathlib import Path
from typing import Literal

from designopt.casefile.document import lower_keys
from designopt.casefile.measured import read_measurements
from designopt.driver.case import Case
from designopt.errors import closest_match, errors_at, require
from designopt.plugins import Geometry
from designopt.problem import Constraint, Objective, Problem, Variable
from designopt.problem.measurement import MISFIT
from designopt.problem.point_outputs import without_point
from designopt.problem.variable import MAX_VARIABLES
from designopt.text.keys import Table, parse_dataclass, parse_value

logger = logging.getLogger(__name__)

MAX_UNIT = 30  # characters


def read_problem(document: Table, geometry: Geometry | None, home: Path, label: str) -> Problem:
    """Return the problem, with the geometry's variables first. The file is in `home`, and is called `label`."""
    tables = document.get("variables", {})
    count = len(tables)
    require(count <= MAX_VARIABLES, f"{label}: {count} variables are more than the limit of {MAX_VARIABLES}")
    from_geometry = {variable.name: variable for variable in (geometry.variables() if geometry else ())}
    others = []
    for name, table in tables.items():
        variables = _variables(name, table, from_geometry.get(name), f"{label}, [variables] {name}")
        if name in from_geometry:
            from_geometry[name] = variables[0]
        else:
            others += variables
    objectives = [
        Objective(name, parse_value(Literal["minimize", "maximize"], sense, f"{label}, [objectives] {name}"))
        for name, sense in document.get("objectives", {}).items()
    ]
    constraints = [
        parse_dataclass(Constraint, table, f"{label}, [constraints] {name}", name=name)
        for name, table in document.get("constraints", {}).items()
    ]
    repeats = parse_value(int, document.get("solver", {}).get("repeats", 1), f"{label}, [solver] repeats")
    formulas = document.get("derived", {})
    derived = {name: str(text) if type(text) in (int, float) else text for name, text in formulas.items()}
    measured = read_measurements(document, home, label)
    objectives = objectives or ([Objective(MISFIT)] if measured else [])
    with errors_at(label):
        return Problem([*from_geometry.values(), *others], objectives, constraints, repeats, derived, measured)


def check_units(document: Table, case: Case, label: str) -> None:
    """Raise InputError for a unit that is no short text. Warn of one whose name seems to be misspelt."""
    problem, points = case.problem, document.get("points", {})
    known = {*problem.variable_names, *problem.output_names, *case.task.a_priori_outputs, *problem.derived}
    known |= {*case.solver_outputs, *((case.solver and case.solver.provides) or ())}
    known |= {without_point(name, points) for name in known}
    for name, unit in document.get("units", {}).items():
        place = f"{label}, [units] {name}"
        require(isinstance(unit, str), f'{place}: expected text in quotes, such as "MPa", not {unit!r:.60}')
        require(len(unit) <= MAX_UNIT and unit.isprintable(), f"{place}: give one line of up to {MAX_UNIT} characters")
        if name not in known and (meant := closest_match(name, sorted(known - set(document["units"])))):
            logger.warning(f'[units] {name}: the case uses no such name. Did you mean "{meant}"?')


def _variables(name: str, table: object, from_geometry: Variable | None, place: str) -> list[Variable]:
    """Return the variable of one entry, or the several variables of a permutation.

    A bare number fixes a variable. An entry for one of the geometry's variables changes only the keys that it gives.
    """
    if isinstance(table, int | float) and not isinstance(table, bool):
        table = {"lower": table, "upper": table, "type": "integer" if isinstance(table, int) else "real"}
    elif isinstance(table, dict):
        table = lower_keys(table, place)
        if "permutation" in table:
            require(len(table) == 1, f"{place}: a permutation has its size and no other key")
            size = parse_value(int, table["permutation"], f"{place} permutation")
            with errors_at(place):
                return Variable.ordering(name, size)
        if from_geometry and "values" not in table:
            table = {key: asdict(from_geometry)[key] for key in ("lower", "upper", "initial", "type", "scale")} | table
    return [parse_dataclass(Variable, table, place, ["permutation"], name=name, permutation="")]
