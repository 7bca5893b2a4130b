"""The archive of finished and pending points, and the interface of the strategies that read it.

A *point* is a design in the unit cube. Its *values* are the objectives, then the modelled constraints, which need the
solver, and then the a priori constraints, which do not. Objectives are minimised, and a constraint holds at or below 0.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from designopt.arrays import Array
from designopt.problem.composition import Composition
from designopt.problem.records import Evaluation
from designopt.problem.task import Task
from designopt.search.gradient_table import GradientTable
from designopt.search.tuning import TUNING


class Archive:
    """Every finished call as a row, in order of arrival, and the points that are still being solved.

    `size` is the number of rows. `calls_left` is the remaining budget, counted in designs if each is solved repeatedly.
    With `models_outputs`, it also keeps the outputs from which formulas make values (`problem/composition.py`).
    `gradients` has those of the rows that have any.

    A call that skipped steps lacks some values. So that it can be ranked, each is filled in with the worst that any
    other row has. `is_measured` tells those apart, and no model is fitted to them.
    """

    def __init__(self, task: Task, models_outputs: bool = True) -> None:
        self._models_outputs = models_outputs  # whether a composition is still to be looked for
        self.composition: Composition | None = None  # known from the first result, if any value is composite
        self._inputs: list[list[Array] | None] = []
        self.gradients = GradientTable(task)
        self._guides: list[tuple[Array, Array, list[Array] | None]] = []
        self.task, self.size, self.calls_left = task, 0, np.inf
        self._missing: dict[int, Array] = {}  # by row: a mask of the values that are filled in
        self._aliases: dict[bytes, bytes] = {}
        self._rows: dict[bytes, int] = {}
        self._pending: dict[bytes, Array] = {}
        self._table = np.empty((64, task.dimension + task.n_values))
        self._first_values = np.full((2, task.n_values), np.nan)  # the first seen at or below 0, and above 0
        self._may_be_binary = np.isin(np.arange(task.n_values), range(task.n_objectives, task.n_modelled))

    @property
    def points(self) -> Array:
        """Return the finished points, shape (size, variables)."""
        return self._table[: self.size, : self.task.dimension]

    @property
    def values(self) -> Array:
        """Return a writable view of the values, shape (size, values). A failed call has a row of NaN."""
        return self._table[: self.size, self.task.dimension :]

    @property
    def succeeded(self) -> Array:
        """Return a mask of the rows whose call did not fail."""
        return ~np.isnan(self.values[:, 0])

    @property
    def is_feasible(self) -> Array:
        """Return a mask of the rows whose call succeeded and met all constraints."""
        return np.asarray(self.succeeded & (self.values[:, self.task.n_objectives :] <= 0).all(axis=1))

    @property
    def is_binary(self) -> Array:
        """Return a mask of the pass/fail constraints: modelled ones that have had just one value on each side of 0."""
        return np.asarray(
            TUNING.classifies_binary_constraints & self._may_be_binary & ~np.isnan(self._first_values).any(axis=0)
        )

    @property
    def pending(self) -> Array:
        """Return the points that are still being solved, one in each row."""
        return np.array(list(self._pending.values())).reshape(self.n_pending, self.task.dimension)

    @property
    def n_pending(self) -> int:
        return len(self._pending)

    @property
    def n_dispatched(self) -> int:
        """Return the number of finished and pending points."""
        return self.size + self.n_pending

    @property
    def is_complete(self) -> bool:
        """Return whether every design of a finite space has been tried."""
        return len(self._rows) + self.n_pending >= self.task.space.size

    def _key(self, point: Array) -> bytes:
        key = self.task.space.key(point)
        return self._aliases.get(key, key)

    def add_alias(self, proposed: Array, rounded: Array) -> None:
        """Treat two points as one, so that a strategy finds its result although the design's digits were rounded."""
        key, rounded_key = self._key(proposed), self._key(rounded)
        if key != rounded_key:
            self._aliases[key] = rounded_key

    def row_of(self, point: Array) -> int | None:
        """Return the row of a finished point, or None."""
        return self._rows.get(self._key(point))

    def is_new(self, point: Array) -> bool:
        """Return whether the point is neither finished nor pending."""
        key = self._key(point)
        return key not in self._rows and key not in self._pending

    def repair_if_new(self, point: Array) -> Array | None:
        """Return the point, repaired to meet the a priori constraints. Return None if that gives no new point."""
        repaired = self.task.a_priori.repair(point) if self.is_new(point) else None
        return repaired if repaired is not None and self.is_new(repaired) else None

    def add_pending(self, point: Array) -> None:
        self._pending[self._key(point)] = point

    def _inputs_of(self, result: Mapping[str, Any]) -> list[Array] | None:
        """Return the inputs of the composite values, given a call's variables and outputs, or None if it lacks any."""
        if result and self._models_outputs:
            composition, self._models_outputs = self.task.composition(result), False
            self.composition = composition if composition.columns else None
        return self.composition.inputs_of(result) if self.composition and result else None

    @property
    def n_guides(self) -> int:
        return len(self._guides)

    def add_guide(self, point: Array, values: Array, result: Mapping[str, Any]) -> None:
        """Keep a result that is no design of the task, such as one beyond a bound, but that can train the models."""
        self._guides.append((point, values, self._inputs_of(result)))

    @property
    def known_points(self) -> Array:
        """Return the finished points and then those of the guides."""
        return np.vstack([self.points, *(guide[0] for guide in self._guides)]) if self._guides else self.points

    @property
    def known_values(self) -> Array:
        """Return the values at the `known_points`."""
        return np.vstack([self.values, *(guide[1] for guide in self._guides)]) if self._guides else self.values

    @property
    def has_skipped_rows(self) -> bool:
        return bool(self._missing)

    def is_measured(self, rows: Array) -> Array:
        """Return a mask of the `known_values` of some rows, which is false for those that are filled in."""
        whole = np.zeros(self.task.n_values, bool)
        return ~np.array([self._missing.get(row, whole) for row in rows.tolist()], bool).reshape(len(rows), len(whole))

    def _fill_in(self) -> None:
        """Set the missing values to the worst known. While none is known, a constraint is taken to hold."""
        is_measured = self.is_measured(np.arange(self.size))
        worst = np.max(self.values, axis=0, where=is_measured & ~np.isnan(self.values), initial=-np.inf)
        self.values[...] = np.where(is_measured, self.values, np.where(worst > -np.inf, worst, -1))

    def inputs(self, rows: Array) -> list[Array] | None:
        """Return the inputs of the composite values at some `known_points`, or None unless all of those have them."""
        found = [self._inputs[row] if row < self.size else self._guides[row - self.size][2] for row in rows]
        complete = [each for each in found if each and list(map(len, each)) == list(map(len, found[0] or ()))]
        return [np.array(part) for part in zip(*complete, strict=True)] if len(complete) == len(found) else None

    def add(self, point: Array, values: Array, result: Mapping[str, Any], solved: Evaluation | None = None) -> None:
        """Append a finished call. If it failed, its values are all NaN and its `result` is empty.

        The gradients are taken from its evaluation, `solved`, if that is given.
        """
        self._inputs.append(self._inputs_of(result))
        if solved and solved.ok:
            self.gradients.add(self.size, solved, self.composition, self._inputs[-1])
            self._may_be_binary[: self.task.n_modelled] &= ~self.gradients.has_a_slope
        if self.size == len(self._table):
            self._table = np.vstack([self._table, np.empty_like(self._table)])
        self._table[self.size], is_missing = np.concatenate([point, values]), np.isnan(values)
        if not is_missing.all():
            side = (values > 0).astype(int), np.arange(len(values))
            self._first_values[side] = np.where(np.isnan(self._first_values[side]), values, self._first_values[side])
            self._may_be_binary &= is_missing | (self._first_values[side] == values)
            self._missing |= {self.size: is_missing} if is_missing.any() else {}
        key = self._key(point)
        self._pending.pop(key, None)
        self._rows[key] = self.size
        self.size += 1
        if self._missing:
            self._fill_in()


@dataclass(frozen=True, slots=True)
class Proposal:
    """A point that a strategy wants solved. The other two fields are only recorded in the journal."""

    point: Array
    predicted: Array | None = None  # the objectives and the modelled constraints
    screened: int = 0  # the number of candidates that the metamodel assessed for this one call


class Strategy(Protocol):
    """A search method. It is not told any results, but reads the archive as that grows."""

    def propose(self) -> Proposal | None:
        """Return the next point to solve, or None if there is none until more results arrive."""
