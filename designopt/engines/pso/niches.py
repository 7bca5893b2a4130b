"""NichePSO (Brits, Engelbrecht and van den Bergh 2002): a sub-swarm forms wherever a lone particle stops improving."""

import numpy as np
from scipy.spatial.distance import cdist

from designopt.arrays import Array
from designopt.engines.pso.swarm import Swarm

NO_NICHE = -1
PATIENCE = 3  # iterations without improvement, after which a lone particle founds a niche
NICHE_RADIUS = 0.1  # as a fraction of each variable's range; without a limit, one niche would absorb all


class Niches:
    """The assignment of `size` particles to niches, each of which converges on its own optimum."""

    def __init__(self, size: int) -> None:
        self._niche, self._stalled_iterations = np.full(size, NO_NICHE), np.zeros(size)

    def choose_leaders(self, swarm: Swarm) -> Array:
        """Update the niches, and return the point that each particle follows, shape (particles, dimension).

        A niche's members follow its best personal best, and it absorbs the particles whose personal bests are near
        that point. Better niches absorb first. A lone particle gets its own position, so that only its personal best
        attracts it.
        """
        self._stalled_iterations = np.where(swarm.has_improved, 0, self._stalled_iterations + 1)
        founders = np.flatnonzero((self._niche == NO_NICHE) & (self._stalled_iterations >= PATIENCE))
        self._niche[founders] = self._niche.max() + 1 + np.arange(len(founders))
        leaders, best = swarm.x.copy(), swarm.personal_best.points
        is_near = cdist(best, best, "chebyshev") < NICHE_RADIUS
        is_assigned = np.zeros(swarm.size, bool)
        for particle in np.argsort(swarm.ranks):
            if self._niche[particle] != NO_NICHE and not is_assigned[particle]:
                members = ~is_assigned & ((self._niche == self._niche[particle]) | is_near[particle])
                self._niche[members], leaders[members] = self._niche[particle], best[particle]
                is_assigned |= members
        return leaders
