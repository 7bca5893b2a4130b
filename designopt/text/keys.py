"""Filling a dataclass from a table of a case file, with errors that name the place and the cause.

A *table* is a dict as TOML or JSON gives it. Its keys are the dataclass's fields, and pydantic checks its values
against their type hints. A `place` says where the table or value stands, and starts each error message.
"""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import MISSING, Field, asdict, fields, is_dataclass
from functools import cache
from typing import Any, Literal, TypeVar, get_args, get_origin, get_type_hints

from designopt.errors import InputError, errors_at, require, suggest

T = TypeVar("T")
Table = dict[str, Any]
_TYPE_DESCRIPTIONS = {  # by the first word of pydantic's error type
    "float": "a number",
    "int": "a whole number",
    "string": "text in quotes",
    "bool": "true or false",
    "list": "a list in square brackets",
    "tuple": "a pair in square brackets",
    "dict": "a table in curly brackets",
}


def init_fields(cls: object) -> dict[str, Field[Any]]:
    """Return by name the fields that a dataclass's constructor takes. Any other object has none."""
    return {field.name: field for field in fields(cls) if field.init} if is_dataclass(cls) else {}


def parse_dataclass(cls: type[T], table: object, place: str, other_keys: Sequence[str] = (), **fixed: object) -> T:
    """Return an instance of the dataclass `cls`, filled from a table whose keys may be in any letter case.

    `fixed` gives values to fields that the table may not set. `other_keys` are valid keys that the caller has already
    taken out of the table; they are only listed in messages. Raise InputError for an unknown, repeated, missing or
    invalid key. A key that is a keyword of Python, such as `from`, has a field that ends in an underscore.
    """
    settable = {name.rstrip("_"): field for name, field in init_fields(cls).items() if name not in fixed}
    if not isinstance(table, Mapping):
        raise InputError(f"{place}: expected a table such as {{ {next(iter(settable))} = ... }}, not {table!r:.80}")
    values: Table = {}
    for key, value in table.items():
        name = key.lower()
        require(name in settable, f"{place} {key}: there is no such key. {suggest(key, [*settable, *other_keys])}")
        name = settable[name].name
        require(name not in values, f"{place} {key}: it is there twice")
        values[name] = parse_value(get_type_hints(cls)[name], value, f"{place} {key}")
    for name, field in settable.items():
        is_required = field.default is MISSING and field.default_factory is MISSING
        require(field.name in values or not is_required, f"{place}: {name} is missing")
    with errors_at(place):
        return cls(**fixed, **values)


@cache
def _validator(hint: Any) -> Callable[..., object]:
    """Return a function that checks JSON text against a type hint, and converts it to that type."""
    from pydantic import TypeAdapter

    return TypeAdapter(hint).validate_json


def parse_value(hint: Any, value: object, place: str) -> Any:
    """Return a value converted to the type `hint`, or raise InputError if it has another type.

    The check is strict, with two exceptions. A choice among literals may be in any letter case, and spelt "-mise" for
    "-mize". A whole float serves as an int.
    """
    from pydantic import ValidationError

    alternatives = [hint, *get_args(hint)]
    if get_origin(hint) is dict and is_dataclass(alternatives[-1]) and isinstance(value, dict):
        return {key: parse_dataclass(alternatives[-1], entry, f"{place}.{key}") for key, entry in value.items()}  # type: ignore[arg-type]
    choices = [
        choice for alternative in alternatives if get_origin(alternative) is Literal for choice in get_args(alternative)
    ]
    if choices and (isinstance(value, str) or float not in alternatives):
        choice = str(value).lower().replace("mise", "mize")
        require(choice in choices, f'{place}: "{value}" is not a choice. {suggest(choice, choices)}')
        return choice
    if int in alternatives and isinstance(value, float) and value.is_integer():
        value = int(value)  # budget = 1e3
    try:
        return _validator(hint)(json.dumps(value, allow_nan=False), strict=True)
    except ValidationError as error:
        descriptions = (_TYPE_DESCRIPTIONS.get(e["type"].split("_")[0], e["msg"].lower()) for e in error.errors())
        expected = dict.fromkeys(descriptions)
        raise InputError(f"{place}: expected {' or '.join(expected)}, not {value!r:.80}") from None
    except (TypeError, ValueError):
        raise InputError(f"{place}: {value!s:.80} is not a finite number, text, list or table") from None


def non_default_keys(settings: object, resume_safe_keys: Sequence[str]) -> Table:
    """Return a dataclass's fields that differ from their defaults, as JSON data, except the `resume_safe_keys`.

    Leaving out the defaults lets a later release add keys, and still resume the runs that were stored before it.
    """
    changed = {}
    for name, field in init_fields(settings).items():
        default = field.default if field.default_factory is MISSING else field.default_factory()
        if getattr(settings, name) != default and name not in resume_safe_keys:
            changed[name] = getattr(settings, name)
    return json.loads(json.dumps(changed, default=_nested_keys))


def _nested_keys(table: Any) -> Table:
    """Return a nested dataclass's fields, except those marked as safe to resume, or as added later and unused."""
    is_left_out = {
        f.name: f.metadata.get("is_resume_safe") or (f.metadata.get("is_later") and getattr(table, f.name) == f.default)
        for f in fields(table)
    }
    return {name: value for name, value in asdict(table).items() if not is_left_out[name]}
