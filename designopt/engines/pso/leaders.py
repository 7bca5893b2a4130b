"""Rules that choose each particle's leader: the point that attracts it besides its own personal best.

A leader rule returns one point for each particle, shape (particles, dimension). There are three families:

- `star`, `ring` and `Niches` are the neighbourhood topologies for one objective.
- `PARETO_RULES` choose among the *elites*, the swarm's archive of non-dominated designs. "combo", "roulette" and
  "proximity" are from Sofroniou (2011). "ms1" to "ms5" are movement strategies of ET-Lib (Nguyen, Ai and
  Kachitvichyanukul 2010), which leaves the fractions below to the user.
- `WEIGHT_RULES` reduce several objectives to weighted sums. Each returns two arrays of weights, both of shape
  (particles, objectives): the first for comparing personal bests, and the second for `best_weighted_sum`.

Points lie in the unit cube: each variable is scaled to run from 0 to 1.
"""

from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist

from designopt.arrays import Array
from designopt.engines.pareto import crowding_distance, dominates
from designopt.engines.pso.swarm import Swarm

SPARSE_FRACTION, CROWDED_FRACTION = 0.1, 0.2  # of the elites, that count as the least and the most crowded
MIN_GAP = 0.05  # between neighbouring elites, as a fraction of an objective's range
WEIGHT_CYCLES = 2  # periods of the sine that changes the weights, in one budget
NO_NICHE = -1
NICHE_PATIENCE = 3  # iterations without improvement, after which a lone particle founds a niche
NICHE_RADIUS = 0.1  # as a fraction of each variable's range; without a limit, one niche would absorb all


def star(swarm: Swarm) -> Array:
    """Return the global best for every particle."""
    return np.broadcast_to(swarm.elites.points[0], swarm.x.shape)


def ring(swarm: Swarm, radius: int) -> Array:
    """Return the best personal best among each particle and its `radius` neighbours on either side, by index."""
    neighbours = (np.arange(swarm.size)[:, None] + np.arange(-radius, radius + 1)) % swarm.size
    return swarm.personal_best.points[neighbours[np.arange(swarm.size), swarm.ranks[neighbours].argmin(axis=1)]]


class Niches:
    """NichePSO (Brits, Engelbrecht and van den Bergh 2002): the assignment of `size` particles to niches.

    A niche is a sub-swarm that converges on its own optimum. One forms wherever a lone particle stops improving.
    """

    def __init__(self, size: int) -> None:
        self._niche, self._stalled_iterations = np.full(size, NO_NICHE), np.zeros(size)

    def choose_leaders(self, swarm: Swarm) -> Array:
        """Update the niches, and return the point that each particle follows, shape (particles, dimension).

        A niche's members follow its best personal best, and it absorbs the particles whose personal bests are near
        that point. Better niches absorb first. A lone particle gets its own position, so that only its personal best
        attracts it.
        """
        self._stalled_iterations = np.where(swarm.has_improved, 0, self._stalled_iterations + 1)
        founders = np.flatnonzero((self._niche == NO_NICHE) & (self._stalled_iterations >= NICHE_PATIENCE))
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


def random_elite(swarm: Swarm) -> Array:
    """Return a random elite for each particle."""
    return swarm.elites.points[swarm.rng.integers(len(swarm.elites), size=swarm.size)]


def nearest_elite(swarm: Swarm) -> Array:
    """Return the elite that is nearest to each particle in the space of the objectives."""
    distances = cdist(swarm.scaled_costs(swarm.current), swarm.scaled_costs(swarm.elites))
    return swarm.elites.points[distances.argmin(axis=1)]


def dominating_elite(swarm: Swarm) -> Array:
    """Return a random elite among those that dominate each particle, or among all if none does."""
    dominance = dominates(swarm.scaled_costs(swarm.elites), swarm.scaled_costs(swarm.current)[:, None])
    return swarm.elites.points[(dominance + swarm.rng.random(dominance.shape)).argmax(axis=1)]


def elite_by_crowding(swarm: Swarm, is_crowded: bool = False) -> Array:
    """Return a random one of the least crowded elites for each particle, or of the most crowded if `is_crowded`."""
    sign, fraction = (1, CROWDED_FRACTION) if is_crowded else (-1, SPARSE_FRACTION)
    order = np.argsort(sign * crowding_distance(swarm.scaled_costs(swarm.elites)), kind="stable")
    count = min(len(order), max(4, round(fraction * len(order))))
    return swarm.elites.points[order[swarm.rng.integers(count, size=swarm.size)]]


