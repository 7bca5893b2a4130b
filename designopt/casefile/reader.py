"""Builds a case from a case file and checks all of it, so that no mistake in it costs a solver call.

A `document` is the file's tables as dictionaries, `home` is its folder, and `label` is its name for messages.
"""

import logging
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from pathlib import Path

from designopt.casefile.document import (
    Setting,
    apply_settings,
    case_file,
    explain_backslashes,
    is_run_directory,
    read_document,
    remove_from_steps,
    setting_text,
)
from designopt.casefile.imports import read_imports
from designopt.casefile.measured import measured_files
from designopt.casefile.output_order import keep_output_order
from designopt.casefile.problem_tables import check_units, read_problem
from designopt.casefile.solver_checks import prepare_solver
from designopt.casefile.solver_keys import kind_of
from designopt.casefile.solver_tables import log_switch, read_solver, switch_solver
from designopt.casefile.step_tables import check_requires
from designopt.driver.case import Case, CaseFile
from designopt.errors import errors_at, require, suggest
from designopt.evaluation.points import solvers_by_point
from designopt.evaluation.settings import CallSettings, ClusterSettings
from designopt.plugins import Geometry, installed, load
from designopt.search.settings import SearchSettings
from designopt.storage.digests import digest_of, file_digests
from designopt.storage.history import History
from designopt.text.keys import Table, init_fields, non_default_keys, parse_dataclass, parse_value

logger = logging.getLogger(__name__)


def open_case(
    name: str, settings: Sequence[Setting] = (), solver: str | None = None, earlier: History | None = None
) -> Case:
    """Return the case in a file or of a built-in name, after `--solver` and `--set`.

    It may resume the `earlier` run. A run directory stands for its own copy of its case, as it was last changed.
    """
    path = case_file(name)
    document = read_document(path)
    if is_run_directory(name):
        source = History.read(Path(name)).starts[-1]["source"]
        document.pop("import", None)  # the run keeps what it has imported
        kept = [each for each in source.get("settings", ()) if not setting_text(each).lower().startswith("import.")]
        solver, settings = solver or source.get("solver"), [*kept, *settings]
        logger.info(f"The case is the run's own copy, {path}.")
    if solver:
        log_switch(document, solver)
    apply_settings(document, settings)
    earlier = earlier if earlier and earlier.has_results else None
    if earlier:
        _keep_dakota_order(document, earlier.starts[-1])
    with explain_backslashes(path):
        case = _build_case(document, path.parent.absolute(), str(path) if Path(name).exists() else name, earlier)
    assert case.file is not None
    return replace(case, file=replace(case.file, file_name=path.name, solver=solver, settings=list(settings)))


def _keep_dakota_order(document: Table, start: Table) -> None:
    """Keep a stored run's order of the variables in params.in, because the user's script may read them by position."""
    order, table = start["model"].get("solver", {}).get("order"), document.get("solver", {})
    if order and start["format"] > 1 and str(table.get("protocol")).lower() == "dakota":
        removed = set(start["problem"]["derived"]) - set(document.get("derived", {}))
        table.setdefault("order", [name for name in order if name not in removed])


def _build_case(document: Table, home: Path, label: str, earlier: History | None) -> Case:
    """Return the checked case, with its geometry and its solver prepared and its imports read."""
    geometry = read_geometry(document, label)
    if geometry:
        document = _prepare_geometry(geometry, document, home, label)
    problem = read_problem(document, geometry, home, label)
    if geometry:
        used = [*problem.output_names, *problem.formulas.inputs(problem.derived)]
        for name, reason in geometry.unavailable_measures().items():
            require(name not in used or name in problem.derived, f"{label}: there is no {name} of {reason}")
    if earlier:
        keep_output_order(document, problem, geometry, home, earlier)
    search = parse_dataclass(SearchSettings, document.get("search", {}), f"{label}, [search]")
    solver, call_settings, defining_keys = read_solver(document, label)
    check_requires(document, label)
    reason = "this solver cannot return any. A JSON or Dakota command, a Python function and SU2 can"
    require(
        call_settings.gradients or not document["solver"].get("gradients"), f"{label}, [solver] gradients: {reason}"
    )
    defining_keys["solver"] |= prepare_solver(
        solver, call_settings, problem, geometry, home, label, shows_warnings=True
    )
    if geometry:
        keys = non_default_keys(geometry, geometry.resume_safe_keys)
        inputs = {key: digest_of(value) for key, value in geometry.embedded_inputs().items()}
        shaping = {key: value for key, value in (keys | inputs).items() if key not in geometry.measuring_keys}
        defining_keys["geometry"] = {"kind": document["geometry"]["kind"].lower()} | shaping
    file = CaseFile(label, home, deepcopy(document), file_digests(measured_files(document, home, label), home))
    case = Case(problem, search, solver, geometry, call_settings, read_cluster(document, label), defining_keys, file)
    with errors_at(label):
        case.check()
    check_units(document, case, label)
    return replace(case, imports=read_imports(case, file, earlier), cheap=_cheap_case(case, file))


