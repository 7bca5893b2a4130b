"""Cooperative PSO (van den Bergh and Engelbrecht 2004): a swarm for each group of variables, taking turns."""

from collections import deque
from collections.abc import Callable

import numpy as np

from designopt.arrays import Array
from designopt.engines.base import Context, Engine
from designopt.engines.population import Population
from designopt.engines.pso.engine import Pso


class Cooperative(Engine):
    """A particle is solved inside the best design so far, which lends it all the other variables."""

    def __init__(self, context: Context, make: Callable[[Context], Pso], groups: int) -> None:
        self._ranking = context.ranking
        dimension = context.task.dimension
        groups = min(groups, dimension)
        self._masks = np.arange(dimension) * groups // dimension == np.arange(groups)[:, None]
        self._swarms = [make(context) for _ in range(groups)]
        self._best = Population.unknown(context.first_points(1), context.task.n_values)
        self._turn = 0
        self._open: deque[int] = deque()

    def ask(self) -> Array:
        group = self._turn % len(self._swarms)
        self._turn += 1
        self._open.append(group)
        return np.where(self._masks[group], self._swarms[group].ask(), self._best.points[0])

    def tell(self, generation: Population) -> None:
        group = self._open.popleft()
        before = self._best.values[0, 0]
        self._swarms[group].tell(generation)
        self._best = self._ranking.elites(self._best + generation, 1)
        # The other swarms' memories were judged inside the old design. Credit them with its gain.
        gain = np.nan_to_num(before - self._best.values[0, 0])
        for other in self._swarms[:group] + self._swarms[group + 1 :]:
            other.swarm.best.values[:, 0] -= gain
            other.swarm.elites = self._best
