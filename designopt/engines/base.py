"""The interface of an engine: an optimiser that proposes generations of points, and is told their values.

A *point* is a design scaled to the unit cube of d dimensions. Its *values* are the objectives, all minimised, and then
the constraints g, which are met at g <= 0. An *a priori constraint* is one that is checked without the solver, such
as a limit on the geometry.
"""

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
    """Everything that an engine is given about the problem and the run.

    Attributes
    ----------
    task : Task
        The problem on the unit cube. It has `dimension` (d), `n_objectives`, and `n_values`, which is the number of
        objectives and constraints together.
    ranking : Ranking
        Compares designs by their values, under the constraint-handling rule that the user chose.
    rng : numpy.random.Generator
        The only source of randomness that an engine may use, because a run is resumed by replaying it.
    progress : callable
        Returns the fraction of the budget that is spent, from 0 to 1, for schedules.
    known : Population
        The designs to start from, best first: those solved before the engine began, or else one unsolved starting
        point. It is often empty.
    batch : int, default 1
        The number of designs that are solved at the same time.
    anchor : ndarray of shape (d,) or None
        A point that meets the a priori constraints, if one was found.
    """

    task: Task
    ranking: Ranking
    rng: np.random.Generator
    progress: Callable[[], float]
    known: Population
    batch: int = 1
    anchor: Array | None = None

    def size(self, wanted: int | None, default: int) -> int:
        """Return the population size: the user's own, or else a default that fills whole batches.

        Parameters
        ----------
        wanted : int or None
            The size that the user asked for, if any.
        default : int
            The engine's usual size.

        Returns
        -------
        int
            `wanted` if it is given. Otherwise `default`, rounded up to a multiple of `batch`.
        """
        return wanted or -(-default // self.batch) * self.batch

    def uniform(self, count: int) -> Array:
        """Return uniformly random points, repaired where they violate the a priori constraints.

        Parameters
        ----------
        count : int
            The number of points.

        Returns
        -------
        ndarray of shape (count, d)
            The points. A repair projects a point onto the constraints, or else moves it towards `anchor`. A point that
            cannot be repaired stays as it was drawn.
        """
        points = self.task.space.sample(self.rng.random((count, self.task.dimension)))
        if self.task.a_priori:
            for point in points:
                if (repaired := repair_towards(self.task, point, self.anchor)) is not None:
                    point[:] = repaired
        return points

    def first_points(self, count: int) -> Array:
        """Return the points of an initial population.

        Parameters
        ----------
        count : int
            The number of points.

        Returns
        -------
        ndarray of shape (count, d)
            The best points of `known`, followed by random points if those are too few.
        """
        known = self.known.points[:count]
        return np.vstack([known, self.uniform(count - len(known))])


class Engine(ReleasedNames, ABC):
    """An optimiser that is driven through `ask` and `tell`. It never calls a solver or touches a file.

    Only `ask` and `tell` are required. With asynchronous calls, `ask` may be called again before the previous
    generation is told. Generations are always told in the order in which they were asked for.
    """

    @abstractmethod
    def ask(self) -> Array:
        """Return the next generation of points to evaluate.

        Returns
        -------
        ndarray of shape (n, d)
            The points. One that lies outside the cube or between integers is solved at the nearest valid point.
        """

    @abstractmethod
    def tell(self, generation: Population) -> None:
        """Update the engine with the results of the oldest generation that has not been told.

        Parameters
        ----------
        generation : Population
            Row i answers row i of what `ask` returned. It may hold another point: a better one that was found outside
            the engine.
        """

    def adjusted(self, points: Array, values: Array) -> Array:
        """Return the values by which this engine compares points, so that a metamodel pre-screens them in that order.

        An engine that seeks several optima, for example, stretches or deflects the cost round those already found.

        Parameters
        ----------
        points : ndarray of shape (n, d)
            The points.
        values : ndarray of shape (n, n_values)
            Their solved or predicted values.

        Returns
        -------
        ndarray of shape (n, n_values)
            By default, `values` unchanged. An engine that transforms the objective returns the transformed values.
        """
        return values

    def accept_migrants(self, migrants: Population) -> None:
        """Take in solved designs from another engine. By default they are ignored.

        Parameters
        ----------
        migrants : Population
            The other engine's best designs.
        """


EngineFactory = Callable[[Context], Engine]


@dataclass(frozen=True, kw_only=True)
class Options(ABC):
    """The keys of an engine's `[search.options]` table, and the factory of that engine.

    Subclass it as a frozen dataclass whose fields are further keys. An engine's entry point names that subclass.

    Attributes
    ----------
    population : int or None
        The population size, from 4 to 10000. With None the engine chooses.
    constraints : {"feasibility-first", "exponential", "multi-stage"}
        The constraint-handling rule of `Context.ranking`.
    """

    population: int | None = None
    constraints: Literal["feasibility-first", "exponential", "multi-stage"] = "feasibility-first"

    def __post_init__(self) -> None:
        require(self.population is None or 4 <= self.population <= 10_000, "population must be from 4 to 10000")

    @property
    def finds_distinct(self) -> bool:
        """Return whether the engine keeps several optima by itself, as a niching method does.

        Returns
        -------
        bool
            If False, the default, `[search] distinct` finds several optima by restarting the engine.
        """
        return False

    def require_between(self, least: float, most: float, *names: str) -> None:
        """Check that some options lie in a range.

        Parameters
        ----------
        least, most : float
            The smallest and the largest valid value.
        *names : str
            The fields to check. Each holds a number, a sequence of numbers, or None, which always passes.

        Raises
        ------
        InputError
            If a number lies outside the range.
        """
        for name in names:
            value = getattr(self, name)
            is_valid = value is None or all(least <= number <= most for number in np.ravel(value))
            require(is_valid, f"{name} must be from {least:g} to {most:g}")

    @abstractmethod
    def engine(self, context: Context) -> Engine:
        """Return a new engine with these options. This is called again for each restart.

        Parameters
        ----------
        context : Context
            The problem, the random generator and the designs to start from.

        Returns
        -------
        Engine
            An engine that has not been asked yet.
        """
