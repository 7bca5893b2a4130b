"""What an engine is: it proposes generations in the unit cube, and hears how they did."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from designopt.arrays import Array
from designopt.compat import ReleasedNames
from designopt.engines.population import Population
from designopt.engines.ranking import Ranking
from designopt.errors import require
from designopt.problem.sampling import repair_towards
from designopt.problem.task import Task


@dataclass(frozen=True)
class Context:
    task: Task
    ranking: Ranking
    rng: np.random.Generator
    progress: Callable[[], float]  # the share of the budget that is spent, for schedules
    known: Population  # what was solved before the engine began, best first; often empty
    batch: int = 1
    anchor: Array | None = None  # a point within the geometric limits

    def size(self, wanted: int | None, default: int) -> int:
        """The user's population size, or the default rounded up to whole batches."""
        return wanted or -(-default // self.batch) * self.batch

    def uniform(self, count: int) -> Array:
        """Random points, drawn toward the anchor as far as the geometric limits demand."""
        points = self.task.space.sample(self.rng.random((count, self.task.dimension)))
        for point in points if self.task.a_priori else ():
            if (inside := repair_towards(self.task, point, self.anchor)) is not None:
                point[:] = inside
        return points

    def first_points(self, count: int) -> Array:
        """The best designs known, then random ones."""
        known = self.known.points[:count]
        return np.vstack([known, self.uniform(count - len(known))])


class Engine(ReleasedNames, ABC):
    """Never calls a solver or touches a file.

    With asynchronous calls, `ask` may come again before the last generation is told. Row i of a told
    generation answers row i of an asked one, but may hold another point: a better one that was found elsewhere.
    """

    @abstractmethod
    def ask(self) -> Array:
        """Points may lie outside the cube or between integers; they are solved at the nearest valid one."""

    @abstractmethod
    def tell(self, generation: Population) -> None: ...

    def adjusted(self, points: Array, values: Array) -> Array:
        """The values by which this engine would judge these points, for screening to rank them alike."""
        return values

    def accept_migrants(self, migrants: Population) -> None:
        """Takes in solved designs from another engine, if it has a use for them."""


@dataclass(frozen=True, kw_only=True)
class Options(ABC):
    """An engine's `[search.options]`. A subclass of this is what an engine's entry point names."""

    population: int | None = None
    constraints: Literal["feasibility-first", "exponential", "multi-stage"] = "feasibility-first"

    def __post_init__(self) -> None:
        require(self.population is None or 4 <= self.population <= 10_000, "population must be from 4 to 10000")

    @property
    def finds_distinct(self) -> bool:
        """Whether the engine keeps several optima by itself."""
        return False

    def require_between(self, least: float, most: float, *names: str) -> None:
        for name in names:
            value = getattr(self, name)
            require(
                value is None or all(least <= v <= most for v in np.ravel(value)),
                f"{name} must be from {least:g} to {most:g}",
            )

    @abstractmethod
    def engine(self, context: Context) -> Engine: ...
