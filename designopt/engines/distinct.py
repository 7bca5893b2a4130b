"""Finding several distinct optima by restarting one engine, with the objective made worse near those already found.

The three methods are from Parsopoulos and Vrahatis (2010, chapter 5):

- *deflection* divides the objective by a factor that vanishes at each optimum found;
- *stretching* raises every point that is no better than such an optimum, and most of all near it;
- *repulsion* is deflection, and also pushes new points away from those optima.

Distances are in the maximum norm of the unit cube. There is one objective, called the cost.
"""

from collections import deque
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from designopt.arrays import Array
from designopt.engines.base import Context, Engine, EngineFactory
from designopt.engines.population import Population

PATIENCE, LONG_PATIENCE = 12, 48  # generations without progress before a restart
CLUSTER_RADIUS = 0.01  # as a fraction of the separation
COST_TOLERANCE = 1e-6  # a gain below this fraction of the first generation's range of costs is no progress


class DistinctOptima(Engine):
    """An engine that runs another until it converges, records the optimum, and restarts it.

    `make` returns a new inner engine. `method` is "deflection", "stretching" or "repulsion". `separation` is the
    distance at which two optima count as distinct.
    """

    def __init__(self, context: Context, make: EngineFactory, method: str, separation: float) -> None:
        self._context, self._make, self._method, self._separation = context, make, method, separation
        self._optima = context.known[:0]
        self._cost_scale = 0.0  # the range of the first generation's costs
        self._pending: deque[Engine] = deque()  # the inner engine of each generation that is yet to be told
        self._restart(context)

    def _restart(self, context: Context) -> None:
        self._engine = self._make(context)
        self._best = self._random_start()  # since the restart, with its adjusted cost
        self._best_costs: list[float] = []  # after each generation

    def _random_start(self) -> Population:
        return Population.unknown(self._context.uniform(1), self._context.task.n_values)

    def ask(self) -> Array:
        """Return the inner engine's points. With repulsion, those near a recorded optimum are pushed away from it."""
        self._pending.append(self._engine)
        points = self._engine.ask().clip(0, 1)
        if self._method == "repulsion":
            for optimum in self._optima.points:
                offsets = points - optimum + 1e-9 * self._context.rng.standard_normal(points.shape)  # never zero
                distances = np.abs(offsets).max(axis=1, keepdims=True)
                repelled = points + 1.6 * self._separation * offsets / distances
                points = np.where(distances < self._separation, repelled, points)
        return points

    def adjusted(self, points: Array, values: Array) -> Array:
        """Return the values with the cost stretched or deflected around each recorded optimum."""
        if not len(self._optima):
            return values
        costs, optimal_costs, scale = values[:, 0], self._optima.values[:, 0], self._cost_scale
        distances = cdist(points.clip(0, 1), self._optima.points, "chebyshev") / self._separation
        factors = np.tanh(2 * distances + 1e-9)  # near 0 at an optimum, and 1 far from it
        if self._method == "stretching":
            is_no_better = costs[:, None] >= optimal_costs - 1e-3 * scale
            costs = costs + scale * (is_no_better * (1 / factors - 1)).sum(axis=1)
        else:
            positive_costs = (costs - optimal_costs.min() + scale).clip(1e-9 * scale)
            costs = positive_costs / factors.prod(axis=1).clip(1e-100)
        return np.column_stack([costs, values[:, 1:]])

    def tell(self, generation: Population) -> None:
        """Tell the inner engine the adjusted values. If it has converged, record its best design and restart it."""
        if self._pending.popleft() is not self._engine:  # asked for before a restart
            return
        costs = generation.values[np.isfinite(generation.values[:, 0]), 0]
        if not self._cost_scale and len(costs):
            self._cost_scale = float(np.ptp(costs))
        adjusted = replace(generation, values=self.adjusted(generation.points, generation.values))
        self._engine.tell(adjusted)
        pool = self._best + adjusted[adjusted.exact]
        if (winner := self._context.ranking.order(pool.values)[0]) > 0:
            self._best, self._best_unadjusted = pool[[winner]], generation[generation.exact][[winner - 1]]
        if np.isfinite(cost := self._best.values[0, 0]):
            self._best_costs.append(cost)
        if self._has_converged(generation):
            self._optima += replace(self._best_unadjusted, points=self._best_unadjusted.points.clip(0, 1))
            self._restart(replace(self._context, known=self._random_start()))

    def _has_converged(self, generation: Population) -> bool:
        """Return whether the best cost has stopped falling.

        The wait is longer until a quarter of the generation clusters at the best point. A lucky early design may lead
        for a long time, and recording it as an optimum would hide the true optimum beside it.
        """
        distances = np.abs(generation.points.clip(0, 1) - self._best.points.clip(0, 1)).max(axis=1)
        patience = PATIENCE if np.quantile(distances, 0.25) < CLUSTER_RADIUS * self._separation else LONG_PATIENCE
        costs = self._best_costs
        return len(costs) > patience and costs[-patience - 1] - costs[-1] <= COST_TOLERANCE * self._cost_scale
