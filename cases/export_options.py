"""The flags of `designopt export` that set the units, size and rotation of a built-in shape.

Each `_parse` function returns the value of a flag, and raises ValueError for a wrong one.
"""

from math import isfinite
from typing import Any

from designopt.plugins import ExportOption
from designopt.toolkit import require


def _parse_unit(value: Any) -> str:
    require(str(value).lower() in ("m", "cm", "mm", "in"), f"it must be m, cm, mm or in, not {value}")
    return str(value).lower()


def _parse_length(value: Any) -> float:
    require(1e-6 <= float(value) <= 1e6, "it must be a positive length")
    return float(value)


def _parse_angle(value: Any) -> float:
    require(isfinite(float(value)), "it must be a number")
    return float(value)


UNITS = ExportOption("m (default), cm, mm or in", _parse_unit)
CHORD = ExportOption("of an airfoil, in --units (default: 1)", _parse_length)
SPAN = ExportOption("of a solid, in --units (default: the chord or width)", _parse_length)
STAGGER = ExportOption("turns the shape anticlockwise, in degrees", _parse_angle)
