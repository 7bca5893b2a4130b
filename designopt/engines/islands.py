"""The island model: engines that run side by side, and now and then send their best designs to a neighbour.

Points lie in the unit cube: each variable is scaled to run from 0 to 1.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from designopt.arrays import Array
from designopt.engines.base import Context, Engine, EngineFactory
from designopt.engines.population import Population

N_MIGRANTS = 3  # that each island sends


class Islands(Engine):
    """Several engines that act as one, with a migration every `interval` generations.

    Each of the `factories` makes one island's engine. The starting designs are dealt out among the islands in turn.
    """

    def __init__(self, context: Context, factories: Sequence[EngineFactory], interval: int) -> None:
        self._context, self._interval = context, interval
        count = len(factories)
        self._engines = [make(replace(context, known=context.known[k::count])) for k, make in enumerate(factories)]
        self._best = [context.known[:0]] * count  # each island's best solved designs so far
        self._pending_sizes: deque[list[int]] = deque()  # each island's rows in each generation that is yet to be told
        self._generation = 0

    def ask(self) -> Array:
        """Return one generation of every island, stacked."""
        parts = [engine.ask() for engine in self._engines]
        self._pending_sizes.append([len(part) for part in parts])
        return np.vstack(parts)

    def tell(self, generation: Population) -> None:
        """Tell each island its own rows. If a migration is due, pass the best designs along a newly drawn ring."""
        ranking, bounds = self._context.ranking, np.cumsum([0, *self._pending_sizes.popleft()])
        for k, engine in enumerate(self._engines):
            part = generation[bounds[k] : bounds[k + 1]]
            engine.tell(part)
            pool = self._best[k] + part[part.exact]
            self._best[k] = pool[ranking.order(pool.values)[:N_MIGRANTS]]
        self._generation += 1
        if self._generation % self._interval == 0:
            ring = self._context.rng.permutation(len(self._engines))
            for source, target in zip(ring, np.roll(ring, 1), strict=True):
                if len(self._best[source]):
                    self._engines[target].accept_migrants(self._best[source])
