"""The rules for constraints that an engine may be given in place of feasibility-first."""

import numpy as np

from designopt.arrays import Array
from designopt.engines.ranking import Ranking


class Exponential(Ranking):
    """exp(excess / band) - 1 for each limit, and death beyond its relaxed value (Lakafosis 2021).

    A limit that has no relaxed value gets a band of a twentieth of its output's spread.
    """

    def _judge(self, excess: Array) -> tuple[Array, Array]:
        scales = self._known_scales
        band = np.where(self._slack > 0, self._slack, 0.05 * scales[self.n_objectives :])
        penalty = np.expm1(np.minimum(excess / band, 1)).sum(axis=1, keepdims=True)
        return penalty * scales[: self.n_objectives], self._scaled((excess - band).clip(0))


class MultiStage(Ranking):
    """Steeper for larger excesses and with time, in the outputs' own units (Parsopoulos and Vrahatis 2010)."""

    def _judge(self, excess: Array) -> tuple[Array, Array]:
        weights = np.array([10, 20, 100, 300])[np.searchsorted([0.001, 0.1, 1], excess)]
        stages = weights * np.where(excess < 1, excess, excess**2)
        return max(self.generation, 1) ** 1.5 * stages.sum(axis=1, keepdims=True), np.zeros(len(excess))


RULES: dict[str, type[Ranking]] = {"feasibility-first": Ranking, "exponential": Exponential, "multi-stage": MultiStage}
