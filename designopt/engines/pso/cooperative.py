"""Cooperative PSO (van den Bergh and Engelbrecht 2004): a swarm for each group of variables, taking turns."""

from collections import deque
from collections.abc import Callable

import numpy as np

from designopt.arrays import Array
from designopt.engines.base import Context, Engine
from designopt.engines.population import Population
from designopt.engines.pso.engine import Pso


class CooperativePso(Engine):
    """Swarms that each optimise one group of consecutive variables, for one objective.

    A particle supplies only its group's variables. The others come from the best design so far (the context vector).
    """

    def __init__(self, context: Context, make: Callable[[Context], Pso], n_groups: int) -> None:
        self._ranking = context.ranking
        dimension = context.task.dimension
        n_groups = min(n_groups, dimension)
        self._group_of_variable = np.arange(dimension) * n_groups // dimension
        self._engines = [make(context) for _ in range(n_groups)]
        self._best = Population.unknown(context.first_points(1), context.task.n_values)
        self._n_asked = 0
        self._pending: deque[int] = deque()  # the group of each generation that is yet to be told

    def ask(self) -> Array:
        """Return the next swarm's particles, completed with the best design's other variables."""
        group = self._n_asked % len(self._engines)
        self._n_asked += 1
        self._pending.append(group)
        return np.where(self._group_of_variable == group, self._engines[group].ask(), self._best.points[0])

    def tell(self, generation: Population) -> None:
        """Tell the swarm that was asked, and pass any gain of the best design on to the other swarms.

        Their personal bests were evaluated with the previous best design, so their costs are lowered by that gain.
        """
        group = self._pending.popleft()
        previous_cost = self._best.values[0, 0]
        self._engines[group].tell(generation)
        self._best = self._ranking.elites(self._best + generation, 1)
        gain = np.nan_to_num(previous_cost - self._best.values[0, 0])
        for other in self._engines[:group] + self._engines[group + 1 :]:
            other.swarm.personal_best.values[:, 0] -= gain
            other.swarm.elites = self._best
