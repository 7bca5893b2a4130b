"""Makes one solver from its keys, which are those of [solver] or of one step, and then those of an operating point."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar, get_type_hints

from designopt.errors import InputError, errors_at
from designopt.evaluation.command import CommandSolver
from designopt.evaluation.parametric import key_named, key_type, overridden_by, with_variables
from designopt.evaluation.step_context import KEY_PREFIX
from designopt.evaluation.watchdog import AbortRule
from designopt.plugins import Solver, installed, load
from designopt.problem.formula import Formula
from designopt.text.keys import Table, init_fields, non_default_keys, parse_dataclass

T = TypeVar("T")


@dataclass(frozen=True)
class ParsedSolver:
    """An unprepared solver, the keys that decide its outputs, and the `formulas` that set keys, by `solver.<key>`."""

    solver: Solver
    defining_keys: Table
    formulas: dict[str, str]


def kind_of(table: Table) -> str:
    """Return the kind of solver that some keys are for."""
    return str(
        table.get("kind", "steps" if "steps" in table else "python" if "function" in table else "command")
    ).lower()


def solver_class(document: Table, kind: str) -> type[Solver]:
    """Return the class of a kind of solver. One registered as `<geometry>.<kind>` serves that geometry as `<kind>`."""
    prefix = f"{str(document.get('geometry', {}).get('kind')).lower()}."
    short_names = [name.removeprefix(prefix) for name in installed("solvers") if name.startswith(prefix)]
    found: type[Solver] = load("solvers", prefix + kind if kind.lower() in short_names else kind, short_names)
    return found


def take_settings(cls: type[T], table: Table, place: str) -> T:
    """Remove the keys of a class of settings from the table, and return those settings."""
    keys = {key: table.pop(key) for key in init_fields(cls) if key in table}
    given = keys.pop("abort_on", [])
    rules = [
        {"regex": rule} if isinstance(rule, str) else rule for rule in (given if isinstance(given, list) else [given])
    ]
    parsed = tuple(parse_dataclass(AbortRule, rule, f"{place} abort_on") for rule in rules)
    return parse_dataclass(cls, keys, place, abort_on=parsed)


def parse_solver(document: Table, table: Table, at_point: Table, place: str, other_keys: Sequence[str]) -> ParsedSolver:
    """Return the solver of a table, with a point's keys in place of its own. `other_keys` are valid too."""
    with errors_at(f"{place} kind"):
        cls = solver_class(document, kind_of(table))
    table = {key: value for key, value in table.items() if key != "kind"}
    if cls is CommandSolver and "templates" in table | at_point:
        table.setdefault("protocol", "template")
    variables = [*document.get("variables", {}), *document.get("derived", {})]

    def parse(keys: Table) -> tuple[Solver, dict[str, str]]:
        formulas = {key: text for key, text in keys.items() if _is_formula(cls, key, text, variables)}
        plain = {key: value for key, value in keys.items() if key not in formulas}
        return parse_dataclass(cls, _gather_extra_keys(cls, plain), place, ["kind", *other_keys]), formulas

    replaced = overridden_by(parse(table)[0], at_point) if at_point else ()
    solver, formulas = parse({key: value for key, value in table.items() if key not in replaced} | at_point)
    formulas = {
        key: text for key, text in formulas.items() if KEY_PREFIX + key not in variables
    }  # a sweep's comes first
    names = {KEY_PREFIX + key: text for key, text in formulas.items()}
    variables = [name for name in variables if key_named(name) not in formulas]
    wrapped = with_variables(solver, [*variables, *names], fixed_keys=[key for key in at_point if key not in formulas])
    return ParsedSolver(wrapped, non_default_keys(solver, solver.resume_safe_keys) | formulas, names)


def _is_formula(cls: type[Solver], key: str, value: object, variables: Sequence[str]) -> bool:
    """Return whether a key's value is a formula. Where the key may as well take a word, it must name only variables."""
    is_field = key in init_fields(cls)
    if not isinstance(value, str) or not (
        key_type(get_type_hints(cls)[key]) in (int, float) if is_field else cls.extra_keys_field
    ):
        return False
    with suppress(InputError):
        names = Formula(value).names
        return bool(names) and (is_field or set(names) <= set(variables))
    return False


def _gather_extra_keys(cls: type[Solver], table: Table) -> Table:
    """Return the table with the keys that are not fields moved into the solver's `extra_keys_field`, if it has one."""
    target = cls.extra_keys_field
    if not target:
        return table
    fields = {key: value for key, value in table.items() if key.lower() in set(init_fields(cls)) - {target}}
    return fields | {target: {key.upper(): value for key, value in table.items() if key not in fields}}
