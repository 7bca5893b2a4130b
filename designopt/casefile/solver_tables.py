"""Reads the [solver] and [points] tables of a case file. `label` is the file's name, for messages."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path

from designopt.casefile.document import lower_keys
from designopt.errors import InputError, SolverError, errors_at, join_names, require, suggest
from designopt.evaluation.parametric import ParametricSolver, key_named, overridden_by, variable_keys, with_variables
from designopt.evaluation.points import OperatingPoints, solvers_by_point, unwrap
from designopt.evaluation.settings import CallSettings
from designopt.plugins import Geometry, Solver, SolverContext, ignore_warning, installed, load, measure_function
from designopt.problem import Problem
from designopt.problem.measurement import misfit_parts
from designopt.text.keys import Table, init_fields, non_default_keys, parse_dataclass, parse_value

logger = logging.getLogger(__name__)


def switch_solver(document: Table, kind: str) -> list[str]:
    """Change the kind of solver in place, and return a note on each key or constraint that the new one cannot keep."""
    table, notes = document.setdefault("solver", {}), []
    with errors_at("--solver"):
        new = _solver_class(document, kind)
    old = _solver_class(document, str(table.get("kind", "command")))
    lost_outputs = set(old.provides or ()) - set(new.provides or old.provides or ())
    lost_keys = set(init_fields(old)) - {*init_fields(new), *init_fields(CallSettings), "kind"}
    lost_keys |= set() if new.has_gradients else {"gradients"}
    for name in [name for name in document.get("constraints", {}) if {name, name.rpartition("_")[0]} & lost_outputs]:
        notes.append(f"The solver {kind} gives no {name}, so that constraint is left out.")
        del document["constraints"][name]
    for keys in (table, *document.get("points", {}).values()):
        for key in [key for key in keys if key in lost_keys]:
            notes.append(f"The solver {kind} has no key {key}, so that is left out.")
            del keys[key]
    table["kind"] = kind
    return notes


def log_switch(document: Table, kind: str) -> None:
    """Change the kind of solver in place, and tell the user what is left out."""
    for note in switch_solver(document, kind):
        logger.info(note)


def _solver_class(document: Table, kind: str) -> type[Solver]:
    """Return the class of a kind of solver. One registered as `<geometry>.<kind>` serves that geometry as `<kind>`."""
    prefix = f"{str(document.get('geometry', {}).get('kind')).lower()}."
    short_names = [name.removeprefix(prefix) for name in installed("solvers") if name.startswith(prefix)]
    found: type[Solver] = load("solvers", prefix + kind if kind.lower() in short_names else kind, short_names)
    return found


def read_solver(document: Table, label: str) -> tuple[Solver, CallSettings, Table]:
    """Return the unprepared solver, the keys that all solvers share, and the keys that decide the outputs."""
    require("solver" in document, f"{label}: the [solver] table is missing")
    table, place = dict(document["solver"]), f"{label}, [solver]"
    kind = str(table.pop("kind", "python" if "function" in table else "command")).lower()
    with errors_at(f"{place} kind"):
        solver_class = _solver_class(document, kind)
    table.pop("repeats", None)  # that is the problem's
    shared = list(init_fields(CallSettings))
    call_settings = parse_dataclass(CallSettings, {key: table.pop(key) for key in shared if key in table}, place)
    solver = parse_dataclass(solver_class, _gather_extra_keys(solver_class, table), place, ["kind", "repeats", *shared])
    call_settings = replace(call_settings, gradients=call_settings.gradients and solver.has_gradients)
    defining_keys = {"solver": {"kind": kind} | non_default_keys(solver, solver.resume_safe_keys)}
    solvers, weights, variables = {}, {}, [*document.get("variables", {}), *document.get("derived", {})]
    for point, keys in document.get("points", {}).items():
        place = f"{label}, [points.{point}]"
        require(isinstance(keys, dict), f"{place}: expected a table of [solver] keys")
        require(point.isidentifier() and point not in ("min", "max"), f"{place}: choose a plain word, not min or max")
        keys = lower_keys(keys, place)
        weights[point] = parse_value(float, keys.pop("weight", 1), f"{place} weight")
        inherited = {key: value for key, value in table.items() if key not in overridden_by(solver, keys)}
        at_point = parse_dataclass(solver_class, _gather_extra_keys(solver_class, inherited | keys), place, ["weight"])
        solvers[point] = with_variables(at_point, variables, fixed_keys=keys)
        defining_keys[f"points.{point}"] = non_default_keys(at_point, solver.resume_safe_keys) | {
            "weight": weights[point]
        }
    with errors_at(f"{label}, [points]"):
        wrapped = OperatingPoints(solvers, weights) if solvers else with_variables(solver, variables)
    return wrapped, call_settings, defining_keys


def _gather_extra_keys(solver_class: type[Solver], table: Table) -> Table:
    """Return the table with the keys that are not fields moved into the solver's `extra_keys_field`, if it has one."""
    target = solver_class.extra_keys_field
    if not target:
        return table
    fields = {key: value for key, value in table.items() if key.lower() in set(init_fields(solver_class)) - {target}}
    return fields | {target: {key.upper(): value for key, value in table.items() if key not in fields}}


