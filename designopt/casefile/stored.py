"""The case of a stored run, rebuilt from the copy in its journal, because the case file itself may be gone."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from pathlib import Path

from designopt.casefile.document import Setting, apply_settings, setting_text
from designopt.casefile.reader import read_cluster, read_geometry
from designopt.casefile.solver_tables import log_switch, prepare_solver, read_solver
from designopt.driver.case import Case, CaseFile
from designopt.errors import require
from designopt.plugins import measure_function
from designopt.problem import Measure
from designopt.search.settings import SearchSettings
from designopt.storage.history import History
from designopt.system.layout import INPUTS


def stored_case(history: History) -> Case | None:
    """Return the case of a run's latest start, or None if the run was made from Python and has no case file.

    Its geometry can make and write shapes, and its solver can draw. To solve designs it needs `prepare_case`.
    """
    start = history.starts[-1]
    if start["source"] is None:
        return None
    file = CaseFile(start["source"]["name"], Path(start["source"]["home"]), deepcopy(start["source"]["tables"]))
    geometry = read_geometry(file.tables, file.name)
    if geometry:
        geometry.restore_inputs(history.directory / INPUTS, file.home)
    solver, call_settings, defining_keys = read_solver(file.tables, file.name)
    search = SearchSettings(workers=start["search"]["workers"])
    return Case(history.problem, search, solver, geometry, call_settings, defining_keys=defining_keys, file=file)


def change_solver(case: Case, kind: str | None, settings: Sequence[Setting]) -> Case:
    """Return the case with another `kind` of solver, or with other keys for it. The result needs `prepare_case`."""
    assert case.file is not None
    tables = deepcopy(case.file.tables)
    for text in map(setting_text, settings):
        is_allowed = text.lower().startswith(("solver.", "points."))
        require(is_allowed, f"--set {text}: only the solver's keys can change here")
    if kind:
        log_switch(tables, kind)
    apply_settings(tables, settings)
    constraints = [c for c in case.problem.constraints if c.name in tables["constraints"]]  # a switch may drop some
    problem = replace(case.problem, constraints=constraints)
    solver, _, _ = read_solver(tables, case.file.name)
    return replace(case, problem=problem, solver=solver, file=replace(case.file, tables=tables))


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
