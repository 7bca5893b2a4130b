"""Engines in which each member makes one trial point: differential evolution, simulated annealing and MO-CMA-ES.

Points lie in the unit cube: each variable is scaled to run from 0 to 1.
"""

from abc import abstractmethod

import numpy as np

from designopt.arrays import Array
from designopt.engines.base import Context, Engine
from designopt.engines.population import Population


class OneToOneEngine(Engine):
    """An engine in which each member of the population makes one trial point, which may then replace that member."""

    def __init__(self, context: Context, size: int) -> None:
        self.context = context
        self.members = Population.unknown(context.first_points(size), context.task.n_values)
        self._has_started = False

    def ask(self) -> Array:
        """Return the initial members on the first call, and trial points on every later one."""
        is_first, self._has_started = not self._has_started, True
        return self.members.points if is_first else self.make_trials()

    @abstractmethod
    def make_trials(self) -> Array:
        """Return one trial point for each member, shape (members, dimension)."""

    def accepts(self, trials: Population) -> Array:
        """Return which trials may replace their members: by default, those that the member does not beat."""
        return ~self.context.ranking.beats(self.members.values, trials.values)

    def tell(self, generation: Population) -> None:
        """Replace members by their accepted trials. A trial whose values are only predicted is never accepted.

        With several objectives, an accepted trial that does not dominate its member competes with the whole population,
        by non-domination rank and crowding.
        """
        is_accepted = generation.exact & self.accepts(generation)
        if self.context.task.n_objectives == 1:
            self.members = self.members.where(is_accepted, generation)
        else:
            wins = is_accepted & self.context.ranking.beats(generation.values, self.members.values)
            self.members = self.members.where(wins, generation)
            self.accept_migrants(generation[is_accepted & ~wins])

    def accept_migrants(self, migrants: Population) -> None:
        """Keep the best of the members and the migrants. A member that survives stays in its row."""
        size, pool = len(self.members), self.members + migrants
        survivors = self.context.ranking.order(pool.values)[:size]
        rows = np.arange(size)
        rows[~np.isin(rows, survivors)] = survivors[survivors >= size]
        self.members = pool[rows]
