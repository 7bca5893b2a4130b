"""Comparing and sorting designs, under constraints and with any number of objectives.

A design's *values* are its objectives, all minimised, and then its constraints g, which are met at g <= 0. Its
*excess* over a constraint is max(g, 0). A constraint's *slack* is the excess that its `relaxed` value allows, or zero.

`Ranking` applies the feasibility-first rule, and its two subclasses are the penalty methods that a user may choose
instead. They differ only in `_penalty_and_violation`. That method takes the excesses, with a row for each design and a
column for each constraint. It returns a penalty that is added to the objectives, and a violation that takes precedence
over them.
"""

from collections.abc import Callable

import moocore
import numpy as np

from designopt.arrays import Array
from designopt.engines.pareto import dominates, nsga2_fitness, thin_front
from designopt.engines.population import Population
from designopt.problem.task import Task

Fitness = Callable[[Array], Array]  # from objectives (n, n_objectives) to a score (n,); lower is better


class Ranking:
    """The feasibility-first rule (Deb 2000): the smaller violation wins, and the objectives decide a tie.

    A design within a constraint's slack counts as feasible, with a penalty that grows with its excess. Another rule for
    constraints is a subclass that overrides `_penalty_and_violation`.

    Parameters
    ----------
    task : Task
        The problem, which gives the numbers of objectives and constraints, and the slacks.

    Attributes
    ----------
    n_objectives : int
        The number of objectives.
    generation : int
        The number of generations that `observe` has been given.
    """

    def __init__(self, task: Task) -> None:
        self.n_objectives = task.n_objectives
        self._slack = task.slack
        self._scales = np.full(task.n_values, np.nan)
        self.generation = 0

    def observe(self, values: Array) -> None:
        """Count a generation, and take from it the scale of each objective and constraint that has none yet.

        A scale is the range from the 10th to the 90th percentile, or the whole range if that is zero. It never changes
        once it is set, so that the order of two designs stays the same. The search calls this before each `tell`.

        Parameters
        ----------
        values : ndarray of shape (n, n_values)
            The generation's values.
        """
        self.generation += 1
        for k in np.flatnonzero(np.isnan(self._scales)):
            finite = values[np.isfinite(values[:, k]), k]
            if len(finite) > 1 and np.ptp(finite) > 0:
                self._scales[k] = np.ptp(np.percentile(finite, [10, 90])) or np.ptp(finite)

    def scores(self, values: Array) -> tuple[Array, Array]:
        """Return the two quantities by which designs are compared. The violation takes precedence.

        Parameters
        ----------
        values : ndarray of shape (n, n_values)
            The designs' values.

        Returns
        -------
        costs : ndarray of shape (n, n_objectives)
            The objectives plus any penalty. They are infinite for a design that was not solved.
        violation : ndarray of shape (n,)
            The scaled sum of the excesses beyond the slacks; zero if the design is feasible. It is huge but finite for
            a design that a constraint ruled out before solving, and infinite for a failed call.
        """
        costs, excess = values[:, : self.n_objectives], values[:, self.n_objectives :]
        is_unsolved = np.isnan(costs[:, 0])
        if not excess.shape[1]:
            return np.where(is_unsolved[:, None], np.inf, costs), np.where(is_unsolved, np.inf, 0.0)
        with np.errstate(over="ignore", invalid="ignore"):
            excess = np.fmax(excess, 0)
            penalty, violation = self._penalty_and_violation(excess)
            unsolved_violation = np.where(excess.any(axis=1), 1e30 * self._scaled_sum(excess), np.inf)
        costs = np.where(is_unsolved[:, None], np.inf, costs + penalty)
        return costs, np.where(is_unsolved, unsolved_violation, violation)

    def _penalty_and_violation(self, excess: Array) -> tuple[Array, Array]:
        """Return the penalty to add to the objectives, and the violation (n,), given excesses (n, constraints) >= 0."""
        slack_used = np.minimum(excess, self._slack) / np.where(self._slack > 0, self._slack, 1)
        penalty = np.expm1(slack_used).sum(axis=1, keepdims=True) * self._scales_or_one[: self.n_objectives]
        return penalty, self._scaled_sum((excess - self._slack).clip(0))

    @property
    def _scales_or_one(self) -> Array:
        """Return the scale of each objective and constraint, or 1 where none has been observed yet."""
        return np.where(np.isnan(self._scales), 1.0, self._scales)

    def _scaled_sum(self, excess: Array) -> Array:
        """Return each design's sum of excesses, each divided by its constraint's scale."""
        return excess @ (1 / self._scales_or_one[self.n_objectives :])

    def beats(self, a: Array, b: Array) -> Array:
        """Compare two sets of designs row by row, and return where the first is strictly better.

        Parameters
        ----------
        a, b : ndarray of shape (n, n_values)
            The designs' values.

        Returns
        -------
        ndarray of bool, shape (n,)
            True where `a` has the smaller violation, or the same violation and costs that dominate those of `b`.
        """
        (costs_a, violation_a), (costs_b, violation_b) = self.scores(a), self.scores(b)
        return np.where(violation_a == violation_b, dominates(costs_a, costs_b), violation_a < violation_b)

    def order(self, values: Array, fitness: Fitness = nsga2_fitness) -> Array:
        """Return the indices that sort the designs from best to worst.

        Parameters
        ----------
        values : ndarray of shape (n, n_values)
            The designs' values.
        fitness : callable, optional
            With several objectives, it turns the feasible designs' costs into one score each; lower is better. The
            default is that of NSGA-II.

        Returns
        -------
        ndarray of int, shape (n,)
            Row indices, sorted by violation and then by cost or fitness.
        """
        costs, violation = self.scores(values)
        merit = costs[:, 0].copy()
        if self.n_objectives > 1 and (is_feasible := violation == 0).any():
            merit[is_feasible] = fitness(costs[is_feasible])
        return np.lexsort((merit, violation))

    def ranks(self, values: Array, fitness: Fitness = nsga2_fitness) -> Array:
        """Return each design's position in `order`.

        Parameters
        ----------
        values : ndarray of shape (n, n_values)
            The designs' values.
        fitness : callable, optional
            As for `order`.

        Returns
        -------
        ndarray of int, shape (n,)
            The ranks. The best design has rank 0.
        """
        return np.argsort(self.order(values, fitness))

    def elites(self, population: Population, size: int) -> Population:
        """Return the members that no other member beats. Predicted members count only if none is exact.

        Parameters
        ----------
        population : Population
            The candidates. There must be at least one.
        size : int
            The largest number to return. A larger Pareto front loses its most crowded members.

        Returns
        -------
        Population
            The feasible Pareto front. With one objective, or if no member is feasible, the best member alone.
        """
        members = population[population.exact] if population.exact.any() else population
        costs, violation = self.scores(members.values)
        if self.n_objectives == 1 or violation.min() > 0:
            return members[np.lexsort((costs[:, 0], violation))[:1]]
        rows = np.flatnonzero(violation == 0)
        rows = rows[moocore.is_nondominated(costs[rows])]
        return members[rows[thin_front(costs[rows], size)]]


