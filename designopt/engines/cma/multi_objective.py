"""MO-CMA-ES: each parent is a (1+1) strategy with its own step size and covariance (Igel, Hansen and Roth 2007).

Points lie in the unit cube: each variable is scaled to run from 0 to 1.
"""

from dataclasses import dataclass, replace

import numpy as np

from designopt.arrays import Array
from designopt.engines.base import Context
from designopt.engines.one_to_one import OneToOneEngine
from designopt.engines.population import Population

TARGET_SUCCESS = 2 / 11  # the success rate at which the step size stays the same
SUCCESS_SMOOTHING = 1 / 12  # the weight of the latest offspring in the success rate
STALL_THRESHOLD = 0.44  # above this success rate, the evolution path takes in no new step


@dataclass(frozen=True)
class _Strategy:
    """The strategy parameters of one parent, whose offspring are drawn from N(parent, sigma² C)."""

    sigma: float
    factor: Array  # the Cholesky factor of C
    path: Array  # the evolution path
    success_rate: float = TARGET_SUCCESS

    def adapt_step_size(self, has_succeeded: bool) -> "_Strategy":
        """Return the strategy after an offspring that survived or not. Sigma grows above the target success rate."""
        success_rate = self.success_rate + SUCCESS_SMOOTHING * (has_succeeded - self.success_rate)
        change = (success_rate - TARGET_SUCCESS) / (1 - TARGET_SUCCESS) / (1 + len(self.path) / 2)
        return replace(self, success_rate=success_rate, sigma=min(0.5, self.sigma * np.exp(change)))

    def adapt_covariance(self, offset: Array) -> "_Strategy":
        """Return the strategy after a rank-one update along `offset`, the move from a parent to its offspring.

        The step is limited to a Mahalanobis length of 2√n, because the offspring may have been found elsewhere.
        """
        n, step = len(offset), offset / self.sigma
        length = float(np.linalg.norm(np.linalg.solve(self.factor, step)))
        step = step * min(1, 2 * np.sqrt(n) / max(length, 1e-300))
        c_path, c_cov = 2 / (n + 2), 2 / (n**2 + 6)
        path = (1 - c_path) * self.path + (self.success_rate < STALL_THRESHOLD) * np.sqrt(c_path * (2 - c_path)) * step
        covariance = (1 - c_cov) * self.factor @ self.factor.T + c_cov * np.outer(path, path)
        return replace(self, path=path, factor=np.linalg.cholesky(covariance + 1e-12 * covariance.trace() * np.eye(n)))


class MoCma(OneToOneEngine):
    """MO-CMA-ES with `size` parents, each of which has one offspring in a generation, and an initial step `sigma`."""

    def __init__(self, context: Context, size: int, sigma: float) -> None:
        super().__init__(context, size)
        n = context.task.dimension
        self._strategies = [_Strategy(sigma, np.eye(n), np.zeros(n))] * size

    def make_trials(self) -> Array:
        """Return one offspring of each parent. The parents are the `members`."""
        normal = self.context.rng.standard_normal(self.members.points.shape)
        steps = [strategy.sigma * strategy.factor @ z for strategy, z in zip(self._strategies, normal, strict=True)]
        return (self.members.points + steps).clip(0, 1)

    def tell(self, generation: Population) -> None:
        """Keep the better half of the parents and offspring, by non-domination rank and crowding, and adapt them.

        An offspring inherits its parent's strategy. One whose values are only predicted displaces no solved parent.
        """
        size, pool = len(generation), self.members + generation
        survivors = self.context.ranking.order(np.where(pool.exact[:, None], pool.values, np.nan))[:size]
        adapted = [strategy.adapt_step_size(size + k in survivors) for k, strategy in enumerate(self._strategies)]
        offsets = generation.points - self.members.points
        self._strategies = [
            adapted[k] if k < size else adapted[k - size].adapt_covariance(offsets[k - size]) for k in survivors
        ]
        self.members = pool[survivors]
