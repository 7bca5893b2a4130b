"""Simulated annealing of several chains, with Boltzmann steps as in GODLIKE (Oldenhuis 2009)."""

from dataclasses import dataclass

import numpy as np

from designopt.arrays import Array
from designopt.engines.base import Context, Engine, Options
from designopt.engines.greedy import Members
from designopt.engines.population import Population

FIRST_STEP = 0.3


@dataclass(frozen=True, kw_only=True)
class AnnealingOptions(Options):
    final_temperature: float = 1e-6  # over the first; it falls geometrically over the budget

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_between(1e-30, 1, "final_temperature")

    def engine(self, context: Context) -> Engine:
        return Annealing(context, self)


class Annealing(Members):
    def __init__(self, context: Context, options: AnnealingOptions) -> None:
        super().__init__(context, context.size(options.population, 4 if context.task.n_objectives == 1 else 20))
        self._final = options.final_temperature
        self._energy = 0.0  # the cost that the first temperature stands for

    @property
    def _temperature(self) -> float:
        return float(self._final ** self.context.progress())

    def trials(self) -> Array:
        rng, x = self.context.rng, self.members.points
        deviation = np.maximum(FIRST_STEP * np.sqrt(self._temperature), 0.5 * self.context.task.space.steps)
        moves = rng.random(x.shape) < rng.random((len(x), 1)) ** 2
        moves[np.arange(len(x)), rng.integers(x.shape[1], size=len(x))] = True
        # Long tails, so that a cold chain still finds the next valley now and then.
        return np.asarray((x + moves * deviation * rng.standard_t(2, x.shape)).clip(0, 1))

    def accepts(self, generation: Population) -> Array:
        """Metropolis's rule among equally feasible designs."""
        ranking = self.context.ranking
        (new, new_violation), (old, old_violation) = (
            ranking.scores(generation.values),
            ranking.scores(self.members.values),
        )
        with np.errstate(invalid="ignore"):
            rise = np.nan_to_num((new - old).max(axis=1), nan=np.inf, posinf=np.inf, neginf=-np.inf)
        if not self._energy and (known := np.isfinite(rise) & (rise != 0)).any():
            self._energy = 0.1 * float(np.median(np.abs(rise[known])))
        is_lucky = rise < self._energy * self._temperature * self.context.rng.exponential(size=len(rise))
        return np.asarray(super().accepts(generation) | (is_lucky & (new_violation <= old_violation)))
