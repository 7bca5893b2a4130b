"""Checks what a solver has returned, and sorts it into numbers and curves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from designopt.arrays import Array
from designopt.errors import FailureKind, SolverError, closest_match, suggest
from designopt.problem.curve import MAX_POINTS, Curve
from designopt.problem.failures import bad_result, detect_outage, misnamed_output, not_a_number
from designopt.text.numbers import is_valid_number


@dataclass(frozen=True)
class Answer:
    """The outputs of one call, by name. `dropped` has the reason for each that is neither a number nor a curve."""

    numbers: dict[str, float]
    curves: dict[str, Curve]
    dropped: dict[str, str]


def read_answer(returned: object, needed: Sequence[str]) -> Answer:
    """Return the valid outputs that a solver has returned. Raise SolverError if a `needed` one is not among them."""
    if not isinstance(returned, Mapping):
        detail = f"expected output names with numbers, not {returned!r:.200}"
        raise SolverError("unreadable result", detail, detect_outage(str(returned), FailureKind.BAD_RESULT))
    values = {str(name): value for name, value in returned.items()}
    answer = _sort(values)
    for name in needed:
        if name not in values:
            detail = f'the solver returned no output "{name}". {suggest(name, values)}'
            is_typo = closest_match(name, set(values) - set(needed))
            raise misnamed_output(detail) if is_typo else bad_result("missing output", detail)
        if name in answer.dropped and looks_like_curve(values[name]):
            raise not_a_number(f"{name} is no valid curve: {answer.dropped[name]}")
        if name in answer.dropped:
            raise not_a_number(f"{name} is {values[name]!r:.200}, which stands for no value")
    return answer


def from_series(values: Any) -> Any:
    """Return a pandas Series as a dictionary by its labels, and anything else as it is."""
    return values.to_dict() if getattr(values, "ndim", 0) == 1 and hasattr(values, "to_dict") else values


def _sort(values: Mapping[str, object]) -> Answer:
    """Return the outputs as numbers and curves, and the reason for each that is neither."""
    answer = Answer({}, {}, {})
    for name, value in values.items():
        if (number := _number(value)) is not None:
            answer.numbers[name] = number
        elif not looks_like_curve(value):
            answer.dropped[name] = "it is not a number, or stands for none"
        else:
            try:
                answer.curves[name] = _read_curve(value)
            except ValueError as error:
                answer.dropped[name] = str(error)
    return answer


def validate_measures(measures: Mapping[str, float], needed: Sequence[str]) -> dict[str, float]:
    """Return the valid numbers among a shape's measures. Raise SolverError if a `needed` one has no value."""
    return read_answer(measures, needed).numbers


def _number(value: object) -> float | None:
    """Return the value as a float, or None if it is text, a boolean, not finite, or a failure marker such as 1e30."""
    if isinstance(value, str | bytes | bool):
        return None
    try:
        number = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return None
    return number if is_valid_number(number) else None


def looks_like_curve(value: object) -> bool:
    """Return whether an output is a sequence, or a table with the keys "x" and "y"."""
    if isinstance(value, Mapping):
        return {"x", "y"} <= {str(key).lower() for key in value}
    return isinstance(value, Curve | list | tuple | range) or getattr(value, "ndim", 0) > 0


def _read_curve(value: Any) -> Curve:
    """Return the curve of an output that `looks_like_curve`. Raise ValueError with the reason if it is not valid."""
    if isinstance(value, Curve):
        value = value.y if value.is_list else {"x": value.x, "y": value.y}
    if not isinstance(value, Mapping):
        y = _read_numbers(value, "it")
        return Curve(np.arange(len(y), dtype=float), y, is_list=True)
    parts = {str(key).lower(): part for key, part in value.items()}
    x, y = (_read_numbers(parts[key], f"its {key}") for key in "xy")
    if len(x) != len(y):
        raise ValueError(f"its x has {len(x)} values, and its y has {len(y)}")
    return Curve(x, y)


def _read_numbers(values: Any, subject: str) -> Array:
    """Return a sequence as an array of its own. Raise ValueError, whose message starts with `subject`, if it is bad."""
    try:
        array = np.array([np.nan if v is None else v for v in values] if isinstance(values, list) else values)
    except ValueError:  # rows of unequal lengths
        array = np.array("")
    if array.dtype.kind not in "fiu" or not array.ndim or array.size != max(array.shape):
        raise ValueError(f"{subject} is not a list of numbers")
    if not 0 < array.size <= MAX_POINTS:
        raise ValueError(f"{subject} has {array.size} values, and a curve may have from 1 to {MAX_POINTS}")
    array = array.astype(float).ravel()
    for k in np.flatnonzero(~(np.abs(array) < 1e15)):  # no smaller number stands for a missing one
        if not is_valid_number(array[k]):
            raise ValueError(f"{subject} has {array[k]:g} as value {k + 1} of {len(array)}, which stands for no value")
    return array
