"""Dominance and spread among rows of objectives, all minimised."""

import moocore
import numpy as np
from scipy.spatial.distance import cdist

from designopt.arrays import Array


def dominates(a: Array, b: Array) -> Array:
    return np.asarray((a <= b).all(axis=-1) & (a < b).any(axis=-1))


def normalised(costs: Array) -> Array:
    span = np.ptp(costs, axis=0)
    return np.asarray((costs - costs.min(axis=0)) / np.where(span > 0, span, 1))


def crowding(costs: Array) -> Array:
    """The sum of the gaps between each row's neighbours; infinite at the ends (Deb et al. 2002)."""
    room = np.zeros(len(costs))
    for column in normalised(costs).T:
        order = np.argsort(column, kind="stable")
        room[order[1:-1]] += column[order[2:]] - column[order[:-2]]
        room[order[[0, -1]]] = np.inf
    return room


def nsga2_fitness(costs: Array) -> Array:
    """The number of the front, plus less than one for being crowded. Lower is better."""
    fronts = moocore.pareto_rank(costs)
    fitness = fronts.astype(float)
    for front in np.unique(fronts):
        fitness[fronts == front] += 1 / (2 + crowding(costs[fronts == front]))
    return np.asarray(fitness)


def spea2_fitness(costs: Array) -> Array:
    """The strengths of a row's dominators, plus less than one for density (Zitzler et al. 2001)."""
    beats = dominates(costs[:, None], costs)
    scaled = normalised(costs)
    kth = np.sort(cdist(scaled, scaled), axis=1)[:, min(int(np.sqrt(len(costs))), len(costs) - 1)]
    return np.asarray(beats.sum(axis=1) @ beats + 1 / (2 + kth))


def _gaps(costs: Array) -> Array:
    scaled = normalised(costs)
    gaps = cdist(scaled, scaled)
    np.fill_diagonal(gaps, np.inf)
    return np.asarray(gaps)


def isolation(costs: Array) -> Array:
    """Each row's distance to its nearest neighbour."""
    return _gaps(costs).min(axis=1)


def thinned(costs: Array, size: int) -> Array:
    """The rows left after dropping, one by one, the more crowded of the closest pair (Sofroniou 2011)."""
    kept = np.ones(len(costs), bool)
    gaps = _gaps(costs) if len(costs) > size else np.empty(0)
    for _ in range(len(costs) - size):
        pair = np.array(divmod(int(gaps.argmin()), len(costs)))
        dropped = pair[np.argmin(np.partition(gaps[pair], 1, axis=1)[:, 1])]
        kept[dropped] = False
        gaps[dropped] = gaps[:, dropped] = np.inf
    return np.flatnonzero(kept)
