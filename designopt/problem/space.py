"""The one place where named designs become points of the unit cube, and back."""

from bisect import bisect_left
from collections.abc import Collection, Sequence
from math import ceil, factorial, floor, inf, prod
from typing import Any

import numpy as np

from designopt.arrays import Array
from designopt.problem.gradient import Gradient
from designopt.problem.usage import conditional_order, usage
from designopt.problem.variable import Design, Variable


def _span(variable: Variable) -> tuple[float, float]:
    """Return a variable's bounds, which for an integer or a step are rounded inwards."""
    if variable.step:
        return variable.lower, variable.nearest_step(variable.upper)
    if variable.type == "integer":
        return ceil(variable.lower), floor(variable.upper)
    return variable.lower, variable.upper


def _catalogue_position(values: Sequence[Any], value: float) -> float:
    """Return a number's index in a sorted catalogue. One that is not listed lies between its neighbours."""
    k = bisect_left(values, value)
    return k if values[k : k + 1] == (value,) else float(np.interp(value, values, range(len(values))))


class Space:
    """The unit cube of the variables that are not fixed. Several points are the rows of an array.

    A catalogue of numbers is an integer axis of positions in the list. A category has an axis for each choice, because
    choices have no order, and the largest coordinate wins. A permutation is the rank order of its variables'
    coordinates (random keys). A variable with a step is an integer axis too. One that a design does not use has one
    coordinate in all such designs.

    Attributes
    ----------
    dimension : int
        The number of axes.
    is_real, is_integer, is_category : array of bool
        For each axis. `is_integer` marks evenly spaced values, so an integer on a log scale is neither it nor real.
    steps : array
        The spacing of each `is_integer` axis, and zero for the others.
    size : int or float
        The number of different designs, which is infinite if a variable is real.
    """

    def __init__(self, variables: Sequence[Variable]) -> None:
        self._template = {v.name: v.values[0] if v.values else v.cast(_span(v)[0]) for v in variables}
        self._free: list[tuple[Variable, int]] = []  # each with its first axis
        self._categories: list[slice] = []
        permutations: dict[str, list[int]] = {}
        spans: list[tuple[float, float, float]] = []  # for each axis: its bounds, and the spacing of its values or 0
        sizes = []  # the number of values of each variable that is not in a permutation
        for variable in (v for v in variables if _span(v)[0] < _span(v)[1]):
            (lower, upper), spacing = _span(variable), variable.step or float(variable.type == "integer")
            self._free.append((variable, len(spans)))
            if variable.permutation:
                permutations.setdefault(variable.permutation, []).append(len(spans))
            else:
                sizes.append(round((upper - lower) / spacing) + 1 if spacing else inf)
            if variable.is_category:
                self._categories.append(slice(len(spans), len(spans) + len(variable.values)))
                spans += [(0, 1, 1)] * len(variable.values)
            else:
                spans.append((lower, upper, spacing))
        self._permutations = list(permutations.values())
        self._lower, self._upper, spacings = np.array(spans, np.float64).reshape(-1, 3).T
        self.dimension = len(spans)
        self._is_log = np.zeros(self.dimension, bool)
        self._is_log[[axis for variable, axis in self._free if variable.scale == "log"]] = True
        self._is_discrete, self._has_logs = spacings > 0, bool(self._is_log.any())
        self._spacing = np.where(self._is_discrete, spacings, 1)
        self._origin = self._to_scale(self._lower)
        self._range = self._to_scale(self._upper) - self._origin
        self.is_integer = self._is_discrete & ~self._is_log
        self.is_real = ~self._is_discrete
        self.is_category = np.zeros(self.dimension, bool)
        for axes in self._categories:
            self.is_category[axes] = True
        self._n_steps = np.where(self.is_integer, np.rint(self._range / self._spacing), 1)
        self.steps = np.where(self.is_integer, 1 / self._n_steps, 0.0)
        orders = prod(factorial(len(axes)) for axes in self._permutations)
        self.size = inf if inf in sizes else prod(map(int, sizes)) * orders
        self._smooth = {v.name: axis for v, axis in self._free if not (v.values or v.permutation)}
        self._conditional = conditional_order(variables)
        self._is_continuous = not self._is_discrete.any()
        self._held = self.point({v.name: v.start for v in variables}) if self._conditional else np.empty(0)

    def _to_scale(self, numbers: Array) -> Array:
        """Return the numbers with the logarithm taken on the axes that have a log scale."""
        return np.log(numbers, out=numbers.copy(), where=self._is_log) if self._has_logs else numbers

    def numbers(self, points: Array) -> Array:
        """Return the coordinates of points in their variables' own units, without rounding."""
        numbers = self._origin + points * self._range
        if self._has_logs:
            numbers = np.where(points == 0, self._lower, np.exp(numbers, out=numbers, where=self._is_log))
        return np.where(points == 1, self._upper, numbers)

    def points(self, numbers: Array) -> Array:
        """Return the points whose coordinates are these numbers. This is the inverse of `numbers`."""
        scaled = self._to_scale(np.where(self._is_log, numbers.clip(1e-300), numbers))
        return np.asarray((scaled - self._origin) / self._range)

    def units(self, numbers: Array) -> Array:
        """Return each variable's derivative by its axis, where the variables have these numbers."""
        return np.asarray(self._range * np.where(self._is_log, numbers, 1))

    def design(self, point: Array) -> Design:
        """Return the design nearest to one point."""
        return self.designs(point[None])[0]

    def designs(self, points: Array) -> list[Design]:
        """Return the design nearest to each point."""
        columns = [column.tolist() for column in self.columns(points).values()]
        return [dict(zip(self._template, row, strict=True)) for row in zip(*columns, strict=True)]

    def columns(self, points: Array) -> dict[str, Array]:
        """Return the designs nearest to the points, as an array for each variable."""
        columns = self._columns(self._snap_discrete(points))
        is_used = usage(self._conditional, columns)
        for variable in self._conditional:
            columns[variable.name] = np.where(is_used[variable.name], columns[variable.name], variable.start)
        return columns

    def _columns(self, points: Array, names: Collection[str] | None = None) -> dict[str, Array]:
        """Return some variables' values, or all, at points that are on the discrete values."""
        numbers = self.numbers(points).clip(self._lower, self._upper) + 0.0  # adding zero clears a negative zero
        free = {}
        for variable, axis in (each for each in self._free if names is None or each[0].name in names):
            column = numbers[:, axis]
            if variable.step:
                column = np.array([variable.nearest_step(number) for number in column.tolist()])
            if variable.is_category:
                column = points[:, axis : axis + len(variable.values)].argmax(axis=1)
            if variable.type == "integer":
                whole = [round(number) for number in column.tolist()]
                column = np.array([variable.values[k] for k in whole] if variable.values else whole, object)
            free[variable.name] = column
        return {
            name: free[name] if name in free else np.full(len(points), value, object)
            for name, value in self._template.items()
            if names is None or name in names
        }

    def is_used(self, points: Array) -> Array:
        """Return a mask, of the same shape as the points, of the axes that their designs use."""
        mask = np.ones(points.shape, bool)
        if self._conditional and self.dimension:
            deciding, axes = {name for variable in self._conditional for name in variable.when}, self.axes()
            columns = self._columns(self._snap_discrete(points.reshape(-1, self.dimension)), deciding)
            for name, is_used in usage(self._conditional, columns).items():
                mask.reshape(-1, self.dimension)[:, axes.get(name, [])] = np.reshape(is_used, (-1, 1))
        return mask

    def relaxed_columns(self, points: Array, names: Sequence[str]) -> dict[str, Array]:
        """Return the values of some numeric variables at the points, without rounding, so that they have gradients."""
        numbers, free = self.numbers(points), {variable.name: (variable, axis) for variable, axis in self._free}
        columns = {name: np.full(len(points), float(self._template[name])) for name in names if name not in free}
        for variable, axis in (free[name] for name in names if name in free):
            column, values = numbers[:, axis], variable.values
            columns[variable.name] = (
                np.interp(column, range(len(values)), np.array(values, float)) if values else column
            )
        return columns

    def point(self, design: Design) -> Array:
        """Return the point of a design. It lies outside the cube if the design is outside the bounds."""
        numbers: list[float] = []
        for variable, _ in self._free:
            value = design[variable.name]
            if variable.is_category:
                numbers += [choice == value for choice in variable.values]
            else:
                numbers.append(_catalogue_position(variable.values, value) if variable.values else value)
        return self.points(np.array(numbers, float))

    def gradient(self, gradient: Gradient, design: Design) -> Array:
        """Return a design's gradient by the axes, as rows. It is NaN on an axis of choices or of a permutation."""
        slopes, names = np.full((self.dimension, *gradient.slopes.shape[1:]), np.nan), list(self._smooth)
        if names:
            axes = list(self._smooth.values())
            units = self._range[axes] * np.where(self._is_log[axes], [design[name] for name in names], 1)
            slopes[axes] = (gradient.by(names).T * units).T
        return slopes

    def snap(self, points: Array) -> Array:
        """Return the nearest points inside the cube that stand for designs."""
        snapped = self._snap_discrete(points)
        return np.where(self.is_used(snapped), snapped, self._held) if self._conditional else snapped

    def _snap_discrete(self, points: Array) -> Array:
        """Return the nearest points inside the cube at which each discrete variable has one of its values."""
        inside = points.clip(0, 1)
        if self._is_continuous:
            return inside
        snapped = np.where(self.is_integer, np.rint(inside * self._n_steps) / self._n_steps, inside)
        if (is_rounded := self._is_discrete & self._is_log).any():
            rounded = self._lower + np.rint((self.numbers(inside) - self._lower) / self._spacing) * self._spacing
            snapped = np.where(is_rounded, self.points(rounded).clip(0, 1), snapped)
        for axes in self._categories:
            snapped[..., axes] = np.arange(axes.stop - axes.start) == points[..., axes].argmax(axis=-1)[..., None]
        for keys in self._permutations:
            snapped[..., keys] = points[..., keys].argsort(axis=-1, kind="stable").argsort(axis=-1) / (len(keys) - 1)
        return snapped

    def key(self, point: Array) -> bytes:
        """Return bytes that are equal for two points of the same design, to within rounding error."""
        return np.rint(self.snap(point) * 2.0**40).astype(np.int64).tobytes()

    def sample(self, uniform: Array) -> Array:
        """Return points for uniform random numbers, so that an integer's end values are as likely as its others."""
        return self.snap(uniform * (1 + self.steps) - self.steps / 2)

    def axes(self) -> dict[str, list[int]]:
        """Return the axes of each variable that is not fixed."""
        return {v.name: list(range(axis, axis + (len(v.values) if v.is_category else 1))) for v, axis in self._free}
