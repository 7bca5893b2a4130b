"""Penalty methods that a user may choose for an engine's constraints, in place of the feasibility-first rule.

Each overrides `Ranking._judge`. That method takes the excesses max(g, 0), with a row for each design and a column for
each constraint. It returns a penalty that is added to the objectives, and a violation that takes precedence over them.
"""

import numpy as np

from designopt.arrays import Array
from designopt.engines.ranking import Ranking


class ExponentialPenalty(Ranking):
    """A penalty of exp(excess / band) - 1 for each constraint, in units of the objective's scale (Lakafosis 2021).

    The band reaches from a constraint's limit to its relaxed value. Without a relaxed value, the band is a twentieth
    of the constraint's observed spread. A design beyond the band loses to every design within it (the death penalty).
    """

    def _judge(self, excess: Array) -> tuple[Array, Array]:
        """Return the penalty (n, n_objectives), and as the violation the scaled excess beyond the bands (n,)."""
        scales = self._known_scales
        band = np.where(self._slack > 0, self._slack, 0.05 * scales[self.n_objectives :])
        penalty = np.expm1(np.minimum(excess / band, 1)).sum(axis=1, keepdims=True)
        return penalty * scales[: self.n_objectives], self._scaled((excess - band).clip(0))


class MultiStagePenalty(Ranking):
    """A penalty that is steeper for larger excesses and in later generations (Parsopoulos and Vrahatis 2010).

    The excesses are not scaled, so the penalty depends on the units of the outputs.
    """

    def _judge(self, excess: Array) -> tuple[Array, Array]:
        """Return the penalty (n, 1), and a violation of zero for every design (n,)."""
        weights = np.array([10, 20, 100, 300])[np.searchsorted([0.001, 0.1, 1], excess)]
        terms = weights * np.where(excess < 1, excess, excess**2)
        return max(self.generation, 1) ** 1.5 * terms.sum(axis=1, keepdims=True), np.zeros(len(excess))


CONSTRAINT_RULES = {"feasibility-first": Ranking, "exponential": ExponentialPenalty, "multi-stage": MultiStagePenalty}
