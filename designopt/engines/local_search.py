"""Local searches that wrap an engine with one objective: `Memetic` runs beside it, and `SimplexStart` before it.

Points lie in the unit cube: each variable is scaled to run from 0 to 1.
"""

from dataclasses import replace

import numpy as np

from designopt.arrays import Array
from designopt.engines.base import Context, Engine, EngineFactory
from designopt.engines.population import Population

REFLECTION, EXPANSION, CONTRACTION = 1.0, 2.0, -0.5  # the Nelder-Mead coefficients


class Memetic(Engine):
    """An engine that adds to each generation of another `n_trials` steps from the best design, in random directions."""

    def __init__(self, context: Context, engine: Engine, n_trials: int) -> None:
        self._context, self._engine, self._n_trials = context, engine, n_trials
        self._best = Population.unknown(context.first_points(1), context.task.n_values)
        self._step_size = 0.1  # in the unit cube

    def ask(self) -> Array:
        """Return the inner engine's points, followed by the local trials."""
        directions = self._context.rng.standard_normal((self._n_trials, self._context.task.dimension))
        steps = self._step_size * directions / np.linalg.norm(directions, axis=1, keepdims=True)
        return np.vstack([self._engine.ask(), (self._best.points + steps).clip(0, 1)])

    def tell(self, generation: Population) -> None:
        """Tell the inner engine its rows, and adapt the step size. A trial that is a new best migrates into it."""
        ranking = self._context.ranking
        inner, trials = generation[: -self._n_trials], generation[-self._n_trials :]
        self._engine.tell(inner)
        self._best = ranking.elites(self._best + inner, 1)
        best_trial = ranking.elites(trials, 1)
        has_improved = best_trial.exact[0] and ranking.beats(best_trial.values, self._best.values)[0]
        self._step_size = float(np.clip(self._step_size * (2 if has_improved else 0.7), 1e-12, 0.5))
        if has_improved:
            self._best = best_trial
            self._engine.accept_migrants(best_trial)


class SimplexStart(Engine):
    """An engine that finds another's initial population by simplified Nelder-Mead steps, and then hands over to it.

    The search evaluates about `size` points. The first simplex and each accepted vertex become the starting designs
    of the engine that `make` returns.
    """

    def __init__(self, context: Context, size: int, make: EngineFactory) -> None:
        self._context, self._make = context, make
        self._steps_left = max(1, size - context.task.dimension - 1)
        self._simplex = self._accepted = context.known[:0]  # the simplex is sorted, with its worst vertex last
        self._coefficient = REFLECTION
        self._engine: Engine | None = None
        self._n_pending = 0  # simplex steps that are yet to be told

    def ask(self) -> Array:
        """Return the first simplex, or one point on the line from its worst vertex through the others' centroid.

        After the handover, return the inner engine's points.
        """
        if self._engine:
            return self._engine.ask()
        self._n_pending += 1
        if not len(self._simplex):
            return self._context.first_points(self._context.task.dimension + 1)
        centroid = self._simplex.points[:-1].mean(axis=0)
        coefficient = self._coefficient * self._context.rng.uniform(0.9, 1.1)  # so that simultaneous calls differ
        return (centroid + coefficient * (centroid - self._simplex.points[-1:])).clip(0, 1)

    def tell(self, generation: Population) -> None:
        """Keep the best vertices. The next step contracts after a rejected point, and expands after a new best."""
        if self._engine and not self._n_pending:
            self._engine.tell(generation)
            return
        self._n_pending -= 1
        ranking, pool = self._context.ranking, self._simplex + generation
        order = ranking.order(pool.values)[: self._context.task.dimension + 1]
        if order.max() >= len(self._simplex):
            self._accepted += generation
            self._coefficient = EXPANSION if order[0] == len(self._simplex) else REFLECTION
        else:
            self._coefficient = CONTRACTION
        self._simplex = pool[order]
        self._steps_left -= 1
        if self._steps_left < 0 and not self._engine:
            best_first = self._accepted[ranking.order(self._accepted.values)]
            self._engine = self._make(replace(self._context, known=best_first))
