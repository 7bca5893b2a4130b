"""What the search knows: every solved point with its values, and the points still being solved."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from designopt.arrays import Array
from designopt.problem.task import Task


class Archive:
    def __init__(self, task: Task) -> None:
        self._task, self.space = task, task.space
        self._aliases: dict[bytes, bytes] = {}
        self._rows: dict[bytes, int] = {}
        self._pending: dict[bytes, Array] = {}
        self._table = np.empty((64, task.dimension + task.n_values))
        self.size = 0
        self.calls_left = np.inf  # in designs, where each takes several calls
        self._sides = np.full((2, task.n_values), np.nan)  # the first value within each limit, and beyond it
        self._is_plain = np.isin(np.arange(task.n_values), range(task.n_objectives, task.n_modelled))

    @property
    def points(self) -> Array:
        return self._table[: self.size, : self._task.dimension]

    @property
    def values(self) -> Array:
        """A row of NaN for each failed call."""
        return self._table[: self.size, self._task.dimension :]

    @property
    def solved(self) -> Array:
        return ~np.isnan(self.values[:, 0])

    @property
    def is_yes_no(self) -> Array:
        """For each value: whether it is a solver's limit that has only ever had one value each side of its bound."""
        return np.asarray(self._is_plain & ~np.isnan(self._sides).any(axis=0))

    @property
    def pending(self) -> Array:
        return np.array(list(self._pending.values())).reshape(len(self._pending), self._task.dimension)

    @property
    def n_pending(self) -> int:
        return len(self._pending)

    @property
    def is_waiting(self) -> bool:
        return bool(self._pending)

    @property
    def is_complete(self) -> bool:
        """Whether every design of a finite space has been tried."""
        return len(self._rows) + len(self._pending) >= self._task.space.size

    def _key(self, point: Array) -> bytes:
        key = self._task.space.key(point)
        return self._aliases.get(key, key)

    def equate(self, proposed: Array, rounded: Array) -> None:
        """A point changes in its last digits as it becomes a design, and whoever proposed it must find the result."""
        key, rounded_key = self._key(proposed), self._key(rounded)
        if key != rounded_key:
            self._aliases[key] = rounded_key

    def row_of(self, point: Array) -> int | None:
        return self._rows.get(self._key(point))

    def is_new(self, point: Array) -> bool:
        key = self._key(point)
        return key not in self._rows and key not in self._pending

    def unsolved(self, point: Array) -> Array | None:
        """The point, settled within the known limits, if that is a new design."""
        settled = self._task.a_priori.repair(point) if self.is_new(point) else None
        return settled if settled is not None and self.is_new(settled) else None

    def expect(self, point: Array) -> None:
        self._pending[self._key(point)] = point

    def add(self, point: Array, values: Array) -> None:
        if self.size == len(self._table):
            self._table = np.vstack([self._table, np.empty_like(self._table)])
        self._table[self.size] = np.concatenate([point, values])
        if not np.isnan(values[0]):
            side = (values > 0).astype(int), np.arange(len(values))
            self._sides[side] = np.where(np.isnan(self._sides[side]), values, self._sides[side])
            self._is_plain &= self._sides[side] == values
        key = self._key(point)
        self._pending.pop(key, None)
        self._rows[key] = self.size
        self.size += 1


@dataclass(frozen=True, slots=True)
class Proposal:
    point: Array
    predicted: Array | None = None  # the modelled values, for the record
    screened: int = 0


class Strategy(Protocol):
    """Reads the archive as it grows. None means that it has nothing to propose until more is known."""

    def propose(self) -> Proposal | None: ...
