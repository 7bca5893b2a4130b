"""Prepares a case's solver, and checks it against the problem. `label` is the case file's name, for messages."""

import logging
from collections.abc import Mapping
from functools import cache
from pathlib import Path

from designopt.errors import InputError, SolverError, errors_at, join_names, require, suggest
from designopt.evaluation.parametric import ParametricSolver, key_named, variable_keys
from designopt.evaluation.points import solvers_by_point, unwrap
from designopt.evaluation.settings import CallSettings
from designopt.evaluation.wrapper import nested_solvers
from designopt.plugins import Geometry, Solver, SolverContext, ignore_warning, measure_function
from designopt.problem import Problem
from designopt.problem.measurement import misfit_parts
from designopt.text.keys import Table

logger = logging.getLogger(__name__)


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
    if shows_warnings and (unread := unread_variables(solver, problem, geometry)):
        warn(f"neither the solver nor a geometry reads {join_names(unread)}, which so has no effect.")
    if geometry and shows_warnings:  # a stored run's geometry is only restored, and its case has been accepted
        _check_measures(problem, geometry, measures, label)
    _check_extra_keys(solver, label)
    if solver.provides is not None:
        _check_names(solver, problem, [*solver.provides, *measures, *misfit_parts(problem.measured)], label)
    nested = (each for own in solvers_by_point(solver).values() for each in nested_solvers(own))
    parametric = [each for each in nested if isinstance(each, ParametricSolver)]
    varied = sorted({name for each in parametric for name in each.names})
    displaced = dict.fromkeys(key for each in parametric for key in each.displaced_keys())
    return solver.resolved_keys() | displaced | ({"varied": varied} if varied else {})


def unread_variables(solver: Solver, problem: Problem, geometry: Geometry | None) -> list[str]:
    """Return the variables that are known to reach neither the prepared solver, nor a formula, nor the geometry."""
    if solver.reads is None:
        return []
    used = {*solver.reads, *problem.formulas.inputs(problem.derived)}
    used |= set(geometry.shape_variable_names()) if geometry else set()
    return [name for name in problem.variable_names if name not in used]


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
    own = set(geometry.shape_variable_names())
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
