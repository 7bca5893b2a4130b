"""Builds and checks a whole case, so that no mistake in it costs a solver call."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from pathlib import Path

from designopt.casefile.document import Change, apply_settings, case_file, minding_backslashes, read_document
from designopt.casefile.imports import imported_evaluations
from designopt.casefile.problem_tables import problem_of
from designopt.casefile.solver_tables import prepare_solver, solver_of, switch_solver
from designopt.errors import errors_at, require, suggest
from designopt.evaluation.settings import ClusterSettings
from designopt.plugins import Geometry, Say, installed, load, silent  # type: ignore[attr-defined]
from designopt.search.settings import SearchSettings
from designopt.study.case import Case
from designopt.study.digests import digest_of
from designopt.study.history import History
from designopt.text.keys import Table, non_default_keys, parse_dataclass, parse_value


def open_case(
    name: str,
    settings: Sequence[Change] = (),
    solver: str | None = None,
    say: Say = silent,
    earlier: History | None = None,
) -> Case:
    """`earlier` is the run that the case is to go on with."""
    path = case_file(name)
    document = read_document(path)
    if solver:
        switch_solver(document, solver, say)
    apply_settings(document, settings)
    if earlier and earlier.has_results:
        _keep_order(document, earlier.starts[-1])
    with minding_backslashes(path):
        return build_case(document, path.parent.absolute(), str(path) if Path(name).exists() else name, say)


def _keep_order(document: Table, start: Table) -> None:
    """A driver that reads by position must find the variables where they were, though one be fixed or freed."""
    order, table = start["model"].get("solver", {}).get("order"), document.get("solver", {})
    if order and start["format"] > 1 and str(table.get("protocol")).lower() == "dakota":
        gone = set(start["problem"]["derived"]) - set(document.get("derived", {}))
        table.setdefault("order", [name for name in order if name not in gone])


def build_case(document: Table, home: Path, label: str, say: Say = silent) -> Case:
    geometry = geometry_of(document, label)
    if geometry:
        with errors_at(f"{label}, [geometry]"):
            geometry.prepare(home)
        for note in geometry.notes():
            say(note)
    if geometry and geometry.minimum_measures():
        own = document.get("constraints", {})
        guards = {name: {"min": least} for name, least in geometry.minimum_measures().items() if name not in own}
        document = document | {"constraints": own | guards}
    problem = problem_of(document, geometry, label)
    if geometry:
        used = [*problem.output_names, *problem.formulas.inputs(problem.derived)]
        for name, reason in geometry.unavailable_measures().items():
            require(name not in used or name in problem.derived, f"{label}: there is no {name} of {reason}")
    search = parse_dataclass(SearchSettings, document.get("search", {}), f"{label}, [search]")
    solver, handling, model = solver_of(document, label)
    model["solver"] |= prepare_solver(solver, problem, geometry, home, label, say)
    if geometry:
        model["geometry"] = {"kind": document["geometry"]["kind"].lower()} | non_default_keys(
            geometry, geometry.resume_safe_keys
        )
    cluster = (
        parse_dataclass(ClusterSettings, document["cluster"], f"{label}, [cluster]") if "cluster" in document else None
    )
    if geometry:
        document = document | {"geometry": document["geometry"] | geometry.embedded_inputs()}
        model["geometry"] |= {key: digest_of(value) for key, value in geometry.embedded_inputs().items()}
    source = {"name": label, "home": str(home), "tables": deepcopy(document)}
    case = Case(problem, search, solver, geometry, handling, cluster, model=model, source=source)
    with errors_at(label):
        case.check()
    imported = imported_evaluations(document.get("import", {}), case, home, label, say)
    return replace(case, imported=imported, cheap=_cheap_case(document, case, home, label))


def _cheap_case(document: Table, case: Case, home: Path, label: str) -> Case | None:
    """The cheap solver has the costly one's keys, as far as it knows them, unless it gives its own."""
    if "cheap_solver" not in document:
        return None
    tables, own, place = deepcopy(document), dict(document["cheap_solver"]), f"{label}, [cheap_solver]"
    budget = parse_value(int, own.pop("budget", 10 * case.search.budget), f"{place} budget")
    with errors_at(place):
        if "kind" in own:
            switch_solver(tables, str(own["kind"]), silent)
        tables["solver"] |= own
        solver, handling, model = solver_of(tables, "read as")
        model["solver"] |= prepare_solver(solver, case.problem, case.geometry, home, "read as")
        require(model["solver"] != case.model["solver"], "it is the same as [solver]")
        search = replace(case.search, budget=budget, target=None)
    source = {"name": label, "home": str(home), "tables": tables}
    return replace(case, search=search, solver=solver, handling=handling, model={**case.model, **model}, source=source)


def geometry_of(document: Table, label: str) -> Geometry | None:
    if "geometry" not in document:
        return None
    table, place = dict(document["geometry"]), f"{label}, [geometry]"
    require("kind" in table, f"{place}: kind is missing. {suggest('', installed('geometries'))}")
    with errors_at(f"{place} kind"):
        kind = load("geometries", str(table.pop("kind")))
    geometry: Geometry = parse_dataclass(kind, table, place, ["kind"])
    return geometry
