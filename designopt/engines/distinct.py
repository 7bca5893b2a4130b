"""Several distinct optima from one engine: each that it finds is spoilt for the restarts that follow.

Deflection, stretching and repulsion are from Parsopoulos and Vrahatis (2010, chapter 5).
"""

from collections import deque
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from designopt.arrays import Array
from designopt.engines.base import Context, Engine
from designopt.engines.population import Population

PATIENCE, LONG_PATIENCE = 12, 48  # generations in which the best gains next to nothing
GATHERED = 0.01  # over the separation
NEXT_TO_NOTHING = 1e-6  # of the first generation's range


class Distinct(Engine):
    def __init__(self, context: Context, make: Callable[[Context], Engine], method: str, separation: float) -> None:
        self._context, self._make, self._method, self._separation = context, make, method, separation
        self._found = context.known[:0]
        self._scale = 0.0
        self._open: deque[Engine] = deque()
        self._restart(context)

    def _restart(self, context: Context) -> None:
        self._engine = self._make(context)
        self._best = Population.unknown(context.uniform(1), context.task.n_values)
        self._costs: list[float] = []

    def ask(self) -> Array:
        self._open.append(self._engine)
        points = self._engine.ask().clip(0, 1)
        for optimum in self._found.points if self._method == "repulsion" else ():
            offsets = points - optimum + 1e-9 * self._context.rng.standard_normal(points.shape)
            gaps = np.abs(offsets).max(axis=1, keepdims=True)
            points = np.where(gaps < self._separation, points + 1.6 * self._separation * offsets / gaps, points)
        return points

    def adjusted(self, points: Array, values: Array) -> Array:
        if not len(self._found):
            return values
        costs, optima = values[:, 0], self._found.values[:, 0]
        gaps = cdist(points.clip(0, 1), self._found.points, "chebyshev") / self._separation
        if self._method == "stretching":  # lifts all that is no better than an optimum, most of all near it
            lifts = (costs[:, None] >= optima - 1e-3 * self._scale) * (1 / np.tanh(2 * gaps + 1e-9) - 1)
            costs = costs + self._scale * lifts.sum(axis=1)
        else:  # needs positive costs
            costs = (costs - optima.min() + self._scale).clip(1e-9 * self._scale) / np.tanh(2 * gaps + 1e-9).prod(
                axis=1
            ).clip(1e-100)
        return np.column_stack([costs, values[:, 1:]])

    def tell(self, generation: Population) -> None:
        if self._open.popleft() is not self._engine:
            return
        costs = generation.values[np.isfinite(generation.values[:, 0]), 0]
        self._scale = self._scale or (float(np.ptp(costs)) if len(costs) else 0.0)
        judged = replace(generation, values=self.adjusted(generation.points, generation.values))
        self._engine.tell(judged)
        pool = self._best + judged[judged.exact]
        winner = int(self._context.ranking.order(pool.values)[0])
        if winner:
            self._best, self._true = pool[[winner]], generation[generation.exact][[winner - 1]]
        if np.isfinite(cost := self._best.values[0, 0]):
            self._costs.append(cost)
        if self._has_converged(generation):
            self._found += replace(self._true, points=self._true.points.clip(0, 1))
            self._restart(
                replace(self._context, known=Population.unknown(self._context.uniform(1), self._context.task.n_values))
            )

    def _has_converged(self, generation: Population) -> bool:
        """A lucky early design may lead for long, and spoiling it would hide the optimum beside it."""
        gaps = np.abs(generation.points.clip(0, 1) - self._best.points.clip(0, 1)).max(axis=1)
        patience = PATIENCE if np.quantile(gaps, 0.25) < GATHERED * self._separation else LONG_PATIENCE
        costs = self._costs
        return len(costs) > patience and costs[-patience - 1] - costs[-1] <= NEXT_TO_NOTHING * self._scale
