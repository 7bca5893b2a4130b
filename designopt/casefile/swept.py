"""Adapts a case to a sweep, so that the swept name is a variable whose bounds include all the swept values.

A solver key, such as `solver.reynolds`, becomes a new variable of that name, which sets the key for each call.
"""

import re
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from typing import Any

from designopt.casefile.document import lower_keys, remove_from_steps
from designopt.casefile.stored import require_some_point_follows
from designopt.driver.case import Case
from designopt.errors import errors_at, require, suggest
from designopt.evaluation.parametric import key_named, overridden_by, variable_keys
from designopt.evaluation.points import declared_outputs, unwrap
from designopt.problem import Objective, Problem, Variable
from designopt.problem.point_outputs import without_point

MAX_VALUES = 10_000
NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?")


def case_for_sweep(case: Case, name: str, words: Sequence[str], point: str = "") -> tuple[Case, str, list[Any]]:
    """Return the adapted case, the name of its swept variable, and the distinct values that the `words` stand for.

    If a solver key is swept, `point` may name the operating point that supplies the other keys.
    """
    assert case.solver is not None
    keys = variable_keys(unwrap(case.solver))
    variables = {variable.name: variable for variable in case.problem.variables}
    with errors_at(f"--over {name}"):
        require(0 < len(words) <= MAX_VALUES, f"give from 1 to {MAX_VALUES} values")
        name = name if name in variables else re.sub(r"(?i)^variables\.", "", name)
        if name in variables and variables[name].lower == variables[name].upper:
            require_some_point_follows(case, name, "To sweep it, let one point keep the variable's own value")
        if name not in variables:
            key, valid = key_named(name), [*variables, *(f"solver.{key}" for key in keys)]
            is_key = name.lower().startswith("solver.") and key in keys
            require(is_key, f"that is no variable, and no key of the solver that can vary. {suggest(name, valid)}")
            is_formula = key in map(key_named, case.problem.derived)
            require(not is_formula, "a formula sets that key: sweep one of its variables")
            name = next((other for other in variables if key_named(other) == key), f"solver.{key}")
        if name in variables:
            values = [_parse_value(variables[name], word) for word in words]
            variables[name] = _widen(variables[name], values)
        else:
            variables[name], values = _variable_for_key(name, keys[key_named(name)], words)
            case = _case_for_key(case, name, point)
    constraints = [replace(constraint, reliability=None) for constraint in case.problem.constraints]
    problem = replace(case.problem, variables=list(variables.values()), constraints=constraints)
    return replace(case, problem=problem), name, list(dict.fromkeys(values))


def _parse_value(variable: Variable, word: str) -> Any:
    """Return the variable's value that the word stands for. A number may lie outside the bounds."""
    require(not variable.permutation, "one place of a permutation cannot change alone")
    require(variable.is_category or NUMBER.fullmatch(word), f'"{word:.40}" is not a number')
    value = word if variable.is_category else float(word)
    require(not variable.values or variable.admits(value), f"{word:.40} is not {variable.range_in_words:.200}")
    require(variable.cast(value) == value, f"{word:.40} is not a whole number")
    return variable.cast(value)


def _widen(variable: Variable, values: list[Any]) -> Variable:
    """Return the variable with bounds that include the values."""
    if variable.values:
        return variable
    lower, upper = min(variable.lower, *values), max(variable.upper, *values)
    return replace(
        variable,
        lower=lower,
        upper=upper,
        step=0.0,
        initial=variable.start,
        scale=variable.scale if lower > 0 else "linear",
    )


def _variable_for_key(name: str, kind: type | tuple[str, ...], words: Sequence[str]) -> tuple[Variable, list[Any]]:
    """Return a variable for a solver key, and the swept values.

    `kind` is the key's type, or the words that it allows.
    """
    if isinstance(kind, tuple):
        variable = Variable(name, values=kind)
    else:
        variable = Variable(name, 0, 0, type="integer" if kind is int else "real")
    values = [_parse_value(variable, word) for word in words]
    return variable if variable.values else replace(variable, lower=min(values), upper=max(values)), values


def _case_for_key(case: Case, name: str, point: str) -> Case:
    """Return the case for a sweep of a solver key.

    It has no constraints, because those apply to the design's own conditions. Their outputs become objectives, so that
    they are still returned. If operating points set the key, one point supplies the other keys and the rest are
    dropped.
    """
    assert case.solver is not None and case.file is not None
    key, tables, problem = key_named(name), deepcopy(case.file.tables), case.problem
    overriding = case.solver.overriding_key(key)
    points = {each: lower_keys(keys, each) for each, keys in tables.get("points", {}).items()}
    outputs, derived = problem.output_names, dict(problem.derived)
    if point or any({key, overriding} & set(keys) for keys in points.values()):
        given = {k: value for k, value in points[point or next(iter(points))].items() if k != "weight"}
        displaced = overridden_by(case.solver, given)
        for each in given:
            remove_from_steps(tables["solver"], each)
        tables["solver"] = {k: value for k, value in tables["solver"].items() if k not in displaced} | given
        require(not problem.measured, "the measurements belong to operating points that set that key")
        del tables["points"]
        outputs, derived = _single_point_outputs(problem, list(points), declared_outputs(case.solver))
    tables["solver"].pop(overriding, None)
    tables.setdefault("variables", {})[name] = {}
    problem = replace(problem, objectives=[Objective(output) for output in outputs], constraints=(), derived=derived)
    return replace(case, problem=problem, file=replace(case.file, tables=tables))


def _single_point_outputs(problem: Problem, points: list[str], known: list[str]) -> tuple[list[str], dict[str, str]]:
    """Return the outputs and the formulas that remain without operating points.

    `loss_cruise` becomes `loss`. A formula that uses such a name is dropped, and its inputs take its place as outputs.
    `known` are the solver's own outputs, such as `cp_min`, which keep their names.
    """
    variables, inputs = problem.variable_names, problem.formulas.inputs
    used = inputs([*problem.output_names, *problem.derived])
    plain = {name: name if name in variables else without_point(name, points, known) for name in used}
    derived = {name: text for name, text in problem.derived.items() if all(plain[n] == n for n in inputs([name]))}
    outputs = []
    for name in problem.output_names:
        outputs += [name] if name in derived else [plain[part] for part in inputs([name])]
    return [name for name in dict.fromkeys(outputs) if name and name not in variables], derived
