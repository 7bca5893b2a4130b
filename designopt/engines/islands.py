"""Engines side by side that now and then hand their best designs to a neighbour."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from designopt.arrays import Array
from designopt.engines.base import Context, Engine
from designopt.engines.population import Population

MIGRANTS = 3


class Islands(Engine):
    """A generation is one of each island's, stacked. The ring of neighbours is drawn anew each time."""

    def __init__(self, context: Context, makers: Sequence[Callable[[Context], Engine]], interval: int) -> None:
        self._context, self._interval = context, interval
        count = len(makers)
        self._engines = [make(replace(context, known=context.known[k::count])) for k, make in enumerate(makers)]
        self._best = [context.known[:0]] * count
        self._sizes: deque[list[int]] = deque()
        self._generation = 0

    def ask(self) -> Array:
        parts = [engine.ask() for engine in self._engines]
        self._sizes.append([len(part) for part in parts])
        return np.vstack(parts)

    def tell(self, generation: Population) -> None:
        ranking, ends = self._context.ranking, np.cumsum([0, *self._sizes.popleft()])
        for k, engine in enumerate(self._engines):
            part = generation[ends[k] : ends[k + 1]]
            engine.tell(part)
            pool = self._best[k] + part[part.exact]
            self._best[k] = pool[ranking.order(pool.values)[:MIGRANTS]]
        self._generation += 1
        if self._generation % self._interval == 0:
            ring = self._context.rng.permutation(len(self._engines))
            for source, target in zip(ring, np.roll(ring, 1), strict=True):
                if len(self._best[source]):
                    self._engines[target].accept_migrants(self._best[source])
