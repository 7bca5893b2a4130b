"""Reads the [solver] and [points] tables of a case file. `label` is the file's name, for messages."""

import logging
from dataclasses import replace

from designopt.casefile.document import lower_keys
from designopt.casefile.solver_keys import ParsedSolver, kind_of, parse_solver, solver_class, take_settings
from designopt.casefile.step_tables import parse_steps, step_keys, step_tables
from designopt.errors import errors_at, require
from designopt.evaluation.conditions import WithConditions
from designopt.evaluation.points import OperatingPoints, unwrap
from designopt.evaluation.settings import CallSettings
from designopt.evaluation.steps.sequence import StepsAtPoints
from designopt.plugins import Solver
from designopt.text.keys import Table, init_fields, parse_value

logger = logging.getLogger(__name__)


def switch_solver(document: Table, kind: str) -> list[str]:
    """Change the kind of solver in place, and return a note on each key or constraint that the new one cannot keep."""
    table = document.setdefault("solver", {})
    with errors_at("--solver"):
        new = solver_class(document, kind)
    notes = [f"The solver {kind} takes the place of all the steps."] if "steps" in table else []
    if "steps" in table:
        steps = step_tables(table, "[solver]")
        built_in = [keys for keys in steps.values() if kind_of(keys) not in ("command", "python")]
        own = {key: value for keys in built_in for key, value in keys.items() if key in (*init_fields(new), "kind")}
        dropped = ("steps", *map(str.lower, steps))
        table = document["solver"] = own | {key: value for key, value in table.items() if key not in dropped}
    old = solver_class(document, str(table.get("kind", "command")))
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


def read_solver(document: Table, label: str) -> tuple[Solver, CallSettings, Table]:
    """Return the unprepared solver, the keys that all solvers share, and the keys that decide the outputs."""
    require("solver" in document, f"{label}: the [solver] table is missing")
    table, place = dict(document["solver"]), f"{label}, [solver]"
    table.pop("repeats", None)  # that is the problem's
    settings = take_settings(CallSettings, table, place)
    solver, keys = _read_at_point(document, table, {}, settings, place)
    defining_keys, solvers, weights = {"solver": {"kind": kind_of(table)} | keys}, {}, {}
    for point, given in document.get("points", {}).items():
        place = f"{label}, [points.{point}]"
        require(isinstance(given, dict), f"{place}: expected a table of [solver] keys")
        require(point.isidentifier() and point not in ("min", "max"), f"{place}: choose a plain word, not min or max")
        weights[point] = parse_value(
            float, next((given[k] for k in given if k.lower() == "weight"), 1), f"{place} weight"
        )
        given = {key: value for key, value in given.items() if key.lower() != "weight"}
        solvers[point], keys = _read_at_point(document, table, given, settings, place)
        defining_keys[f"points.{point}"] = keys | {"weight": weights[point]}
    settings = replace(settings, gradients=settings.gradients and solver.has_gradients)
    settings = replace(settings, abort_on=()) if "steps" in table else settings  # each step watches for itself
    with errors_at(f"{label}, [points]"):
        solver = (StepsAtPoints if "steps" in table else OperatingPoints)(solvers, weights) if solvers else solver
    return solver, settings, defining_keys


def _read_at_point(
    document: Table, table: Table, point: Table, settings: CallSettings, place: str
) -> tuple[Solver, Table]:
    """Return the solver with an operating point's keys, if there are any, and the keys that decide its outputs."""
    if "steps" in table:
        own_keys = {key for keys in step_keys(document, place).values() for key in keys}
    else:
        with errors_at(f"{place} kind"):
            cls = solver_class(document, kind_of(table))
        own_keys = {*init_fields(cls), *["*"] * bool(cls.extra_keys_field)}
    own_keys |= {"kind", "steps"}
    (table, of_table), (point, of_point) = (
        _split_variables(document, each, own_keys, place) for each in (table, point)
    )
    values, point = of_table | of_point, lower_keys(point, place)
    parsed: ParsedSolver
    if "steps" in table:
        parsed = parse_steps(document, table, point, settings, place)
    else:
        other_keys = ["weight"] if point else ["repeats", "steps", *init_fields(CallSettings)]
        parsed = parse_solver(document, table, point, place, [*other_keys, *_fixed_variables(document)])
    keys, field = parsed.defining_keys, unwrap(parsed.solver).extra_keys_field
    if values and field:  # earlier releases stored these among the solver's own keys
        keys = keys | {field: keys.get(field, {}) | {name.upper(): value for name, value in values.items()}}
    elif values:
        keys = keys | {f"variable {name}": value for name, value in values.items()}
    return WithConditions(parsed.solver, values, parsed.formulas) if values or parsed.formulas else parsed.solver, keys


def _fixed_variables(document: Table) -> dict[str, object]:
    """Return the value of each variable that the document fixes."""
    fixed: dict[str, object] = {}
    for name, entry in document.get("variables", {}).items():
        keys = {key.lower(): value for key, value in entry.items()} if isinstance(entry, dict) else {"values": [entry]}
        values = keys.get("values", [keys["lower"]] if keys.get("lower", ...) == keys.get("upper") else [])
        fixed |= {name: values[0]} if isinstance(values, list) and len(values) == 1 else {}
    return fixed


def _split_variables(document: Table, keys: Table, own_keys: set[str], place: str) -> tuple[Table, Table]:
    """Return the keys that are the solver's, and the values that the others give to fixed variables.

    A solver's own key goes before a variable of its name. "*" among `own_keys` stands for any key that is not fixed.
    """
    fixed, variables = _fixed_variables(document), document.get("variables", {})
    by_lower_case = {name.lower(): name for name in variables}
    plain, values = {}, {}
    for key, value in keys.items():
        name = key if key in variables else by_lower_case.get(key.lower())
        is_word = isinstance(value, str) and not isinstance(fixed.get(name or ""), str)
        is_step = isinstance(value, dict)
        if name is None or is_step or key.lower() in own_keys or ("*" in own_keys and (name not in fixed or is_word)):
            plain[key] = value
            continue
        require(name in fixed, f"{place} {key}: only a fixed variable can be set here, and the search varies this one")
        require(not is_word, f"{place} {key}: expected a number. Let a [derived] formula use the variable")
        values[name] = parse_value(str if isinstance(fixed[name], str) else float, value, f"{place} {key}")
    return plain, values
