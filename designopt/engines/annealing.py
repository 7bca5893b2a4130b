"""Simulated annealing of several chains, with Boltzmann steps as in GODLIKE (Oldenhuis 2009).

The temperature is relative to the initial one, and falls geometrically over the budget. Steps shrink with its square
root.

Points lie in the unit cube: each variable is scaled to run from 0 to 1.
"""

from dataclasses import dataclass

import numpy as np

from designopt.arrays import Array
from designopt.engines.base import Context, Engine, Options
from designopt.engines.one_to_one import OneToOneEngine
from designopt.engines.population import Population

INITIAL_STEP = 0.3  # as a fraction of each variable's range


@dataclass(frozen=True, kw_only=True)
class AnnealingOptions(Options):
    """The options of `engine = "annealing"`. `population` is the number of chains."""

    final_temperature: float = 1e-6  # at the end of the budget, as a fraction of the initial temperature

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_between(1e-30, 1, "final_temperature")

    def engine(self, context: Context) -> Engine:
        return Annealing(context, self)


class Annealing(OneToOneEngine):
    """Simulated annealing, in which each member of the population is the current point of one chain."""

    def __init__(self, context: Context, options: AnnealingOptions) -> None:
        super().__init__(context, context.size(options.population, default=4 if context.task.n_objectives == 1 else 20))
        self._final_temperature = options.final_temperature
        self._cost_scale = 0.0  # the initial temperature in the objective's unit; 0 until it is estimated

    @property
    def _temperature(self) -> float:
        return float(self._final_temperature ** self.context.progress())

    def make_trials(self) -> Array:
        """Return each chain's point, moved in a random subset of the variables that is never empty.

        The steps have the long tails of Student's t, so that a cold chain still reaches another basin now and then. An
        integer variable's step size is at least half the distance between its values.
        """
        rng, x = self.context.rng, self.members.points
        step_size = np.maximum(INITIAL_STEP * np.sqrt(self._temperature), 0.5 * self.context.task.space.steps)
        is_moved = rng.random(x.shape) < rng.random((len(x), 1)) ** 2
        is_moved[np.arange(len(x)), rng.integers(x.shape[1], size=len(x))] = True
        return (x + is_moved * step_size * rng.standard_t(2, x.shape)).clip(0, 1)

    def accepts(self, trials: Population) -> Array:
        """Return which trials are no worse, or pass the Metropolis test without violating the constraints more.

        The test uses the objective that rose most. The first generation in which costs change sets the initial
        temperature, to a tenth of the median change.
        """
        new_costs, new_violation = self.context.ranking.scores(trials.values)
        old_costs, old_violation = self.context.ranking.scores(self.members.values)
        with np.errstate(invalid="ignore"):
            rise = np.nan_to_num((new_costs - old_costs).max(axis=1), nan=np.inf, posinf=np.inf, neginf=-np.inf)
        if not self._cost_scale and (has_changed := np.isfinite(rise) & (rise != 0)).any():
            self._cost_scale = 0.1 * float(np.median(np.abs(rise[has_changed])))
        passes = rise < self._cost_scale * self._temperature * self.context.rng.exponential(size=len(rise))
        return super().accepts(trials) | (passes & (new_violation <= old_violation))
