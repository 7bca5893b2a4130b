"""CMA-ES with restarts (Hansen 2016)."""

from collections import deque

import numpy as np

from designopt.arrays import Array
from designopt.engines.base import Context, Engine
from designopt.engines.cma.distribution import Distribution
from designopt.engines.cma.keys import CmaKeys
from designopt.engines.population import Population
from designopt.errors import require

INTEGER_SPREAD = 0.25  # the least deviation of an integer variable, in steps, so that it never freezes


class Cma(Engine):
    def __init__(self, context: Context, options: CmaKeys) -> None:
        self._context, self._step = context, options.step
        task, known = context.task, context.known
        size = context.size(options.population, 4 + int(3 * np.log(task.dimension)))
        require((options.parents or 0) < size, f"parents must be fewer than the population of {size}")
        self._parent_share = (options.parents or 0) / size
        mean = known.points[0] if len(known) else np.full(task.dimension, 0.5)
        step = options.step
        if len(known) > 4 * size:  # go on at the scale that the earlier search had come to
            step = min(step, max(1e-3, float(np.sqrt(((known.points[: 2 * size] - mean) ** 2).mean()))))
        self._start(mean, step, size)

    def _start(self, mean: Array, step: float, size: int) -> None:
        self.distribution = Distribution(mean, step, size, round(self._parent_share * size))
        self.distribution.widen(INTEGER_SPREAD * self._context.task.space.steps)
        self._leaders: deque[Array] = deque(maxlen=10 + 30 * len(mean) // size)

    def ask(self) -> Array:
        return self.distribution.sample(self._context.rng)

    def tell(self, generation: Population) -> None:
        if len(generation) != self.distribution.size:  # asked before a restart
            return
        ranked = generation[self._context.ranking.order(generation.values)]
        self._adapt(ranked)
        self.distribution.widen(INTEGER_SPREAD * self._context.task.space.steps)
        self._leaders.append(ranked.values[0, 0])
        if self._has_converged():
            size = self.distribution.size
            self._start(self._context.uniform(1)[0], self._step, 2 * size if size < 256 else size)

    def _adapt(self, ranked: Population) -> None:
        self.distribution.update(ranked.points)

    def _has_converged(self) -> bool:
        distribution, leaders = self.distribution, np.array(self._leaders)
        is_flat = len(leaders) == self._leaders.maxlen and np.ptp(leaders) <= 1e-13 * np.abs(leaders).max()
        return bool(
            is_flat
            or distribution.deviations.max() < 1e-12
            or distribution.lengths.min() < 2e-9 * distribution.lengths.max()
        )