def _prepare_geometry(geometry: Geometry, document: Table, home: Path, label: str) -> Table:
    """Prepare the geometry, and return the document with its embedded inputs and its default constraints."""
    solvers = solvers_by_point(read_solver(document, label)[0]).values()
    with errors_at(f"{label}, [solver]"):
        geometry.declare_roles({name: role for each in solvers for name, role in each.boundary_roles(home).items()})
    with errors_at(f"{label}, [geometry]"):
        geometry.prepare(home)
    for note in geometry.notes():
        logger.info(note)
    given = document.get("constraints", {})
    defaults = {name: {"min": bound} for name, bound in geometry.minimum_measures().items() if name not in given}
    document = document | {"geometry": document["geometry"] | geometry.embedded_inputs()}
    return document | {"constraints": given | defaults} if defaults else document


def _cheap_case(case: Case, file: CaseFile) -> Case | None:
    """Return the case of `[cheap_solver]`, or None. That solver inherits those keys of `[solver]` that it knows."""
    if "cheap_solver" not in file.tables:
        return None
    tables, keys, place = deepcopy(file.tables), dict(file.tables["cheap_solver"]), f"{file.name}, [cheap_solver]"
    budget = parse_value(int, keys.pop("budget", 10 * case.search.budget), f"{place} budget")
    with errors_at(place):
        if "steps" in keys:  # of another solver's keys, only those that every kind has still apply
            tables["solver"] = {
                k: v for k, v in tables["solver"].items() if k in (*init_fields(CallSettings), "repeats")
            }
        elif "kind" in keys or ("steps" in tables["solver"] and {"command", "function"} & keys.keys()):
            switch_solver(tables, kind_of(keys))
        for key in keys:
            remove_from_steps(tables["solver"], key)
        tables["solver"] |= keys
        label = "read as"  # messages then say "[cheap_solver]: read as, [solver] ..."
        solver, settings, defining = read_solver(tables, label)
        resolved = prepare_solver(solver, settings, case.problem, case.geometry, file.home, label, shows_warnings=False)
        defining["solver"] |= resolved
        require(defining["solver"] != case.defining_keys["solver"], "it is the same as [solver]")
        search = replace(case.search, budget=budget, target=None)
    cheap = replace(case, search=search, solver=solver, call_settings=settings, file=replace(file, tables=tables))
    return replace(cheap, defining_keys=case.defining_keys | defining)


def read_geometry(document: Table, label: str) -> Geometry | None:
    """Return the unprepared geometry of the `[geometry]` table, or None if there is no such table."""
    if "geometry" not in document:
        return None
    table, place = dict(document["geometry"]), f"{label}, [geometry]"
    require("kind" in table, f"{place}: kind is missing. {suggest('', installed('geometries'))}")
    with errors_at(f"{place} kind"):
        geometry_class = load("geometries", str(table.pop("kind")))
    geometry: Geometry = parse_dataclass(geometry_class, table, place, ["kind"])
    return geometry


def read_cluster(document: Table, label: str) -> ClusterSettings | None:
    """Return the settings of the `[cluster]` table, or None if there is no such table."""
    table = document.get("cluster")
    return None if table is None else parse_dataclass(ClusterSettings, table, f"{label}, [cluster]")
