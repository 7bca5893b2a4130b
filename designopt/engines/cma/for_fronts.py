"""MO-CMA-ES: each parent is a (1+1) strategy with its own step and covariance (Igel, Hansen and Roth 2007)."""

from dataclasses import dataclass, replace

import numpy as np

from designopt.arrays import Array
from designopt.engines.base import Context, Engine
from designopt.engines.population import Population

TARGET_SUCCESS = 2 / 11
SUCCESS_RATE = 1 / 12
STALL_ABOVE = 0.44


@dataclass(frozen=True)
class _Mutation:
    sigma: float
    root: Array  # of the covariance
    path: Array
    success: float = TARGET_SUCCESS

    def judged(self, has_succeeded: bool) -> "_Mutation":
        success = self.success + SUCCESS_RATE * (has_succeeded - self.success)
        change = (success - TARGET_SUCCESS) / (1 - TARGET_SUCCESS) / (1 + len(self.path) / 2)
        return replace(self, success=success, sigma=min(0.5, self.sigma * np.exp(change)))

    def stretched(self, offset: Array) -> "_Mutation":
        n, step = len(offset), offset / self.sigma
        step = step * min(1, 2 * np.sqrt(n) / max(float(np.linalg.norm(np.linalg.solve(self.root, step))), 1e-300))
        c_path, c_cov = 2 / (n + 2), 2 / (n**2 + 6)
        path = (1 - c_path) * self.path + (self.success < STALL_ABOVE) * np.sqrt(c_path * (2 - c_path)) * step
        covariance = (1 - c_cov) * self.root @ self.root.T + c_cov * np.outer(path, path)
        return replace(self, path=path, root=np.linalg.cholesky(covariance + 1e-12 * covariance.trace() * np.eye(n)))


class MoCma(Engine):
    def __init__(self, context: Context, size: int, step: float) -> None:
        self._context = context
        n = context.task.dimension
        self._parents = Population.unknown(context.first_points(size), context.task.n_values)
        self._mutations = [_Mutation(step, np.eye(n), np.zeros(n))] * size
        self._has_begun = False

    def ask(self) -> Array:
        if not self._has_begun:
            self._has_begun = True
            return self._parents.points
        normal = self._context.rng.standard_normal(self._parents.points.shape)
        steps = [m.sigma * m.root @ z for m, z in zip(self._mutations, normal, strict=True)]
        return (self._parents.points + steps).clip(0, 1)

    def tell(self, generation: Population) -> None:
        size, everyone = len(generation), self._parents + generation
        # A prediction may displace no solved parent.
        order = self._context.ranking.order(np.where(everyone.exact[:, None], everyone.values, np.nan))
        survivors = order[:size]
        parents = [m.judged(size + k in survivors) for k, m in enumerate(self._mutations)]
        offsets = generation.points - self._parents.points
        self._mutations = [
            parents[k] if k < size else parents[k - size].stretched(offsets[k - size]) for k in survivors
        ]
        self._parents = everyone[survivors]
