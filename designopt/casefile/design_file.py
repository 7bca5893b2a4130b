"""Reads the files that are given to `--design` and `--shape`."""

import json
import re
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any, cast

from designopt.errors import InputError, require, suggest
from designopt.plugins import Geometry
from designopt.problem import Design, Problem
from designopt.text.decoding import read_text


def read_design(path: Path, problem: Problem) -> Design:
    """Return the design in a JSON file: names with values, a list of all values in order, or a result.json."""
    try:
        given = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        hint = " Decimals need a point." if re.search(r":\s*-?\d+,\d", error.doc) else ""
        raise InputError(f"{path}, line {error.lineno}: not JSON: {error.msg}.{hint}") from None
    except RecursionError:
        raise InputError(f"{path}: brackets are nested too deeply") from None
    names = problem.variable_names
    if isinstance(given, dict) and isinstance(best := given.get("best"), list):  # result.json
        require(len(best) == 1, f"{path} has {len(best)} best designs; copy one of them into a file of its own")
        given = best[0]
    if isinstance(given, dict) and isinstance(given.get("variables"), dict):  # an entry of result.json
        given = given["variables"]
        require(set(given) >= set(names), f"{path} is from a case with other variables; give the run's --set too")
    if isinstance(given, list):
        require(len(given) == len(names), f"{path} has {len(given)} values, for {len(names)} variables")
        given = dict(zip(names, given, strict=True))
    require(isinstance(given, dict), f"{path} must hold names with values, or a list of values")
    return validate_design(given, problem, str(path))


def validate_design(given: Mapping[str, Any], problem: Problem, place: str) -> Design:
    """Return a whole design, in which variables that are not `given` have their initial value.

    Raise InputError, starting with `place`, for an unknown name or a value of the wrong type. Bounds are not checked.
    """
    names = problem.variable_names
    design, variables = problem.baseline(), {variable.name: variable for variable in problem.variables}
    for name, value in given.items():
        require(name in variables, f'{place}: "{name}" is not a variable. {suggest(name, names)}')
        if variables[name].values:
            require(variables[name].admits(value), f"{place}: {name} must be {variables[name].range_in_words:.200}")
            design[name] = variables[name].cast(value)
            continue
        is_number = isinstance(value, Real) and not isinstance(value, bool) and -1e308 < cast(float, value) < 1e308
        require(is_number, f"{place}: {name} must be a number, not {value!r:.60}")
        design[name] = variables[name].cast(value)
        require(variables[name].type == "real" or design[name] == value, f"{place}: {name} must be a whole number")
    return problem.hold_unused(design)


def read_shape(geometry: Geometry | None, path: Path) -> object:
    """Return the shape that the geometry reads from a file."""
    if geometry is None:
        raise InputError("--shape needs a case with a [geometry] table")
    return geometry.read(path)
