"""Reads [[solver.steps]].

A key beside the steps, in [solver], is a default for each step that has such a key. An operating point's key replaces
the steps' own. In either place, a table that is named after a step holds keys for that step alone.
"""

from dataclasses import replace

from designopt.casefile.document import lower_keys
from designopt.casefile.solver_keys import ParsedSolver, kind_of, parse_solver, solver_class, take_settings
from designopt.errors import errors_at, require, suggest
from designopt.evaluation.settings import CallSettings
from designopt.evaluation.steps.sequence import StepSequence
from designopt.evaluation.steps.step import Step, StepSettings
from designopt.text.keys import Table, init_fields, parse_value

MAX_STEPS = 100
FIRST_STEP_KEYS = ("copy", "link")  # a later step would undo what the earlier ones did to those files
ONE_STEP_KEYS = ("command", "function", "templates", "outputs")
WHOLE_CALL_KEYS = [key for key in init_fields(CallSettings) if key not in init_fields(StepSettings)]
TABLE_KEYS = ("templates", "outputs", "environment", "adjoint", "abort_on", "steps")  # no step may have such a name


def step_tables(table: Table, place: str) -> dict[str, Table]:
    """Return each step's own keys, by its name. A step without a name is called after its number."""
    steps = parse_value(list[dict[str, object]], table["steps"], f"{place} steps: write [[solver.steps]] above each")
    require(0 < len(steps) <= MAX_STEPS, f"{place} steps: give from 1 to {MAX_STEPS}")
    tables: dict[str, Table] = {}
    for number, step in enumerate(steps, start=1):
        keys = {"name": str(number)} | lower_keys(step, f"{place} step {number}")
        name = parse_value(str, keys["name"], f"{place} step {number} name")
        is_taken = name.lower() in (*map(str.lower, tables), *TABLE_KEYS)
        require(not is_taken, f'{place} step {number}: the name "{name}" is taken by another step, or by a key')
        tables[name] = keys
    return tables


def step_keys(document: Table, place: str) -> dict[str, list[str]]:
    """Return the keys that each step's kind of solver has, with "*" for one that takes any key."""
    found = {}
    for name, keys in step_tables(document["solver"], place).items():
        with errors_at(f"{place} step {name} kind"):
            cls = solver_class(document, kind_of(keys))
        found[name] = [*init_fields(cls), *["*"] * bool(cls.extra_keys_field)]
    return found


def parse_steps(document: Table, table: Table, at_point: Table, settings: CallSettings, place: str) -> ParsedSolver:
    """Return the sequence of the steps in a table, with a point's keys. Every step gets the `abort_on` of [solver]."""
    require(kind_of(table) == "steps", f"{place} kind: with steps, each has its own")
    tables, known = step_tables(table, place), step_keys(document, place)
    variables, shared = list(document.get("variables", {})), {k: table[k] for k in table if k not in ("steps", "kind")}
    defaults, addressed = _by_step(shared, known, variables, place)
    of_point, addressed_by_point = _by_step(at_point, known, variables, place)
    steps, formulas, defining = [], dict[str, str](), dict[str, object](steps=list(tables))
    for name, keys in tables.items():
        keys, where = defaults[name] | keys | addressed[name], f"{place} step {name}"
        changes = of_point[name] | addressed_by_point[name]
        keys |= {key: changes.pop(key) for key in ("timeout", "abort_on") if key in changes}
        for key in WHOLE_CALL_KEYS:
            require(key not in keys, f"{where} {key}: it is for the whole call. Put it under [solver], above the steps")
        own = take_settings(StepSettings, keys, where)
        parsed = parse_solver(document, keys, changes, where, list(init_fields(StepSettings)))
        for key, text in parsed.formulas.items():
            require(formulas.setdefault(key, text) == text, f"{where}: another step has another formula for {key}")
        decisive = (
            {"kind": kind_of(keys)} | parsed.defining_keys | ({} if own.inputs is None else {"inputs": own.inputs})
        )
        defining |= {f"{name}.{key}": value for key, value in decisive.items()}
        steps.append(Step(parsed.solver, replace(own, abort_on=(*own.abort_on, *settings.abort_on)), decisive))
    return ParsedSolver(StepSequence(steps), defining, formulas)


def _by_step(
    keys: Table, known: dict[str, list[str]], variables: list[str], place: str
) -> tuple[dict[str, Table], dict[str, Table]]:
    """Return, by step, the plain keys that apply to it, and the keys in the table of its name.

    `variables` are only suggested for a key that does not exist.
    """
    plain, addressed = ({name: Table() for name in known} for _ in range(2))
    for key, value in keys.items():
        if (step := next((name for name in known if name.lower() == key), None)) and isinstance(value, dict):
            addressed[step] = lower_keys(value, f"{place} {key}")
            continue
        steps = [name for name, own in known.items() if key in own] or [n for n, own in known.items() if "*" in own]
        valid = dict.fromkeys(each for own in known.values() for each in own if each != "*") | dict.fromkeys(variables)
        require(steps, f"{place} {key}: no step has such a key, and it is no fixed variable. {suggest(key, valid)}")
        require(key not in ONE_STEP_KEYS or len(steps) == 1, f"{place} {key}: name its step, as in {steps[-1]}.{key}")
        for name in steps[:1] if key in FIRST_STEP_KEYS else steps:
            plain[name][key] = value
    return plain, addressed


def check_requires(document: Table, label: str) -> None:
    """Raise InputError if a step requires something that is not a constraint."""
    constraints, place = document.get("constraints", {}), f"{label}, [solver]"
    for name, keys in (step_tables(document["solver"], place) if "steps" in document["solver"] else {}).items():
        given = keys.get("requires", [])
        for each in [given] if isinstance(given, str) else given:
            complaint = f'{place} step {name} requires: "{each}" is not in [constraints].'
            require(each in constraints, f"{complaint} {suggest(each, constraints)}")
