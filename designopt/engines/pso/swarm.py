"""The state that all parts of a particle swarm read."""

from functools import cached_property

import numpy as np

from designopt.arrays import Array
from designopt.engines.base import Context
from designopt.engines.population import Population


class Swarm:
    def __init__(self, context: Context, size: int, archive_size: int) -> None:
        self.context, self.rng, self.size = context, context.rng, size
        self._archive_size = archive_size
        self.x = context.first_points(size)
        self.v = 0.4 * self.rng.random(self.x.shape) * np.sign(0.5 - self.x)  # inward, by 0.2 on average
        self.current = self.best = Population.unknown(self.x, context.task.n_values)
        self.elites = self.best[:1]
        self.improved = np.zeros(size, bool)
        self.has_new_leader = False
        self.iteration = 0

    def random(self) -> Array:
        """Fresh for every coordinate, or the particles would move in planes."""
        return self.rng.random(self.x.shape)

    def remember(self, generation: Population, improved: Array) -> None:
        ranking, leader = self.context.ranking, self.elites.points[0]
        self.current, self.improved = generation, improved
        self.best = self.best.where(improved, generation)
        self.elites = ranking.elites(self.elites + generation, self._archive_size)
        self.has_new_leader = not np.array_equal(leader, self.elites.points[0])
        self.iteration += 1
        self.__dict__.pop("ranks", None)

    @cached_property
    def ranks(self) -> Array:
        """Of the personal bests."""
        return self.context.ranking.ranks(self.best.values)

    def costs(self, population: Population) -> Array:
        """Objectives over the elites' range, and finite, so that they can be weighted and subtracted."""
        known = np.nan_to_num(self.context.ranking.scores(self.elites.values)[0], posinf=0)
        span = np.ptp(known, axis=0)
        costs = (self.context.ranking.scores(population.values)[0] - known.min(axis=0)) / np.where(span > 0, span, 1)
        return costs.clip(-1e100, 1e100)

    def scatter(self, particles: Array) -> None:
        """Sends these anywhere, at rest and without memory."""
        self.x = np.where(particles[:, None], self.context.uniform(self.size), self.x)
        self.v = np.where(particles[:, None], 0, self.v)
        self.best = self.best.where(particles, Population.unknown(self.x, self.best.values.shape[1]))
        self.__dict__.pop("ranks", None)
