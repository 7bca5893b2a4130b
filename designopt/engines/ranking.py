"""Which of two designs is the better, under constraints and with any number of objectives."""

from collections.abc import Callable

import moocore
import numpy as np

from designopt.arrays import Array
from designopt.engines.pareto import dominates, nsga2_fitness, thinned
from designopt.engines.population import Population
from designopt.problem.task import Task

Fitness = Callable[[Array], Array]


class Ranking:
    """Feasibility first (Deb 2000). Within a relaxed limit a design competes, under a growing penalty.

    A rule for constraints is a subclass with its own `_judge`.
    """

    def __init__(self, task: Task) -> None:
        self.n_objectives = task.n_objectives
        self._slack = task.slack
        self._scales = np.full(task.n_values, np.nan)
        self.generation = 0

    def observe(self, values: Array) -> None:
        """Each output's scale is fixed by the first generation that shows one, so that ranks stay put."""
        self.generation += 1
        for k in np.flatnonzero(np.isnan(self._scales)):
            known = values[np.isfinite(values[:, k]), k]
            if len(known) > 1 and np.ptp(known) > 0:
                self._scales[k] = np.ptp(np.percentile(known, [10, 90])) or np.ptp(known)

    def scores(self, values: Array) -> tuple[Array, Array]:
        """Costs, and a violation that outranks them. A failed call's violation is infinite."""
        costs, excess = values[:, : self.n_objectives], values[:, self.n_objectives :]
        is_unsolved = np.isnan(costs[:, 0])
        if not excess.shape[1]:
            return np.where(is_unsolved[:, None], np.inf, costs), np.where(is_unsolved, np.inf, 0.0)
        with np.errstate(over="ignore", invalid="ignore"):
            excess = np.fmax(excess, 0)
            penalty, violation = self._judge(excess)
            rejected = np.where(excess.any(axis=1), 1e30 * self._scaled(excess), np.inf)  # for its shape, or failed
        costs = np.where(is_unsolved[:, None], np.inf, costs + penalty)
        return costs, np.where(is_unsolved, rejected, violation)

    def _judge(self, excess: Array) -> tuple[Array, Array]:
        """From the excesses, none negative: what to add to the objectives, and the violation."""
        depth = np.minimum(excess, self._slack) / np.where(self._slack > 0, self._slack, 1)
        penalty = np.expm1(depth).sum(axis=1, keepdims=True) * self._known_scales[: self.n_objectives]
        return penalty, self._scaled((excess - self._slack).clip(0))

    @property
    def _known_scales(self) -> Array:
        return np.where(np.isnan(self._scales), 1.0, self._scales)

    def _scaled(self, excess: Array) -> Array:
        return np.asarray(excess @ (1 / self._known_scales[self.n_objectives :]))

    def beats(self, a: Array, b: Array) -> Array:
        """Row by row: whether `a` is strictly better, or dominates."""
        (costs_a, violation_a), (costs_b, violation_b) = self.scores(a), self.scores(b)
        return np.where(violation_a == violation_b, dominates(costs_a, costs_b), violation_a < violation_b)

    def order(self, values: Array, fitness: Fitness = nsga2_fitness) -> Array:
        """Row numbers, best first."""
        costs, violation = self.scores(values)
        merit = costs[:, 0].copy()
        if self.n_objectives > 1 and (valid := violation == 0).any():
            merit[valid] = fitness(costs[valid])
        return np.lexsort((merit, violation))

    def ranks(self, values: Array, fitness: Fitness = nsga2_fitness) -> Array:
        """Each row's place, from 0."""
        return np.argsort(self.order(values, fitness))

    def elites(self, population: Population, size: int) -> Population:
        """The solved members that none other beats, thinned to that many."""
        members = population[population.exact] if population.exact.any() else population
        costs, violation = self.scores(members.values)
        if self.n_objectives == 1 or violation.min() > 0:
            return members[np.lexsort((costs[:, 0], violation))[:1]]
        rows = np.flatnonzero(violation == 0)
        rows = rows[moocore.is_nondominated(costs[rows])]
        return members[rows[thinned(costs[rows], size)]]
