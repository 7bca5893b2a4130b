"""Engines whose members each keep a place, and give it up to a trial that deserves it."""

from abc import abstractmethod

import numpy as np

from designopt.arrays import Array
from designopt.engines.base import Context, Engine
from designopt.engines.population import Population


class Members(Engine):
    def __init__(self, context: Context, size: int) -> None:
        self.context = context
        self.members = Population.unknown(context.first_points(size), context.task.n_values)
        self._has_begun = False

    def ask(self) -> Array:
        is_first, self._has_begun = not self._has_begun, True
        return self.members.points if is_first else self.trials()

    @abstractmethod
    def trials(self) -> Array: ...

    def accepts(self, generation: Population) -> Array:
        return ~self.context.ranking.beats(self.members.values, generation.values)

    def tell(self, generation: Population) -> None:
        accepted = generation.exact & self.accepts(generation)
        if self.context.task.n_objectives == 1:
            self.members = self.members.where(accepted, generation)
        else:  # where neither dominates, the front's spread decides
            wins = accepted & self.context.ranking.beats(generation.values, self.members.values)
            self.members = self.members.where(wins, generation)
            self.accept_migrants(generation[accepted & ~wins])

    def accept_migrants(self, migrants: Population) -> None:
        """Those that rank among the members take the places of those that no longer do."""
        size, pool = len(self.members), self.members + migrants
        kept = self.context.ranking.order(pool.values)[:size]
        places = np.arange(size)
        places[~np.isin(places, kept)] = kept[kept >= size]
        self.members = pool[places]
