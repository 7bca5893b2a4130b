"""The gradients of the archive's rows, by the axes of the unit cube. A slope that is not known is NaN."""

from collections.abc import Sequence

import numpy as np

from designopt.arrays import Array
from designopt.problem.composition import Composition
from designopt.problem.records import Evaluation
from designopt.problem.task import Task
from designopt.search.tuning import TUNING


class GradientTable:
    """The gradients of each row's modelled values, and of the inputs of its composite values."""

    def __init__(self, task: Task) -> None:
        self._task, self._n_without = task, 0  # the successful results since the last that had a gradient
        self._of_values: dict[int, Array] = {}
        self._of_inputs: dict[int, list[Array]] = {}
        self._is_known = np.zeros((task.n_modelled, task.dimension), bool)
        self.has_a_slope = np.zeros(task.n_modelled, bool)  # other than zero, in any row

    def __bool__(self) -> bool:
        return bool(self._of_values)

    def add(
        self, row: int, result: Evaluation, composition: Composition | None, inputs: Sequence[Array] | None
    ) -> None:
        """Take in the gradients of a successful result, which has these `inputs`."""
        self._n_without = 0 if result.gradients else self._n_without + 1
        if result.gradients:
            self._of_values[row] = _if_mostly_known(self._task.gradients(result))
            self._is_known |= np.isfinite(self._of_values[row])
            self.has_a_slope |= np.nan_to_num(self._of_values[row]).any(axis=1)
            if composition and inputs:
                self._of_inputs[row] = list(map(_if_mostly_known, composition.gradients_of(result, inputs)))

    @property
    def unknown_axes(self) -> Array:
        """Return a mask of the axes on which some value has never had a slope. It is all true if the gradients end."""
        return np.asarray(~self._is_known.all(axis=0) | (self._n_without > 2 * TUNING.patience))

    @property
    def is_complete(self) -> bool:
        """Return whether every value has slopes on every axis, if not in every call."""
        return bool(self) and not self.unknown_axes.any()

    @property
    def is_leading(self) -> bool:
        """Return whether every value has slopes on so many axes that the search should follow them."""
        return bool(self) and bool(self.unknown_axes.mean() <= 1 / 2)

    def of_values(self, rows: Array) -> Array:
        """Return the gradients of the values, with the shape (rows, modelled values, axes)."""
        unknown = np.full(self._is_known.shape, np.nan)
        return np.array([self._of_values.get(row, unknown) for row in rows.tolist()])

    def of_inputs(self, rows: Array, inputs: Sequence[Array]) -> list[Array]:
        """Return the gradients of these rows' `inputs`, each with one more dimension than its input."""
        found = [np.full((*part.shape, self._task.dimension), np.nan) for part in inputs]
        for k, row in enumerate(rows.tolist()):
            for table, own in zip(found, self._of_inputs.get(row, ()), strict=False):
                table[k] = own
        return found

    def latest_rows(self, rows: Array) -> list[int]:
        """Return, for each value that has no gradient in these rows, the latest row in which it has one."""
        is_missing, found = ~np.isfinite(self.of_values(rows)).any(axis=(0, 2)) & self._is_known.any(axis=1), []
        for row in reversed(self._of_values) if is_missing.any() else ():
            if (is_missing & (has_one := np.isfinite(self._of_values[row]).any(axis=1))).any():
                is_missing &= ~has_one
                found.append(row)
        return found


def _if_mostly_known(gradients: Array) -> Array:
    """Return the rows, without any that lack most slopes. A model of many values then does better than one of those."""
    return np.where(2 * np.isnan(gradients).sum(axis=1, keepdims=True) <= gradients.shape[1], gradients, np.nan)
