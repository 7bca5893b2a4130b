"""Converts a result to JSON data and back, for the journal and for a call's receipt.

A gradient is stored as its slopes in the order of the result's variables, with NaN for one that is not known.
"""

from base64 import b64decode, b64encode
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from designopt.arrays import Array
from designopt.errors import FailureKind
from designopt.problem.curve import Curve
from designopt.problem.gradient import Gradient
from designopt.problem.records import NO_CALL, Evaluation

STORED_FIELDS = ("number", "variables", "outputs", "cause", "detail", "seconds", "folder")


def result_fields(evaluation: Evaluation, names: tuple[str, ...] = STORED_FIELDS) -> dict[str, Any]:
    """Return these fields of an evaluation as JSON data, and whichever of the optional fields it has."""
    variables = tuple(evaluation.variables)
    optional = {
        "curves": encode_curves(evaluation.curves),
        "gradients": {name: _encode(gradient.by(variables)) for name, gradient in evaluation.gradients.items()},
        "adjoint_seconds": list(evaluation.adjoint_seconds),
        "step_seconds": evaluation.step_seconds,
        "kind": evaluation.kind,
    }
    return {name: getattr(evaluation, name) for name in names} | {key: each for key, each in optional.items() if each}


def read_result_fields(fields: Mapping[str, Any]) -> Evaluation:
    """Return the evaluation whose `result_fields` these are. Without a number, it is an imported one."""
    kind = FailureKind(fields["kind"]) if fields.get("kind") else None
    curves, gradients = decode_curves(fields.get("curves", {})), {}
    for name, text in fields.get("gradients", {}).items():
        variables = _shared(tuple(fields["variables"]))
        shape = (len(variables), len(curves[name].y)) if name in curves else (len(variables),)
        gradients[name] = Gradient(variables, _decode(text).reshape(shape))
    decoded = {"curves": curves, "gradients": gradients, "adjoint_seconds": tuple(fields.get("adjoint_seconds", ()))}
    return Evaluation(**{"number": NO_CALL, **fields, "kind": kind, **decoded})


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


@lru_cache(8)
def _shared(names: tuple[str, ...]) -> tuple[str, ...]:
    """Return one copy of the variables' names for all the gradients of a run."""
    return names


@lru_cache(8)
def _positions(count: int) -> Array:
    """Return the abscissae of a plain list, which all lists of this length share."""
    return np.frombuffer(np.arange(count, dtype=float).tobytes())
