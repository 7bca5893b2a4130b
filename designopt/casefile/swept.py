"""A case made ready for a sweep: what `--over` names, and the values that it takes."""

import re
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from decimal import Decimal
from typing import Any

from designopt.casefile.document import lower_keys
from designopt.casefile.stored import StoredCase
from designopt.errors import errors_at, require, suggest
from designopt.evaluation.points import plain_name, plain_solver
from designopt.evaluation.varied import key_named, variable_keys
from designopt.problem import Objective, Problem, Variable
from designopt.text.keys import Table

MOST_VALUES = 10_000
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?")


def read_over(text: str) -> tuple[str, list[Any]]:
    """NAME=FIRST:LAST:STEP, with LAST included, or NAME=a,b,c."""
    name, _, given = (part.strip() for part in text.replace("−", "-").rpartition("="))
    with errors_at(f"--over {text:.80}"):
        require(name and given, "expected NAME=FIRST:LAST:STEP or NAME=a,b,c")
        if ":" in given:
            return name, _range(given)
        words = list(dict.fromkeys(word.strip() for word in given.split(",") if word.strip()))
        require(0 < len(words) <= MOST_VALUES, f"give from 1 to {MOST_VALUES} values")
        require(not any(";" in word for word in words), "put commas between the values, and points in decimals")
        return name, words


def _range(text: str) -> list[str]:
    """In decimals, so that 0:1:0.1 has 0.3 and ends at 1."""
    parts = [part.strip() for part in text.split(":")]
    hint = " Write decimals with a point." * ("," in text)
    require(len(parts) == 3 and all(map(_NUMBER.fullmatch, parts)), f"expected FIRST:LAST:STEP, as numbers.{hint}")
    first, last, step = map(Decimal, parts)
    require(step, "the step must not be zero")
    step = abs(step) if last >= first else -abs(step)
    require((last - first) / step < MOST_VALUES, f"that is more than the limit of {MOST_VALUES} values")
    values = [first + k * step for k in range(int((last - first) / step) + 1)]
    is_reached = abs(last - values[-1]) < abs(step) / 100
    return [str(value) for value in [*(values[:-1] if is_reached else values), last]]


def opened_for(
    stored: StoredCase, problem: Problem, name: str, words: Sequence[str], point: str | None = None
) -> tuple[StoredCase, Problem, str, list[Any]]:
    """Returns the case and problem in which a variable takes these values, with its name and those values."""
    keys = variable_keys(plain_solver(stored.solver))
    variables = {variable.name: variable for variable in problem.variables}
    with errors_at(f"--over {name}"):
        if name not in variables:
            key, known = key_named(name), [*variables, *(f"solver.{key}" for key in keys)]
            is_key = name.lower().startswith("solver.") and key in keys
            require(is_key, f"that is no variable, and no key of the solver that can vary. {suggest(name, known)}")
            require(key not in map(key_named, problem.derived), "a formula sets that key: sweep one of its variables")
            name = next((other for other in variables if key_named(other) == key), f"solver.{key}")
        if name in variables:
            values = [_value(variables[name], word) for word in words]
            variables[name] = _widened(variables[name], values)
        else:
            kind = keys[key_named(name)]
            whole: Any = "integer" if kind is int else "real"
            blank = Variable(name, values=kind) if isinstance(kind, tuple) else Variable(name, 0, 0, type=whole)
            values = [_value(blank, word) for word in words]
            stored, problem = _off_design(stored, problem, key_named(name), point)
            stored.tables.setdefault("variables", {})[name] = {}
            variables[name] = blank if blank.values else replace(blank, lower=min(values), upper=max(values))
    constraints = [replace(constraint, reliability=None) for constraint in problem.constraints]
    problem = replace(problem, variables=list(variables.values()), constraints=constraints)
    return stored, problem, name, list(dict.fromkeys(values))


def _value(variable: Variable, word: str) -> Any:
    require(not variable.permutation, "one place of a permutation cannot change alone")
    require(variable.is_category or _NUMBER.fullmatch(word), f'"{word:.40}" is not a number')
    value = word if variable.is_category else float(word)
    require(not variable.values or variable.admits(value), f"{word:.40} is not {variable.range_in_words:.200}")
    require(variable.cast(value) == value, f"{word:.40} is not a whole number")
    return variable.cast(value)


def _widened(variable: Variable, values: list[Any]) -> Variable:
    if variable.values:
        return variable
    lower, upper = min(variable.lower, *values), max(variable.upper, *values)
    return replace(variable, lower=lower, upper=upper, scale=variable.scale if lower > 0 else "linear")


def _off_design(stored: StoredCase, problem: Problem, key: str, point: str | None) -> tuple[StoredCase, Problem]:
    """Limits are for the design's own conditions. If operating points set the key, one of them gives the rest."""
    solver = plain_solver(stored.solver)
    rival = solver.overriding_key(key)
    tables: Table = deepcopy(stored.tables)
    points = {point: lower_keys(changes, point) for point, changes in tables.get("points", {}).items()}
    names, derived = problem.output_names, dict(problem.derived)
    if point or any({key, rival} & set(changes) for changes in points.values()):
        tables["solver"] |= {k: value for k, value in points[point or next(iter(points))].items() if k != "weight"}
        del tables["points"]
        given, inputs = problem.variable_names, problem.formulas.inputs
        plain = {name: name if name in given else plain_name(name, points) for name in inputs([*names, *derived])}
        derived = {name: text for name, text in derived.items() if all(plain[n] == n for n in inputs([name]))}
        parts = [part for name in names for part in ([name] if name in derived else map(plain.get, inputs([name])))]
        names = [name for name in dict.fromkeys(parts) if name and name not in given]
    tables["solver"].pop(rival, None)
    objectives = [Objective(name) for name in names]
    return replace(stored, tables=tables), replace(problem, objectives=objectives, constraints=(), derived=derived)
