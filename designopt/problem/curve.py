"""Outputs that are curves: reading one from a solver's answer, and storing it in JSON."""

from base64 import b64decode, b64encode
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from designopt.arrays import Array
from designopt.text.numbers import is_valid_number

MAX_POINTS = 200_000  # of a curve, and of a table of measurements


@dataclass(frozen=True, eq=False, repr=False)
class Curve:
    """An output that has a value at each of several abscissae, such as a force against a travel.

    Parameters
    ----------
    x, y : ndarray
        The abscissae and the values, in the order in which the solver gave them.
    is_list : bool, default False
        Whether the solver gave a plain list of values. Its abscissae are then 0, 1, 2 and so on.
    """

    x: Array
    y: Array
    is_list: bool = False

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Curve) and np.array_equal(self.x, other.x) and np.array_equal(self.y, other.y)

    def __hash__(self) -> int:
        return hash(len(self.y))

    def __repr__(self) -> str:
        return f"<Curve of {len(self.y)} points, with x from {self.x.min():.6g} to {self.x.max():.6g}>"


def looks_like_curve(value: object) -> bool:
    """Return whether an output is a sequence, or a table with the keys "x" and "y"."""
    if isinstance(value, Mapping):
        return {"x", "y"} <= {str(key).lower() for key in value}
    return isinstance(value, Curve | list | tuple | range) or getattr(value, "ndim", 0) > 0


def read_curve(value: Any) -> Curve:
    """Return the curve of an output that `looks_like_curve`. Raise ValueError with the reason if it is not valid."""
    if isinstance(value, Curve):
        value = value.y if value.is_list else {"x": value.x, "y": value.y}
    if not isinstance(value, Mapping):
        y = _read_numbers(value, "it")
        return Curve(_positions(len(y)), y, is_list=True)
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


@lru_cache(8)
def _positions(count: int) -> Array:
    """Return the abscissae of a plain list, which all lists of this length share."""
    return np.frombuffer(np.arange(count, dtype=float).tobytes())


def encode_curves(curves: Mapping[str, Curve]) -> dict[str, dict[str, str]]:
    """Return the curves as JSON data. A plain list has no "x"."""
    return {
        name: ({} if curve.is_list else {"x": _encode(curve.x)}) | {"y": _encode(curve.y)}
        for name, curve in curves.items()
    }


def decode_curves(data: Mapping[str, Mapping[str, str]]) -> dict[str, Curve]:
    """Return the curves that `encode_curves` has encoded. Their arrays are read-only."""
    curves = {}
    for name, parts in data.items():
        y = _decode(parts["y"])
        curves[name] = Curve(_decode_shared(parts["x"]), y) if "x" in parts else Curve(_positions(len(y)), y, True)
    return curves


def _encode(array: Array) -> str:
    """Return the little-endian doubles in Base64, which is exact, and half as long as decimals."""
    return b64encode(array.astype("<f8").tobytes()).decode()


def _decode(text: str) -> Array:
    return np.frombuffer(b64decode(text, validate=True), "<f8")


_decode_shared = lru_cache(32)(_decode)  # most solvers give the same abscissae in every call
