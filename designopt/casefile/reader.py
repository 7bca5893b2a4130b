"""Builds and checks a whole case, so that no mistake in it costs a solver call."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from pathlib import Path

from designopt.casefile.document import apply_settings, case_file, lower_keys, read_document
from designopt.casefile.imports import imported_evaluations
from designopt.casefile.problem_tables import problem_of
from designopt.errors import SolverError, choices, listed, located, require
from designopt.evaluation.points import OperatingPoints, at_each_point, plain_solver
from designopt.evaluation.settings import Cluster, Handling
from designopt.evaluation.varied import Varied, with_variables
from designopt.plugins import Conventional, Geometry, Say, Setting, Solver, installed, load, measurer, silent
from designopt.problem import Problem
from designopt.search.settings import Search
from designopt.study.case import Case
from designopt.text.keys import Table, changed_keys, filled, keys_of, typed


def open_case(name: str, settings: Sequence[str] = (), solver: str | None = None, say: Say = silent) -> Case:
    path = case_file(name)
    document = read_document(path)
    if solver:
        switch_solver(document, solver, say)
    apply_settings(document, settings)
    return build_case(document, path.parent.absolute(), str(path) if Path(name).exists() else name, say)


def switch_solver(document: Table, kind: str, say: Say) -> None:
    """Keeps the keys that the new solver shares with the old."""
    table = document.setdefault("solver", {})
    with located("--solver"):
        known = [*keys_of(_solver_class(document, kind)), *keys_of(Handling), "kind"]
    old, new = (_solver_class(document, name) for name in (str(table.get("kind", "command")), kind))
    former, lost = keys_of(old), set(old.provides or ()) - set(new.provides or old.provides or ())
    for name in [name for name in document.get("constraints", {}) if {name, name.rpartition("_")[0]} & lost]:
        say(f"The solver {kind} gives no {name}, so that constraint is left out.")
        del document["constraints"][name]
    for part in (table, *document.get("points", {}).values()):
        for key in [key for key in part if key in former and key not in known]:
            say(f"The solver {kind} has no key {key}, so that is left out.")
            del part[key]
    table["kind"] = kind


def build_case(document: Table, home: Path, label: str, say: Say = silent) -> Case:
    geometry = geometry_of(document, label)
    if geometry:
        with located(f"{label}, [geometry]"):
            geometry.prepare(home)
        for note in geometry.notes():
            say(note)
    problem = problem_of(document, geometry, label)
    search = filled(Search, document.get("search", {}), f"{label}, [search]")
    solver, handling, model = solver_of(document, label)
    model["solver"] |= prepare_solver(solver, problem, geometry, home, label, say)
    if geometry:
        model["geometry"] = {"kind": document["geometry"]["kind"].lower()} | changed_keys(geometry, geometry.incidental)
    cluster = filled(Cluster, document["cluster"], f"{label}, [cluster]") if "cluster" in document else None
    source = {"name": label, "home": str(home), "tables": deepcopy(document)}
    case = Case(problem, search, solver, geometry, handling, cluster, model=model, source=source)
    imported = imported_evaluations(document.get("import", {}), case, home, label, say)
    return replace(case, imported=imported, cheap=_cheap_case(document, case, home, label))


def _cheap_case(document: Table, case: Case, home: Path, label: str) -> Case | None:
    """The cheap solver has the costly one's keys, as far as it knows them, unless it gives its own."""
    if "cheap_solver" not in document:
        return None
    tables, own, place = deepcopy(document), dict(document["cheap_solver"]), f"{label}, [cheap_solver]"
    budget = typed(int, own.pop("budget", 10 * case.search.budget), f"{place} budget")
    with located(place):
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
    require("kind" in table, f"{place}: kind is missing. {choices('', installed('geometries'))}")
    with located(f"{place} kind"):
        kind = load("geometries", str(table.pop("kind")))
    geometry: Geometry = filled(kind, table, place, ["kind"])
    return geometry


def _solver_class(document: Table, kind: str) -> type[Solver]:
    """A solver registered as `<geometry>.<kind>` serves that geometry under the short name."""
    prefix = f"{str(document.get('geometry', {}).get('kind')).lower()}."
    short = [name.removeprefix(prefix) for name in installed("solvers") if name.startswith(prefix)]
    found: type[Solver] = load("solvers", prefix + kind if kind.lower() in short else kind, short)
    return found


def solver_of(document: Table, label: str) -> tuple[Solver, Handling, Table]:
    """Also returns the keys that decide its outputs. The solver is not yet prepared."""
    require("solver" in document, f"{label}: the [solver] table is missing")
    table, place = dict(document["solver"]), f"{label}, [solver]"
    name = str(table.pop("kind", "python" if "function" in table else "command")).lower()
    with located(f"{place} kind"):
        kind = _solver_class(document, name)
    table.pop("repeats", None)  # that is the problem's
    common = list(keys_of(Handling))
    handling = filled(Handling, {key: table.pop(key) for key in common if key in table}, place)
    solver = filled(kind, table, place, ["kind", "repeats", *common])
    model = {"solver": {"kind": name} | changed_keys(solver, solver.incidental)}
    solvers, weights, variables = {}, {}, list(document.get("variables", {}))
    for point, changes in document.get("points", {}).items():
        place = f"{label}, [points.{point}]"
        require(isinstance(changes, dict), f"{place}: expected a table of [solver] keys")
        require(point.isidentifier() and point not in ("min", "max"), f"{place}: choose a plain word, not min or max")
        changes = lower_keys(changes, place)
        weights[point] = typed(float, changes.pop("weight", 1), f"{place} weight")
        own = filled(kind, table | changes, place, ["weight"])
        solvers[point] = with_variables(own, variables, held=changes)
        model[f"points.{point}"] = changed_keys(own, solver.incidental) | {"weight": weights[point]}
    with located(f"{label}, [points]"):
        return (OperatingPoints(solvers, weights) if solvers else with_variables(solver, variables)), handling, model


def prepare_solver(
    solver: Solver, problem: Problem, geometry: Geometry | None, home: Path, label: str, say: Say = silent
) -> Table:
    """Returns what else, beside its keys, decides the solver's outputs."""
    try:
        measured = measurer(geometry)(problem.baseline())
    except SolverError as error:
        require(False, f"{label}, [geometry]: the initial design has no valid shape: {error}")
    wanted = [name for name in problem.output_names if name not in measured]
    with located(f"{label}, [solver]"):
        solver.prepare(Setting(problem, wanted, geometry, home, _Warnings(say)))
    if solver.reads is not None:
        used = {*solver.reads, *(variable.name for variable in (geometry.variables() if geometry else ()))}
        if idle := [name for name in problem.variable_names if name not in used]:
            say(f"Warning: neither the solver nor a geometry reads {listed(idle)}, which so has no effect.")
    if solver.provides is not None:
        known = [*solver.provides, *measured]
        for table, entries in (("objectives", problem.objectives), ("constraints", problem.constraints)):
            for name in (entry.name for entry in entries):
                require(name in known, f"{label}, [{table}] {name}: there is no such output. {choices(name, known)}")
    varied = sorted({name for each in at_each_point(solver) if isinstance(each, Varied) for name in each.names})
    plain = plain_solver(solver)
    return (plain.conventions() if isinstance(plain, Conventional) else {}) | ({"varied": varied} if varied else {})


@dataclass(frozen=True)
class _Warnings:
    """Says each once, though every operating point may raise it."""

    say: Say
    said: set[str] = field(default_factory=set)

    def __call__(self, warning: str) -> None:
        if warning not in self.said:
            self.said.add(warning)
            self.say(f"Warning: {warning}")
