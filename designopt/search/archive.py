"""The archive of finished and pending points, and the interface of the strategies that read it.

A *point* is a design in the unit cube. Its *values* are the objectives, then the modelled constraints, which need the
solver, and then the a priori constraints, which do not. Objectives are minimised, and a constraint holds at or below 0.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from designopt.arrays import Array
from designopt.problem.task import Task


class Archive:
    """Every finished call as a row, in order of arrival, and the points that are still being solved.

    `size` is the number of rows. `calls_left` is the remaining budget, counted in designs if each is solved repeatedly.
    """

    def __init__(self, task: Task) -> None:
        self.task, self.size, self.calls_left = task, 0, np.inf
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
        """Return a mask of the rows whose call succeeded."""
        return ~np.isnan(self.values[:, 0])

    @property
    def is_binary(self) -> Array:
        """Return a mask of the pass/fail constraints: modelled ones that have had just one value on each side of 0."""
        return np.asarray(self._may_be_binary & ~np.isnan(self._first_values).any(axis=0))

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

    def add(self, point: Array, values: Array) -> None:
        """Append a finished call. Its values are all NaN if it failed."""
        if self.size == len(self._table):
            self._table = np.vstack([self._table, np.empty_like(self._table)])
        self._table[self.size] = np.concatenate([point, values])
        if not np.isnan(values[0]):
            side = (values > 0).astype(int), np.arange(len(values))
            self._first_values[side] = np.where(np.isnan(self._first_values[side]), values, self._first_values[side])
            self._may_be_binary &= self._first_values[side] == values
        key = self._key(point)
        self._pending.pop(key, None)
        self._rows[key] = self.size
        self.size += 1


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
