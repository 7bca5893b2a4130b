"""The case of a stored run, from the copy in its journal: the case file itself may be gone."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from pathlib import Path

from designopt.casefile.document import apply_settings
from designopt.casefile.reader import geometry_of
from designopt.casefile.solver_tables import prepare_solver, solver_of, switch_solver
from designopt.errors import require
from designopt.evaluation.folders import INPUTS
from designopt.evaluation.settings import ClusterSettings
from designopt.plugins import Geometry, Say, Solver, measure_function  # type: ignore[attr-defined]
from designopt.problem import Measure, Problem
from designopt.search.settings import SearchSettings
from designopt.study.case import Case
from designopt.study.history import History
from designopt.text.keys import Table, parse_dataclass


@dataclass(frozen=True)
class StoredCase:
    """The geometry can make and write shapes, and the solver can draw, but neither is prepared."""

    name: str
    home: Path
    tables: Table
    geometry: Geometry | None
    solver: Solver


def stored_case(history: History) -> StoredCase | None:
    """None for a run made from Python."""
    source = history.starts[-1]["source"]
    if source is None:
        return None
    name, tables = source["name"], deepcopy(source["tables"])
    home, geometry = Path(source["home"]), geometry_of(tables, name)
    if geometry:
        geometry.restore_inputs(history.directory / INPUTS, home)
    return StoredCase(name, home, tables, geometry, solver_of(tables, name)[0])


def changed(
    stored: StoredCase, problem: Problem, kind: str | None, settings: Sequence[str], say: Say
) -> tuple[StoredCase, Problem]:
    """With another `kind` of solver, or other keys for it."""
    tables = deepcopy(stored.tables)
    for setting in settings:
        is_solvers = setting.lower().startswith(("solver.", "points."))
        require(is_solvers, f"--set {setting}: only the solver's keys can change here")
    if kind:
        switch_solver(tables, kind, say)
    apply_settings(tables, settings)
    constraints = [c for c in problem.constraints if c.name in tables["constraints"]]
    solver = solver_of(tables, stored.name)[0]
    return replace(stored, tables=tables, solver=solver), replace(problem, constraints=constraints)


def prepared(stored: StoredCase, problem: Problem, search: SearchSettings) -> Case:
    """Ready to solve."""
    tables = stored.tables
    solver, handling, model = solver_of(tables, stored.name)
    prepare_solver(solver, problem, stored.geometry, stored.home, stored.name)
    cluster = parse_dataclass(ClusterSettings, tables["cluster"], "[cluster]") if "cluster" in tables else None
    source = {"name": stored.name, "home": str(stored.home), "tables": tables}
    return Case(problem, search, solver, stored.geometry, handling, cluster, model=model, source=source)


def stored_measure(history: History) -> Measure:
    case = stored_case(history)
    return measure_function(case.geometry if case else None)