class ExponentialPenalty(Ranking):
    """A penalty of exp(excess / band) - 1 for each constraint, in units of the objective's scale (Lakafosis 2021).

    The band reaches from a constraint's limit to its relaxed value. Without a relaxed value, the band is a twentieth
    of the constraint's observed spread. A design beyond the band loses to every design within it (the death penalty).
    """

    def _penalty_and_violation(self, excess: Array) -> tuple[Array, Array]:
        """Return the penalty (n, n_objectives), and as the violation the scaled excess beyond the bands (n,)."""
        scales = self._scales_or_one
        band = np.where(self._slack > 0, self._slack, 0.05 * scales[self.n_objectives :])
        penalty = np.expm1(np.minimum(excess / band, 1)).sum(axis=1, keepdims=True)
        return penalty * scales[: self.n_objectives], self._scaled_sum((excess - band).clip(0))


class MultiStagePenalty(Ranking):
    """A penalty that is steeper for larger excesses and in later generations (Parsopoulos and Vrahatis 2010).

    The excesses are not scaled, so the penalty depends on the units of the outputs.
    """

    def _penalty_and_violation(self, excess: Array) -> tuple[Array, Array]:
        """Return the penalty (n, 1), and a violation of zero for every design (n,)."""
        weights = np.array([10, 20, 100, 300])[np.searchsorted([0.001, 0.1, 1], excess)]
        terms = weights * np.where(excess < 1, excess, excess**2)
        return max(self.generation, 1) ** 1.5 * terms.sum(axis=1, keepdims=True), np.zeros(len(excess))


CONSTRAINT_RULES = {"feasibility-first": Ranking, "exponential": ExponentialPenalty, "multi-stage": MultiStagePenalty}
