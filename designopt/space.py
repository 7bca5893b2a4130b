"""The one place where named designs become points of the unit cube, and back."""

from collections.abc import Mapping, Sequence
from math import ceil, floor, inf, prod

import numpy as np

from designopt.arrays import Array
from designopt.problem import Design, Variable


def _span(variable: Variable) -> tuple[float, float]:
    if variable.type == "integer":
        return ceil(variable.lower), floor(variable.upper)
    return variable.lower, variable.upper


class Space:
    """The unit cube of the variables that are not fixed."""

    def __init__(self, variables: Sequence[Variable]) -> None:
        self._fixed = {v.name: v.typed(_span(v)[0]) for v in variables}
        self._free = [v for v in variables if _span(v)[0] < _span(v)[1]]
        self._lower, self._upper = np.array([_span(v) for v in self._free], float).reshape(-1, 2).T
        self._range = self._upper - self._lower
        self.dimension = len(self._free)
        self.is_integer = np.array([v.type == "integer" for v in self._free], bool)
        self.steps = np.where(self.is_integer, 1 / self._range, 0.0)  # between whole numbers; 0 if real
        self.size = prod(int(r) + 1 for r in self._range) if self.is_integer.all() else inf

    def _values(self, points: Array) -> Array:
        points = points.clip(0, 1)
        values = np.where(
            points == 1, self._upper, np.minimum(self._lower + points * self._range, self._upper)
        )
        return np.where(self.is_integer, np.rint(values), values) + 0.0  # adding zero clears a negative zero

    def design(self, point: Array) -> Design:
        values = self._values(point).tolist()
        return self._fixed | {v.name: v.typed(value) for v, value in zip(self._free, values, strict=True)}

    def point(self, design: Mapping[str, float]) -> Array:
        return (np.array([design[v.name] for v in self._free], float) - self._lower) / self._range

    def snap(self, points: Array) -> Array:
        """The nearest points inside the cube whose integer variables are whole."""
        points = points.clip(0, 1)
        return np.where(self.is_integer, np.rint(points * self._range) / self._range, points)

    def key(self, point: Array) -> bytes:
        """Equal for two points that are the same design, to rounding error."""
        return np.rint(self.snap(point) * 2.0**40).astype(np.int64).tobytes()

    def sample(self, uniform: Array) -> Array:
        """Turns uniform numbers into points, giving the end values of an integer their fair share."""
        return self.snap(uniform * (1 + self.steps) - self.steps / 2)
