"""NichePSO (Brits, Engelbrecht and van den Bergh 2002): sub-swarms form wherever a lone particle settles."""

import numpy as np
from scipy.spatial.distance import cdist

from designopt.arrays import Array
from designopt.engines.pso.swarm import Swarm

ALONE = -1
SETTLED_AFTER = 3  # iterations without improvement
LARGEST_NICHE = 0.1  # radius over each variable's range; without a limit, one niche swallows all


class Niches:
    def __init__(self, size: int) -> None:
        self._niche, self._idle = np.full(size, ALONE), np.zeros(size)

    def __call__(self, swarm: Swarm) -> Array:
        self._idle = np.where(swarm.improved, 0, self._idle + 1)
        founders = np.flatnonzero((self._niche == ALONE) & (self._idle >= SETTLED_AFTER))
        self._niche[founders] = self._niche.max() + 1 + np.arange(len(founders))
        leaders = swarm.x.copy()  # a lone particle follows only its own memory
        near = cdist(swarm.best.points, swarm.best.points, "chebyshev") < LARGEST_NICHE
        is_placed = np.zeros(swarm.size, bool)
        for particle in np.argsort(swarm.ranks):
            if self._niche[particle] != ALONE and not is_placed[particle]:
                members = ~is_placed & ((self._niche == self._niche[particle]) | near[particle])
                self._niche[members], leaders[members] = self._niche[particle], swarm.best.points[particle]
                is_placed |= members
        return leaders
