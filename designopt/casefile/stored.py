"""The case of a stored run, rebuilt from the copy in its journal, because the case file itself may be gone."""

import logging
import re
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from math import isfinite

from designopt.casefile.document import Setting, apply_settings, setting_text
from designopt.casefile.reader import read_cluster, read_geometry
from designopt.casefile.solver_checks import prepare_solver
from designopt.casefile.solver_tables import log_switch, read_solver
from designopt.driver.case import Case, CaseFile
from designopt.errors import errors_at, join_names, require, suggest
from designopt.evaluation.conditions import fixed_at
from designopt.plugins import measure_function
from designopt.problem import Design, Measure, Problem, Variable
from designopt.search.settings import SearchSettings
from designopt.storage.history import History
from designopt.system.layout import INPUTS
from designopt.text.keys import Table
from designopt.text.numbers import parse_number

logger = logging.getLogger(__name__)


def stored_case(history: History) -> Case | None:
    """Return the case of a run's latest start, or None if the run was made from Python and has no case file.

    Its geometry can make and write shapes, and its solver can draw. To solve designs it needs `prepare_case`.
    """
    start = history.starts[-1]
    if history.home is None:
        return None
    file = CaseFile(start["source"]["name"], history.home, deepcopy(start["source"]["tables"]))
    geometry = read_geometry(file.tables, file.name)
    if geometry:
        geometry.restore_inputs(history.directory / INPUTS, file.home)
    solver, call_settings, defining_keys = read_solver(file.tables, file.name)
    search = SearchSettings(workers=start["search"]["workers"])
    return Case(history.problem, search, solver, geometry, call_settings, defining_keys=defining_keys, file=file)


def change_solver(case: Case, kind: str | None, settings: Sequence[Setting]) -> Case:
    """Return the case with another `kind` of solver, other keys for it, or other values of fixed variables.

    The result needs `prepare_case`.
    """
    assert case.file is not None
    tables = deepcopy(case.file.tables)
    variables = {variable.name: variable for variable in case.problem.variables}
    if kind:
        log_switch(tables, kind)
    for setting in settings:
        if (text := setting_text(setting)).lower().startswith(("solver.", "points.")):
            apply_settings(tables, [setting])
        else:
            variable = _changed_variable(case, text)
            variables[variable.name] = variable
    constraints = [c for c in case.problem.constraints if c.name in tables["constraints"]]  # a switch may drop some
    problem = replace(case.problem, variables=list(variables.values()), constraints=constraints)
    solver, _, _ = read_solver(tables, case.file.name)
    return replace(case, problem=problem, solver=solver, file=replace(case.file, tables=tables))


def _changed_variable(case: Case, setting: str) -> Variable:
    """Return the fixed variable to which a setting such as "variables.size=2" gives another value."""
    assert case.file is not None
    name, _, word = (part.strip() for part in re.sub(r"(?i)^variables\.", "", setting).partition("="))
    fixed = {variable.name: variable for variable in case.problem.variables if variable.lower == variable.upper}
    with errors_at(f"--set {setting}"):
        require(name in fixed, f"only the solver's keys and fixed variables can change here. {suggest(name, fixed)}")
        require_some_point_follows(case, name, f"Change one of them, as in points.NAME.{name}")
        value = word.strip("\"'") if fixed[name].is_category else parse_number(word)
        require(isinstance(value, str) or (value is not None and isfinite(value)), f'"{word:.40}" is not a number')
        return replace(fixed_at(fixed[name], value or 0), scatter=fixed[name].scatter)


def points_that_set(tables: Table, name: str) -> list[str]:
    """Return the operating points that give a fixed variable a value of their own."""
    return [point for point, keys in tables.get("points", {}).items() if name.lower() in map(str.lower, keys)]


def require_some_point_follows(case: Case, name: str, advice: str) -> None:
    """Raise InputError if every operating point sets a fixed variable. If only some do, tell the user which."""
    tables = case.file.tables if case.file else {}
    own = points_that_set(tables, name)
    require(not own or len(own) < len(tables["points"]), f"every operating point sets {name}. {advice}")
    if own:
        logger.info(f"{name} does not change at the points that set it themselves: {join_names(own)}.")


def changed_values(case: Case, problem: Problem) -> Design:
    """Return the fixed variables to which `change_solver` has given other values than the run's `problem` has."""
    old = problem.baseline()
    return {
        v.name: v.start for v in case.problem.variables if v.lower == v.upper and old.get(v.name, v.start) != v.start
    }


def prepare_case(case: Case, workers: int | None) -> Case:
    """Return the case with a new solver from its tables, ready to solve given designs.

    Its `defining_keys` are the solver's alone.
    """
    file = case.file
    assert file is not None
    solver, call_settings, defining_keys = read_solver(file.tables, file.name)
    prepare_solver(solver, call_settings, case.problem, case.geometry, file.home, file.name, shows_warnings=False)
    search = SearchSettings(workers=case.search.workers if workers is None else workers)
    cluster = read_cluster(file.tables, file.name)
    return Case(case.problem, search, solver, case.geometry, call_settings, cluster, defining_keys, file)


def stored_measure(history: History) -> Measure:
    """Return the function from a design to the measures of the run's geometry."""
    case = stored_case(history)
    return measure_function(case.geometry if case else None)
