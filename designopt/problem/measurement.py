"""Measurements that a curve should match, and the names of the outputs that say how well it does."""

from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from designopt.errors import InputError, require
from designopt.problem.curve import MAX_POINTS
from designopt.text.numbers import is_valid_number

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
        for key in (key for key in ("y", "x", "sigma") if getattr(self, key) is not None):
            values = getattr(self, key)
            is_shared = key == "sigma" and not isinstance(values, Iterable)
            numbers = _numbers([values] if is_shared else values, key)
            object.__setattr__(self, key, numbers[0] if is_shared else numbers)
            require(is_shared or len(numbers) == len(self.y), f"{key} and y differ in length")
            require(key != "sigma" or min(numbers) > 0, "sigma must be positive")
        object.__setattr__(self, "output", self.output or self.name)
        object.__setattr__(self, "labels", tuple(self.labels))

    def __repr__(self) -> str:
        return f"<Measurement {self.name} of {len(self.y or ())} points>"


def _numbers(values: Any, key: str) -> "array[float]":
    """Return the values in an array that can be compared with another, and that NumPy reads without a copy."""
    try:
        numbers = array("d", list(values))
    except TypeError:
        raise InputError(f"{key} must be a list of numbers") from None
    require(0 < len(numbers) <= MAX_POINTS, f"{key} must have from 1 to {MAX_POINTS} values")
    if bad := [k for k, number in enumerate(numbers) if not is_valid_number(number)]:
        raise InputError(f"{key} has {numbers[bad[0]]:g} as value {bad[0] + 1}, which stands for no value")
    return numbers


def misfit_parts(measured: Sequence[Measurement]) -> dict[str, Sequence[Measurement]]:
    """Return, for the name of each misfit, the measurements whose squared residuals it sums."""
    return {MISFIT: measured} | {f"{MISFIT}_{each.name}": [each] for each in measured} if measured else {}
