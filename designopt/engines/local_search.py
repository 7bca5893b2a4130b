"""Local searches that wrap any engine: one beside it, one before it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from designopt.arrays import Array
from designopt.engines.base import Context, Engine
from designopt.engines.population import Population


class Memetic(Engine):
    """Adds to each generation a few steps in random directions from the best design."""

    def __init__(self, context: Context, engine: Engine, trials: int) -> None:
        self._context, self._engine, self._trials = context, engine, trials
        self._best = Population.unknown(context.first_points(1), context.task.n_values)
        self._step = 0.1

    def ask(self) -> Array:
        directions = self._context.rng.standard_normal((self._trials, self._context.task.dimension))
        steps = self._step * directions / np.linalg.norm(directions, axis=1, keepdims=True)
        return np.vstack([self._engine.ask(), (self._best.points + steps).clip(0, 1)])

    def tell(self, generation: Population) -> None:
        ranking = self._context.ranking
        own, trials = generation[: -self._trials], generation[-self._trials :]
        self._engine.tell(own)
        self._best = ranking.elites(self._best + own, 1)
        winner = ranking.elites(trials, 1)
        has_won = bool(winner.exact[0] and ranking.beats(winner.values, self._best.values)[0])
        self._step = float(np.clip(self._step * (2 if has_won else 0.7), 1e-12, 0.5))
        if has_won:
            self._best = winner
            self._engine.accept_migrants(winner)


class SimplexStart(Engine):
    """Nelder-Mead steps find an engine's first members: the simplex's vertices, and each one that it accepts."""

    def __init__(self, context: Context, members: int, make: Callable[[Context], Engine]) -> None:
        self._context, self._make = context, make
        self._steps_left = max(1, members - context.task.dimension - 1)
        self._simplex = self._accepted = context.known[:0]
        self._reach = 1.0  # beyond the centroid, away from the worst vertex
        self._engine: Engine | None = None
        self._open = 0

    def ask(self) -> Array:
        if self._engine:
            return self._engine.ask()
        self._open += 1
        if not len(self._simplex):
            return self._context.first_points(self._context.task.dimension + 1)
        centroid = self._simplex.points[:-1].mean(axis=0)
        reach = self._reach * self._context.rng.uniform(0.9, 1.1)  # so that calls at the same time differ
        return (centroid + reach * (centroid - self._simplex.points[-1:])).clip(0, 1)

    def tell(self, generation: Population) -> None:
        if self._engine and not self._open:
            self._engine.tell(generation)
            return
        self._open -= 1
        ranking, pool = self._context.ranking, self._simplex + generation
        order = ranking.order(pool.values)[: self._context.task.dimension + 1]
        is_accepted = order.max() >= len(self._simplex)
        self._reach = -0.5 if not is_accepted else 2.0 if order[0] == len(self._simplex) else 1.0
        self._simplex, self._accepted = (pool[order], self._accepted + generation[: len(generation) * is_accepted])
        self._steps_left -= 1
        if self._steps_left < 0 and not self._engine:
            self._engine = self._make(
                replace(self._context, known=self._accepted[ranking.order(self._accepted.values)])
            )