def away_from_crowds(swarm: Swarm) -> Array:
    """Return each particle's position plus the vector from a crowded elite to an uncrowded one."""
    return swarm.x + elite_by_crowding(swarm) - elite_by_crowding(swarm, is_crowded=True)


def into_gaps(swarm: Swarm) -> Array:
    """Return points between two elites that have a gap in a random objective, or uncrowded elites if there is none."""
    costs = swarm.scaled_costs(swarm.elites)
    column = costs[:, swarm.rng.integers(costs.shape[1])]
    order = np.argsort(column, kind="stable")
    gaps = np.flatnonzero(np.diff(column[order]) > MIN_GAP)
    if not len(gaps):
        return elite_by_crowding(swarm)
    chosen = swarm.rng.choice(gaps, swarm.size)
    first, second = swarm.elites.points[order[chosen]], swarm.elites.points[order[chosen + 1]]
    return first + swarm.rng.random((swarm.size, 1)) * (second - first)


def beyond_uncrowded(swarm: Swarm) -> Array:
    """Return for each particle a crowded elite reflected through an uncrowded one."""
    return 2 * elite_by_crowding(swarm) - elite_by_crowding(swarm, is_crowded=True)


def mixed(swarm: Swarm) -> Array:
    """Return leaders for four groups of particles: one has no leader but itself, and the others use Ms1 to Ms3."""
    candidates = np.array([swarm.x, elite_by_crowding(swarm), away_from_crowds(swarm), into_gaps(swarm)])
    return candidates[np.arange(swarm.size) % 4, np.arange(swarm.size)]


def best_weighted_sum(swarm: Swarm, weights: Array) -> Array:
    """Return the elite with the lowest weighted sum for each particle. Objectives without weight break ties."""
    return swarm.elites.points[((weights + 1e-6) @ swarm.scaled_costs(swarm.elites).T).argmin(axis=1)]


def sub_swarm_weights(swarm: Swarm) -> tuple[Array, Array]:
    """Return the weights of ET-Lib's Ms6: one group of particles for each objective, and one for their sum."""
    count = swarm.context.task.n_objectives
    weights = np.vstack([np.eye(count), np.ones(count)])[np.arange(swarm.size) % (count + 1)]
    return weights, weights


def vector_evaluated_weights(swarm: Swarm) -> tuple[Array, Array]:
    """Return the weights of VEPSO: one group for each objective, led by the best in the previous group's objective."""
    count, particles = swarm.context.task.n_objectives, np.arange(swarm.size)
    return np.eye(count)[particles % count], np.eye(count)[(particles - 1) % count]


def _common_weights(swarm: Swarm, first: float) -> tuple[Array, Array]:
    """Return the same weights for all particles: `first` for the first objective, and the rest of 1 split equally."""
    n_others = swarm.context.task.n_objectives - 1
    weights = np.tile([first] + [(1 - first) / n_others] * n_others, (swarm.size, 1))
    return weights, weights


def _sine(swarm: Swarm) -> float:
    """Return the current value of the sine that sweeps the weights across the front and back."""
    return float(np.sin(2 * np.pi * WEIGHT_CYCLES * swarm.context.progress()))


PARETO_RULES: dict[str, Callable[[Swarm], Array]] = {
    "combo": dominating_elite,
    "roulette": random_elite,
    "proximity": nearest_elite,
    "ms1": elite_by_crowding,
    "ms2": away_from_crowds,
    "ms3": into_gaps,
    "ms4": beyond_uncrowded,
    "ms5": mixed,
}
WEIGHT_RULES: dict[str, Callable[[Swarm], tuple[Array, Array]]] = {
    "ms6": sub_swarm_weights,
    "vector-evaluated": vector_evaluated_weights,
    "fixed-weights": lambda swarm: _common_weights(swarm, 1 / swarm.context.task.n_objectives),
    "bang-bang-weights": lambda swarm: _common_weights(swarm, float(_sine(swarm) > 0)),
    "dynamic-weights": lambda swarm: _common_weights(swarm, abs(_sine(swarm))),
}
