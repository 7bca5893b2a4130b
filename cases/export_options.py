"""The flags of `designopt export` that give a built-in shape its size and attitude."""

from math import isfinite
from typing import Any

from designopt.plugins import ExportOption
from designopt.toolkit import require


def _unit(given: Any) -> str:
    require(str(given).lower() in ("m", "cm", "mm", "in"), f"it must be m, cm, mm or in, not {given}")
    return str(given).lower()


def _length(given: Any) -> float:
    require(1e-6 <= float(given) <= 1e6, "it must be a positive length")
    return float(given)


def _angle(given: Any) -> float:
    require(isfinite(float(given)), "it must be a number")
    return float(given)


UNITS = ExportOption("m (default), cm, mm or in", _unit)
CHORD = ExportOption("of an airfoil, in --units (default: 1)", _length)
SPAN = ExportOption("of a solid, in --units (default: the chord or width)", _length)
STAGGER = ExportOption("turns the shape anticlockwise, in degrees", _angle)
