"""The changes that Lakafosis (2021, chapter 4) makes to CMA-ES."""

import numpy as np

from designopt.arrays import Array
from designopt.engines.base import Context
from designopt.engines.cma.keys import CmaKeys
from designopt.engines.cma.standard import Cma
from designopt.engines.operators import tournament
from designopt.engines.population import Population

DIRECTED_STEP = 3.0  # deviations
PATH_SHARE = 0.1  # the rank-one learning rate over the rank-mu one


class ModifiedCma(Cma):
    def __init__(self, context: Context, options: CmaKeys) -> None:
        super().__init__(context, options)
        self._options = options.with_preset()

    def ask(self) -> Array:
        """Directed mutation: now and then a variable takes a long step along the evolution path."""
        distribution, rng = self.distribution, self._context.rng
        normal = distribution.whitened((distribution.sample(rng) - distribution.mean) / distribution.sigma)
        signs = np.where(distribution.path_c == 0, rng.choice([-1, 1], normal.shape), np.sign(distribution.path_c))
        normal = np.where(
            rng.random(normal.shape) < (self._options.directed_mutation or 0), DIRECTED_STEP * signs, normal
        )
        root = (distribution.basis * distribution.lengths) @ distribution.basis.T
        return np.asarray(distribution.mean + distribution.sigma * normal @ root)

    def _adapt(self, ranked: Population) -> None:
        options, order = self._options, np.arange(len(ranked))
        if options.selection == "tournament":
            winners = np.unique(tournament(order, len(order) // 2, self._context.rng))
            order = np.r_[winners, np.setdiff1d(order, winners)]
        c_mu = self._risen(1 / self.distribution.n) / (1 + PATH_SHARE)
        rates = (PATH_SHARE * c_mu, c_mu) if options.rising_rates else None
        self.distribution.update(ranked.points[order], self._risen(options.mean_rate or 1), rates)

    def _risen(self, first: float) -> float:
        """Exponentially, to 1 at the budget's end (his equations 4.8 and 4.21)."""
        return float(first ** (1 - self._context.progress()))
