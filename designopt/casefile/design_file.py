"""The JSON file given to `--design`."""

import json
import re
from math import isfinite
from pathlib import Path

from designopt.errors import InputError, choices, require
from designopt.problem import Design, Problem
from designopt.text.decoding import read_text


def read_design(path: Path, problem: Problem) -> Design:
    """Names to values, where those left out keep their initial value; or a list of all, in order."""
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
    design, variables = problem.baseline(), {variable.name: variable for variable in problem.variables}
    for name, value in given.items():
        require(name in variables, f'{path}: "{name}" is not a variable. {choices(name, names)}')
        if variables[name].values:
            require(variables[name].admits(value), f"{path}: {name} must be {variables[name].range_in_words:.200}")
            design[name] = variables[name].typed(value)
            continue
        is_number = type(value) in (int, float) and abs(value) < 1e308 and isfinite(value)
        require(is_number, f"{path}: {name} must be a number, not {value!r:.60}")
        design[name] = variables[name].typed(value)
        require(variables[name].type == "real" or design[name] == value, f"{path}: {name} must be a whole number")
    return design
