"""Whom each particle follows. A leader rule returns one point for each particle."""

from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist

from designopt.arrays import Array
from designopt.engines.pareto import crowding, dominates
from designopt.engines.pso.swarm import Swarm

Leaders = Callable[[Swarm], Array]
SPARSEST_SHARE, DENSEST_SHARE, GAP_SHARE = 0.1, 0.2, 0.05  # ET-Lib leaves these to the user


def star(swarm: Swarm) -> Array:
    return np.broadcast_to(swarm.elites.points[0], swarm.x.shape)


def ring(radius: int) -> Leaders:
    def leaders(swarm: Swarm) -> Array:
        neighbours = (np.arange(swarm.size)[:, None] + np.arange(-radius, radius + 1)) % swarm.size
        return swarm.best.points[neighbours[np.arange(swarm.size), swarm.ranks[neighbours].argmin(axis=1)]]

    return leaders


# For fronts, from Sofroniou (2011).


def roulette(swarm: Swarm) -> Array:
    return swarm.elites.points[swarm.rng.integers(len(swarm.elites), size=swarm.size)]


def proximity(swarm: Swarm) -> Array:
    return swarm.elites.points[cdist(swarm.costs(swarm.current), swarm.costs(swarm.elites)).argmin(axis=1)]


def combo(swarm: Swarm) -> Array:
    """Any elite that dominates the particle; any at all if none does."""
    beats = dominates(swarm.costs(swarm.elites), swarm.costs(swarm.current)[:, None])
    return swarm.elites.points[(beats + swarm.rng.random(beats.shape)).argmax(axis=1)]


# For fronts, ET-Lib's movement strategies Ms1 to Ms5.


def _draw(swarm: Swarm, sign: int, share: float) -> Array:
    order = np.argsort(sign * crowding(swarm.costs(swarm.elites)), kind="stable")
    count = min(len(order), max(4, round(share * len(order))))
    return swarm.elites.points[order[swarm.rng.integers(count, size=swarm.size)]]


def least_crowded(swarm: Swarm) -> Array:
    return _draw(swarm, -1, SPARSEST_SHARE)


def away_from_crowds(swarm: Swarm) -> Array:
    return swarm.x + least_crowded(swarm) - _draw(swarm, 1, DENSEST_SHARE)


def into_gaps(swarm: Swarm) -> Array:
    costs = swarm.costs(swarm.elites)
    column = costs[:, swarm.rng.integers(costs.shape[1])]
    order = np.argsort(column, kind="stable")
    gaps = np.flatnonzero(np.diff(column[order]) > GAP_SHARE)
    if not len(gaps):
        return least_crowded(swarm)
    chosen = swarm.rng.choice(gaps, swarm.size)
    first, second = swarm.elites.points[order[chosen]], swarm.elites.points[order[chosen + 1]]
    return np.asarray(first + swarm.rng.random((swarm.size, 1)) * (second - first))


def least_crowded_and_away(swarm: Swarm) -> Array:
    return 2 * least_crowded(swarm) - _draw(swarm, 1, DENSEST_SHARE)


def mixed(swarm: Swarm) -> Array:
    """Four groups: one follows nobody."""
    targets = np.array([swarm.x, least_crowded(swarm), away_from_crowds(swarm), into_gaps(swarm)])
    return targets[np.arange(swarm.size) % 4, np.arange(swarm.size)]


FRONT_LEADERS: dict[str, Leaders] = {
    "combo": combo,
    "roulette": roulette,
    "proximity": proximity,
    "ms1": least_crowded,
    "ms2": away_from_crowds,
    "ms3": into_gaps,
    "ms4": least_crowded_and_away,
    "ms5": mixed,
}
