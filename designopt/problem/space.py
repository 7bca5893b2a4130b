"""The one place where named designs become points of the unit cube, and back."""

from collections.abc import Sequence
from math import ceil, factorial, floor, inf, prod

import numpy as np

from designopt.arrays import Array
from designopt.problem.statement import Design, Variable


def _span(variable: Variable) -> tuple[float, float]:
    if variable.type == "integer":
        return ceil(variable.lower), floor(variable.upper)
    return variable.lower, variable.upper


class Space:
    """The unit cube of the variables that are not fixed.

    A catalogue's value is its place in the list. A category has an axis for each choice, since choices have
    no order, and the greatest wins. A permutation is the order of its variables' coordinates (random keys).
    """

    def __init__(self, variables: Sequence[Variable]) -> None:
        self._template = {v.name: v.values[0] if v.values else v.typed(_span(v)[0]) for v in variables}
        self._free: list[tuple[Variable, int]] = []  # each with its first axis
        self._categories: list[slice] = []
        permutations: dict[str, list[int]] = {}
        spans: list[tuple[float, float, bool]] = []
        sizes = []
        for variable in (v for v in variables if _span(v)[0] < _span(v)[1]):
            lower, upper = _span(variable)
            self._free.append((variable, len(spans)))
            if variable.permutation:
                permutations.setdefault(variable.permutation, []).append(len(spans))
            else:
                sizes.append(upper - lower + 1 if variable.type == "integer" else inf)
            if variable.is_category:
                self._categories.append(slice(len(spans), len(spans) + len(variable.values)))
            spans += (
                [(0, 1, True)] * len(variable.values)
                if variable.is_category
                else [(lower, upper, variable.type == "integer")]
            )
        self._permutations = list(permutations.values())
        self._lower, self._upper, whole = np.array(spans, np.float64).reshape(-1, 3).T
        self._range = self._upper - self._lower
        self.dimension = len(spans)
        self.is_integer = whole.astype(bool)
        self.is_category = np.zeros(self.dimension, bool)
        for axes in self._categories:
            self.is_category[axes] = True
        self.steps = np.where(self.is_integer, 1 / self._range, 0.0)  # between whole numbers; 0 if real
        self.size = (
            inf if inf in sizes else prod(map(int, sizes)) * prod(factorial(len(axes)) for axes in self._permutations)
        )
        self._is_plain = not self.is_integer.any()

    def design(self, point: Array) -> Design:
        point = self.snap(point)
        values = np.where(point == 1, self._upper, np.minimum(self._lower + point * self._range, self._upper))
        numbers, design = (values + 0.0).tolist(), dict(self._template)  # adding zero clears a negative zero
        for variable, axis in self._free:
            number = point[axis : axis + len(variable.values)].argmax() if variable.is_category else numbers[axis]
            design[variable.name] = variable.values[round(number)] if variable.values else variable.typed(number)
        return design

    def point(self, design: Design) -> Array:
        numbers: list[float] = []
        for variable, _ in self._free:
            value = design[variable.name]
            if variable.is_category:
                numbers += [choice == value for choice in variable.values]
            else:
                numbers.append(variable.values.index(value) if variable.values else value)
        return np.asarray((np.array(numbers, float) - self._lower) / self._range)

    def snap(self, points: Array) -> Array:
        """The nearest points inside the cube that are designs."""
        inside = points.clip(0, 1)
        if self._is_plain:
            return inside
        snapped = np.where(self.is_integer, np.rint(inside * self._range) / self._range, inside)
        for axes in self._categories:
            snapped[..., axes] = np.arange(axes.stop - axes.start) == points[..., axes].argmax(axis=-1)[..., None]
        for keys in self._permutations:
            snapped[..., keys] = points[..., keys].argsort(axis=-1, kind="stable").argsort(axis=-1) / (len(keys) - 1)
        return snapped

    def key(self, point: Array) -> bytes:
        """Equal for two points that are the same design, to rounding error."""
        return np.rint(self.snap(point) * 2.0**40).astype(np.int64).tobytes()

    def sample(self, uniform: Array) -> Array:
        """Turns uniform numbers into points, giving the end values of an integer their fair share."""
        return self.snap(uniform * (1 + self.steps) - self.steps / 2)

    def axes(self) -> dict[str, list[int]]:
        """Those of each variable that is not fixed."""
        return {v.name: list(range(axis, axis + (len(v.values) if v.is_category else 1))) for v, axis in self._free}
