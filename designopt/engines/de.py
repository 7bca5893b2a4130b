"""Differential evolution (Storn and Price 1997)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from designopt.arrays import Array
from designopt.engines.base import Context, Engine, Options
from designopt.engines.greedy import Members
from designopt.errors import require


@dataclass(frozen=True, kw_only=True)
class DeOptions(Options):
    strategy: Literal["rand/1", "best/1", "current-to-best/1", "best/2", "rand/2"] = "rand/1"
    weight: float | tuple[float, float] = (0.4, 0.9)  # F, or the range from which each trial draws its own
    crossover: float | None = None  # 0.9 for one objective, 0.2 for a front

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_between(0, 2, "weight")
        self.require_between(0, 1, "crossover")
        require((self.population or 6) >= 6, "population must be at least 6, to draw five other members")

    def engine(self, context: Context) -> Engine:
        return De(context, self)


class De(Members):
    def __init__(self, context: Context, options: DeOptions) -> None:
        super().__init__(context, context.size(options.population, int(np.clip(4 * context.task.dimension, 16, 40))))
        self._options = options

    def trials(self) -> Array:
        rng, options, x = self.context.rng, self._options, self.members.points
        size, dimension = x.shape
        a, b, c, d, e = x[np.argsort(rng.random((size, size)) + np.eye(size), axis=1)[:, :5].T]
        elites = self.context.ranking.elites(self.members, size).points
        best = elites[rng.integers(len(elites), size=size)]
        least, most = np.sort(np.broadcast_to(options.weight, 2))
        weight = rng.uniform(least, most, (size, 1))
        start, _, pairs = options.strategy.partition("/")
        base = {"rand": a, "best": best, "current-to-best": x + weight * (best - x)}[start]
        mutants = base + weight * (b - c if pairs == "1" else (b - c + d - e) / np.sqrt(2))
        default = 0.9 if self.context.task.n_objectives == 1 else 0.2
        taken = rng.random(x.shape) < (default if options.crossover is None else options.crossover)
        taken[np.arange(size), rng.integers(dimension, size=size)] = True
        return np.where(taken, mutants, x).clip(0, 1)
