"""Measurements that a curve should match, and the outputs that say how well it does."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from designopt.arrays import Array
from designopt.errors import errors_at, require
from designopt.problem.curve import Curve, read_curve
from designopt.problem.failures import mismatch, short_curve
from designopt.problem.interpolation import interpolate

MISFIT = "misfit"


@dataclass(frozen=True, repr=False)
class Measurement:
    """Measured points, which the solver's curve should match. The output `misfit_<name>` says how well it does.

    Parameters
    ----------
    name : str
        The test's name.
    x, y : array_like, optional
        The measured points. Without `x`, they are paired with the curve's in order. Without `y` too, the curve
        already holds residuals.
    sigma : float or array_like, optional
        The standard deviation of each measured value, by which its residual is divided.
    output : str, optional
        The curve that is compared with them. The default is `name`.
    labels : pair of str, optional
        What a chart calls `x` and `y`.
    """

    name: str
    x: Any = None
    y: Any = None
    sigma: Any = None
    output: str = ""
    labels: Sequence[str] = ("", "")

    def __post_init__(self) -> None:
        require(self.y is not None or (self.x is None and self.sigma is None), "x and sigma need y")
        # Tuples can be compared, and stored as JSON.
        for key in ("y", "x", "sigma"):
            if (values := getattr(self, key)) is not None:
                is_shared = key == "sigma" and not np.ndim(values)
                with errors_at(key):
                    numbers = read_curve([values] if is_shared else values).y
                require(is_shared or len(numbers) == np.size(self.y), f"{key} and y differ in length")
                require(key != "sigma" or numbers.min() > 0, "sigma must be positive")
                object.__setattr__(self, key, float(numbers[0]) if is_shared else tuple(numbers.tolist()))
        object.__setattr__(self, "output", self.output or self.name)
        object.__setattr__(self, "labels", tuple(self.labels))

    def __repr__(self) -> str:
        return f"<Measurement {self.name} of {len(self.y or ())} points>"

    @cached_property
    def _arrays(self) -> tuple[Array, Array, Array]:
        return np.array(self.x or ()), np.array(self.y or 0.0), np.array(self.sigma or 1.0)


def predicted_values(measurement: Measurement, outputs: Mapping[str, Any]) -> Array:
    """Return the solver's values at the measured points. Raise SolverError if its `outputs` cannot give them."""
    name, curve, table = measurement.output, outputs.get(measurement.output), f"[measured.{measurement.name}]"
    if not isinstance(curve, Curve):
        raise mismatch(f"{table} needs the curve {name}, which is {'missing' if curve is None else 'a number'}.")
    if measurement.x is not None and not curve.is_list:
        return interpolate(curve, measurement._arrays[0], name, "the measurements")
    if measurement.y is not None and len(curve.y) != len(measurement.y):
        lacking = f"{table} has no x" if measurement.x is None else f'{name} is not given as {{"x": ..., "y": ...}}'
        counts = f"{name} has {len(curve.y)} values, and {table} has {len(measurement.y)}"
        raise short_curve(f"{counts}. They are paired in order, because {lacking}.")
    return curve.y


def residuals_of(measurement: Measurement, outputs: Mapping[str, Any]) -> Array:
    """Return the solver's values minus the measured ones, each over its sigma. Raise SolverError if there are none."""
    _, y, sigma = measurement._arrays
    return np.asarray((predicted_values(measurement, outputs) - y) / sigma)


def misfit_parts(measured: Sequence[Measurement]) -> dict[str, Sequence[Measurement]]:
    """Return, for the name of each misfit, the measurements whose squared residuals it sums."""
    return {MISFIT: measured} | {f"{MISFIT}_{each.name}": [each] for each in measured} if measured else {}


def misfits(measured: Sequence[Measurement], outputs: Mapping[str, Any]) -> dict[str, float]:
    """Return the value of each misfit. Raise SolverError if a curve cannot be compared with its measurements."""
    with np.errstate(over="ignore"):
        sums = {each.name: float(np.square(residuals_of(each, outputs)).sum()) for each in measured}
    return {name: sum(sums[each.name] for each in parts) for name, parts in misfit_parts(measured).items()}
