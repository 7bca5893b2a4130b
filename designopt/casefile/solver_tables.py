"""The [solver] and [points] tables."""

from dataclasses import dataclass, field
from pathlib import Path

from designopt.casefile.document import lower_keys
from designopt.errors import SolverError, errors_at, join_names, require, suggest
from designopt.evaluation.points import OperatingPoints, at_each_point, plain_solver
from designopt.evaluation.settings import CallSettings
from designopt.evaluation.varied import Varied, key_named, variable_keys, with_variables
from designopt.plugins import Geometry, Say, Solver, SolverContext, installed, load, measure_function, silent  # type: ignore[attr-defined]
from designopt.problem import Problem
from designopt.text.keys import Table, init_fields, non_default_keys, parse_dataclass, parse_value


def switch_solver(document: Table, kind: str, say: Say) -> None:
    """Keeps the keys that the new solver shares with the old."""
    table = document.setdefault("solver", {})
    with errors_at("--solver"):
        known = [*init_fields(_solver_class(document, kind)), *init_fields(CallSettings), "kind"]
    old, new = (_solver_class(document, name) for name in (str(table.get("kind", "command")), kind))
    former, lost = init_fields(old), set(old.provides or ()) - set(new.provides or old.provides or ())
    for name in [name for name in document.get("constraints", {}) if {name, name.rpartition("_")[0]} & lost]:
        say(f"The solver {kind} gives no {name}, so that constraint is left out.")
        del document["constraints"][name]
    for part in (table, *document.get("points", {}).values()):
        for key in [key for key in part if key in former and key not in known]:
            say(f"The solver {kind} has no key {key}, so that is left out.")
            del part[key]
    table["kind"] = kind


def _solver_class(document: Table, kind: str) -> type[Solver]:
    """A solver registered as `<geometry>.<kind>` serves that geometry under the short name."""
    prefix = f"{str(document.get('geometry', {}).get('kind')).lower()}."
    short = [name.removeprefix(prefix) for name in installed("solvers") if name.startswith(prefix)]
    found: type[Solver] = load("solvers", prefix + kind if kind.lower() in short else kind, short)
    return found


def solver_of(document: Table, label: str) -> tuple[Solver, CallSettings, Table]:
    """Also returns the keys that decide its outputs. The solver is not yet prepared."""
    require("solver" in document, f"{label}: the [solver] table is missing")
    table, place = dict(document["solver"]), f"{label}, [solver]"
    name = str(table.pop("kind", "python" if "function" in table else "command")).lower()
    with errors_at(f"{place} kind"):
        kind = _solver_class(document, name)
    table.pop("repeats", None)  # that is the problem's
    common = list(init_fields(CallSettings))
    handling = parse_dataclass(CallSettings, {key: table.pop(key) for key in common if key in table}, place)
    solver = parse_dataclass(kind, _gathered(kind, table), place, ["kind", "repeats", *common])
    model = {"solver": {"kind": name} | non_default_keys(solver, solver.resume_safe_keys)}
    solvers, weights, variables = {}, {}, [*document.get("variables", {}), *document.get("derived", {})]
    for point, changes in document.get("points", {}).items():
        place = f"{label}, [points.{point}]"
        require(isinstance(changes, dict), f"{place}: expected a table of [solver] keys")
        require(point.isidentifier() and point not in ("min", "max"), f"{place}: choose a plain word, not min or max")
        changes = lower_keys(changes, place)
        weights[point] = parse_value(float, changes.pop("weight", 1), f"{place} weight")
        own = parse_dataclass(kind, _gathered(kind, table | changes), place, ["weight"])
        solvers[point] = with_variables(own, variables, held=changes)
        model[f"points.{point}"] = non_default_keys(own, solver.resume_safe_keys) | {"weight": weights[point]}
    with errors_at(f"{label}, [points]"):
        return (OperatingPoints(solvers, weights) if solvers else with_variables(solver, variables)), handling, model


def _gathered(kind: type[Solver], table: Table) -> Table:
    if not kind.extra_keys_field:
        return table
    own = {
        key: value for key, value in table.items() if key.lower() in set(init_fields(kind)) - {kind.extra_keys_field}
    }
    return own | {kind.extra_keys_field: {key.upper(): value for key, value in table.items() if key not in own}}


def prepare_solver(
    solver: Solver, problem: Problem, geometry: Geometry | None, home: Path, label: str, say: Say = silent
) -> Table:
    """Returns what else, beside its keys, decides the solver's outputs."""
    try:
        measured = measure_function(geometry)(problem.baseline())
    except SolverError as error:
        require(False, f"{label}, [geometry]: the initial design has no valid shape: {error}")
    wanted = problem.solver_outputs(measured)
    with errors_at(f"{label}, [solver]"):
        solver.prepare(SolverContext(problem, wanted, geometry, home, silent if say is silent else _Warnings(say)))
    if solver.reads is not None and say is not silent:  # a stored geometry is not prepared, and has no variables
        used = {
            *solver.reads,
            *problem.formulas.inputs(problem.derived),
            *(variable.name for variable in (geometry.variables() if geometry else ())),
        }
        if idle := [name for name in problem.variable_names if name not in used]:
            say(f"Warning: neither the solver nor a geometry reads {join_names(idle)}, which so has no effect.")
    if solver.provides is not None:
        known = [*solver.provides, *measured]
        for name, formula in problem.formulas.formulas.items():
            is_key = key_named(name) in variable_keys(plain_solver(solver))
            require(is_key or name not in known, f"{label}, [derived] {name}: an output has that name already")
            names = [*problem.variable_names, *problem.derived, *known]
            for word in formula.names:
                require(word in names, f'{label}, [derived] {name}: there is no "{word}". {suggest(word, names)}')
        known += problem.derived
        for table, entries in (("objectives", problem.objectives), ("constraints", problem.constraints)):
            for name in (entry.name for entry in entries):
                require(name in known, f"{label}, [{table}] {name}: there is no such output. {suggest(name, known)}")
    varied = sorted({name for each in at_each_point(solver) if isinstance(each, Varied) for name in each.names})
    plain = plain_solver(solver)
    return plain.resolved_keys() | ({"varied": varied} if varied else {})


@dataclass(frozen=True)
class _Warnings:
    """Says each once, though every operating point may raise it."""

    say: Say
    said: set[str] = field(default_factory=set)

    def __call__(self, warning: str) -> None:
        if warning not in self.said:
            self.said.add(warning)
            self.say(f"Warning: {warning}")