def prepare_solver(
    solver: Solver,
    settings: CallSettings,
    problem: Problem,
    geometry: Geometry | None,
    home: Path,
    label: str,
    shows_warnings: bool,
) -> Table:
    """Prepare the solver and check it against the problem. Return what decides its outputs beside its own keys."""
    try:
        measures = measure_function(geometry)(problem.baseline())
    except SolverError as error:
        raise InputError(f"{label}, [geometry]: the initial design has no valid shape: {error}") from None
    warn = cache(logger.warning) if shows_warnings else ignore_warning  # once, though every operating point may warn
    with errors_at(f"{label}, [solver]"):
        solver.prepare(
            SolverContext(problem, problem.solver_outputs(measures), geometry, home, warn, settings.gradients)
        )
    if solver.reads is not None and shows_warnings:
        used = {*solver.reads, *problem.formulas.inputs(problem.derived)}
        used |= {variable.name for variable in geometry.variables()} if geometry else set()
        if unused := [name for name in problem.variable_names if name not in used]:
            warn(f"neither the solver nor a geometry reads {join_names(unused)}, which so has no effect.")
    if geometry and shows_warnings:  # a stored run's geometry is only restored, and its case has been accepted
        _check_measures(problem, geometry, measures, label)
    _check_extra_keys(solver, label)
    if solver.provides is not None:
        _check_names(solver, problem, [*solver.provides, *measures, *misfit_parts(problem.measured)], label)
    parametric = [each for each in solvers_by_point(solver).values() if isinstance(each, ParametricSolver)]
    varied = sorted({name for each in parametric for name in each.names})
    displaced = dict.fromkeys(key for each in parametric for key in each.displaced_keys())
    return solver.resolved_keys() | displaced | ({"varied": varied} if varied else {})


def _check_measures(problem: Problem, geometry: Geometry, measures: Mapping[str, float], label: str) -> None:
    """Warn of a variable or formula that hides a measure.

    Raise InputError for such a formula if it would undo the geometry's own limit, or if it needs the solver, since a
    measure is taken to be known before the call.
    """
    ambiguity = problem.formulas.ambiguous_constant(dict.fromkeys(measures))
    require(not ambiguity, f"{label}: {ambiguity}")
    allowed = set(problem.formulas.computable_from({*problem.variable_names, *measures}))
    allowed -= set(geometry.minimum_measures())
    for name in (name for name in problem.derived if name in measures):
        require(name in allowed, f"{label}, [derived] {name}: a measure of the shape has that name. Rename the formula")
    own = {variable.name for variable in geometry.variables()}
    if hiding := [name for name in [*problem.variable_names, *problem.derived] if name in measures and name not in own]:
        logger.warning(f"the shape has a measure named {join_names(hiding)} too. Formulas and limits use yours.")


def _check_extra_keys(solver: Solver, label: str) -> None:
    """Raise InputError if two variables set one key of a solver that takes any key, in any letter case."""
    if not solver.extra_keys_field:
        return
    by_key: dict[str, str] = {}
    for name in sorted(solver.reads or ()):
        other = by_key.setdefault(name.upper(), name)
        require(other == name, f'{label}: "{other}" and "{name}" both set the key {name.upper()}. Rename one of them')


def _check_names(solver: Solver, problem: Problem, outputs: list[str], label: str) -> None:
    """Raise InputError if a formula, an objective or a constraint uses a name that does not exist, or is ambiguous."""
    ambiguity = problem.formulas.ambiguous_constant(dict.fromkeys(outputs))
    require(not ambiguity, f"{label}: {ambiguity}")
    names = [*problem.variable_names, *problem.derived, *outputs]
    for name, formula in problem.formulas.formulas.items():
        sets_key = key_named(name) in variable_keys(unwrap(solver))
        require(sets_key or name not in outputs, f"{label}, [derived] {name}: an output has that name already")
        for word in formula.names:
            require(word in names, f'{label}, [derived] {name}: there is no "{word}". {suggest(word, names)}')
    outputs = [*outputs, *problem.derived]
    for table, entries in (("objectives", problem.objectives), ("constraints", problem.constraints)):
        for name in (entry.name for entry in entries):
            require(name in outputs, f"{label}, [{table}] {name}: there is no such output. {suggest(name, outputs)}")
    for each in problem.measured:
        advice = suggest(each.output, outputs)
        require(
            each.output in outputs, f'{label}, [measured.{each.name}]: there is no output "{each.output}". {advice}'
        )
