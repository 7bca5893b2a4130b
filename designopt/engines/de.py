"""Differential evolution with binomial crossover (Storn and Price 1997).

Points lie in the unit cube: each variable is scaled to run from 0 to 1.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from designopt.arrays import Array
from designopt.engines.base import Context, Engine, Options
from designopt.engines.one_to_one import OneToOneEngine
from designopt.errors import require


@dataclass(frozen=True, kw_only=True)
class DeOptions(Options):
    """The options of `engine = "de"`. A strategy names the base vector, and the number of differences added to it."""

    strategy: Literal["rand/1", "best/1", "current-to-best/1", "best/2", "rand/2"] = "rand/1"
    weight: float | tuple[float, float] = (0.4, 0.9)  # F, or the range from which each trial draws its own F
    crossover: float | None = None  # CR; by default 0.9 for one objective, and 0.2 for several

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_between(0, 2, "weight")
        self.require_between(0, 1, "crossover")
        require((self.population or 6) >= 6, "population must be at least 6, to draw five other members")

    def engine(self, context: Context) -> Engine:
        return DifferentialEvolution(context, self)


class DifferentialEvolution(OneToOneEngine):
    """Differential evolution. With several objectives, each trial's "best" is a random member of the Pareto front.

    The default population has 4 members for each variable, but from 16 to 40 in all. These numbers are empirical.
    """

    def __init__(self, context: Context, options: DeOptions) -> None:
        usual_size = int(np.clip(4 * context.task.dimension, 16, 40))
        super().__init__(context, context.size(options.population, default=usual_size))
        self._options = options

    def make_trials(self) -> Array:
        """Return each member crossed with its mutant, from which it takes at least one variable.

        A mutant is a base vector plus F times a difference of other members. The sum of two differences is divided
        by √2, so that it has the variance of one.
        """
        rng, options, x = self.context.rng, self._options, self.members.points
        size, dimension = x.shape
        others = np.argsort(rng.random((size, size)) + np.eye(size), axis=1)  # shuffled, with the member itself last
        a, b, c, d, e = x[others[:, :5].T]
        elites = self.context.ranking.elites(self.members, size).points
        best = elites[rng.integers(len(elites), size=size)]
        min_weight, max_weight = np.sort(np.broadcast_to(options.weight, 2))
        weight = rng.uniform(min_weight, max_weight, (size, 1))
        base_name, n_differences = options.strategy.split("/")
        base = {"rand": a, "best": best, "current-to-best": x + weight * (best - x)}[base_name]
        mutants = base + weight * (b - c if n_differences == "1" else (b - c + d - e) / np.sqrt(2))
        default_rate = 0.9 if self.context.task.n_objectives == 1 else 0.2
        from_mutant = rng.random(x.shape) < (default_rate if options.crossover is None else options.crossover)
        from_mutant[np.arange(size), rng.integers(dimension, size=size)] = True
        return np.where(from_mutant, mutants, x).clip(0, 1)
