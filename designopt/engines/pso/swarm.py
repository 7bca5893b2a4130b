"""The state of a particle swarm, which its leader rules and velocity rules read."""

from functools import cached_property

import numpy as np

from designopt.arrays import Array
from designopt.engines.base import Context
from designopt.engines.pareto import normalise
from designopt.engines.population import Population


class Swarm:
    """The positions, velocities and best results of `size` particles in the unit cube of d dimensions.

    Attributes
    ----------
    x, v : ndarray of shape (size, d)
        The positions and the velocities. Each initial velocity points towards the centre, by 0.2 on average.
    current : Population
        The latest generation that was told.
    personal_best : Population
        Each particle's best design.
    elites : Population
        The global best. With several objectives, the archive of at most `archive_size` non-dominated designs.
    has_improved : ndarray of bool, shape (size,)
        Whether the latest generation replaced each personal best.
    iteration : int
        The number of generations that have been told.
    """

    def __init__(self, context: Context, size: int, archive_size: int) -> None:
        self.context, self.rng, self.size = context, context.rng, size
        self._archive_size = archive_size
        self.x = context.first_points(size)
        self.v = 0.4 * self.random() * np.sign(0.5 - self.x)
        self.current = self.personal_best = Population.unknown(self.x, context.task.n_values)
        self.elites = self.personal_best[:1]
        self.has_improved = np.zeros(size, bool)
        self.iteration = 0

    def random(self) -> Array:
        """Return a uniform number for every coordinate. With one for each particle, they would move in planes."""
        return self.rng.random(self.x.shape)

    def record(self, generation: Population, has_improved: Array) -> None:
        """Store a generation's results. Those marked in `has_improved` become personal bests."""
        self.current, self.has_improved = generation, has_improved
        self.replace_personal_bests(has_improved, generation)
        self.update_elites(generation)
        self.iteration += 1

    def replace_personal_bests(self, mask: Array, designs: Population) -> None:
        """Replace the masked particles' personal bests by the same rows of `designs`, and drop the cached `ranks`."""
        self.personal_best = self.personal_best.where(mask, designs)
        self.__dict__.pop("ranks", None)

    def update_elites(self, candidates: Population) -> None:
        """Keep the best of the elites and the candidates."""
        self.elites = self.context.ranking.elites(self.elites + candidates, self._archive_size)

    @cached_property
    def ranks(self) -> Array:
        """Return each particle's rank by its personal best, where 0 is the best."""
        return self.context.ranking.ranks(self.personal_best.values)

    def scaled_costs(self, population: Population) -> Array:
        """Return a population's penalised objectives, shape (n, objectives), scaled so that the elites span 0 to 1.

        The result is finite even for failed designs, so that it can be weighted and subtracted.
        """
        elite_costs = np.nan_to_num(self.context.ranking.scores(self.elites.values)[0], posinf=0)
        return normalise(self.context.ranking.scores(population.values)[0], elite_costs).clip(-1e100, 1e100)

    def reinitialise(self, mask: Array) -> None:
        """Move the masked particles to random positions, with no velocity and no personal best."""
        self.x = np.where(mask[:, None], self.context.uniform(self.size), self.x)
        self.v = np.where(mask[:, None], 0, self.v)
        self.replace_personal_bests(mask, Population.unknown(self.x, self.context.task.n_values))
