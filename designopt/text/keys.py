"""Filling a dataclass from a table, with an error that names the place and the cause."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import MISSING, Field, asdict, fields, is_dataclass
from functools import cache
from typing import Any, Literal, TypeVar, get_args, get_origin, get_type_hints

from designopt.errors import InputError, errors_at, require, suggest

T = TypeVar("T")
Table = dict[str, Any]  # as TOML or JSON gives it
_EXPECTED = {
    "float": "a number",
    "int": "a whole number",
    "string": "text in quotes",
    "bool": "true or false",
    "list": "a list in square brackets",
    "tuple": "a pair in square brackets",
    "dict": "a table in curly brackets",
}


def init_fields(kind: object) -> dict[str, Field[Any]]:
    return {field.name: field for field in fields(kind) if field.init} if is_dataclass(kind) else {}


def parse_dataclass(kind: type[T], table: object, place: str, also_known: Sequence[str] = (), **given: object) -> T:
    """`given` are fields that the table may not set; `also_known` are keys that were taken out of it."""
    known = {name: field for name, field in init_fields(kind).items() if name not in given}
    if not isinstance(table, Mapping):
        raise InputError(f"{place}: expected a table such as {{ {next(iter(known))} = ... }}, not {table!r:.80}")
    values: Table = {}
    for key, value in table.items():
        name = key.lower()
        require(name in known, f"{place} {key}: there is no such key. {suggest(key, [*known, *also_known])}")
        require(name not in values, f"{place} {key}: it is there twice")
        values[name] = parse_value(get_type_hints(kind)[name], value, f"{place} {key}")
    for name, field in known.items():
        is_needed = field.default is MISSING and field.default_factory is MISSING
        require(name in values or not is_needed, f"{place}: {name} is missing")
    with errors_at(place):
        return kind(**given, **values)


@cache
def _validator(hint: Any) -> Callable[..., object]:
    from pydantic import TypeAdapter

    return TypeAdapter(hint).validate_json


def parse_value(hint: Any, value: object, place: str) -> Any:
    from pydantic import ValidationError

    options = [hint, *get_args(hint)]
    if get_origin(hint) is dict and is_dataclass(options[-1]) and isinstance(value, dict):
        return {key: parse_dataclass(options[-1], entry, f"{place}.{key}") for key, entry in value.items()}  # type: ignore[arg-type]
    words = [word for option in options if get_origin(option) is Literal for word in get_args(option)]
    if words and (isinstance(value, str) or float not in options):
        word = str(value).lower().replace("mise", "mize")
        require(word in words, f'{place}: "{value}" is not a choice. {suggest(word, words)}')
        return word
    if int in options and isinstance(value, float) and value.is_integer():
        value = int(value)  # budget = 1e3
    try:
        return _validator(hint)(json.dumps(value, allow_nan=False), strict=True)
    except ValidationError as error:
        kinds = dict.fromkeys(_EXPECTED.get(e["type"].split("_")[0], e["msg"].lower()) for e in error.errors())
        raise InputError(f"{place}: expected {' or '.join(kinds)}, not {value!r:.80}") from None
    except (TypeError, ValueError):
        raise InputError(f"{place}: {value!s:.80} is not a finite number, text, list or table") from None


def non_default_keys(settings: object, resume_safe_keys: Sequence[str]) -> Table:
    """The keys that differ from their defaults, as plain JSON; so a later release may add keys."""
    changed = {}
    for name, field in init_fields(settings).items():
        default = field.default if field.default_factory is MISSING else field.default_factory()
        if getattr(settings, name) != default and name not in resume_safe_keys:
            changed[name] = getattr(settings, name)
    plain: Table = json.loads(json.dumps(changed, default=asdict))
    return plain
