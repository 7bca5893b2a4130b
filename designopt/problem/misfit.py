"""Compares a solver's curves with the measurements."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from designopt.arrays import Array
from designopt.problem.curve import Curve
from designopt.problem.failures import mismatch, short_curve
from designopt.problem.interpolation import interpolate
from designopt.problem.measurement import Measurement, misfit_parts


def predicted_values(measurement: Measurement, outputs: Mapping[str, Any]) -> Array:
    """Return the solver's values at the measured points. Raise SolverError if its `outputs` cannot give them."""
    name, curve, table = measurement.output, outputs.get(measurement.output), f"[measured.{measurement.name}]"
    if not isinstance(curve, Curve):
        raise mismatch(f"{table} needs the curve {name}, which is {'missing' if curve is None else 'a number'}.")
    if measurement.x is not None and not curve.is_list:
        return interpolate(curve, np.asarray(measurement.x), name, "the measurements")
    if measurement.y is not None and len(curve.y) != len(measurement.y):
        lacking = f"{table} has no x" if measurement.x is None else f'{name} is not given as {{"x": ..., "y": ...}}'
        counts = f"{name} has {len(curve.y)} values, and {table} has {len(measurement.y)}"
        raise short_curve(f"{counts}. They are paired in order, because {lacking}.")
    return curve.y


def residuals_of(measurement: Measurement, outputs: Mapping[str, Any]) -> Array:
    """Return the solver's values minus the measured ones, each over its sigma. Raise SolverError if there are none."""
    y, sigma = np.asarray(measurement.y or 0.0), np.asarray(measurement.sigma or 1.0)
    return np.asarray((predicted_values(measurement, outputs) - y) / sigma)


def misfits(measured: Sequence[Measurement], outputs: Mapping[str, Any]) -> dict[str, float]:
    """Return the value of each misfit. Raise SolverError if a curve cannot be compared with its measurements."""
    with np.errstate(over="ignore"):
        sums = {each.name: float(np.square(residuals_of(each, outputs)).sum()) for each in measured}
    return {name: sum(sums[each.name] for each in parts) for name, parts in misfit_parts(measured).items()}
