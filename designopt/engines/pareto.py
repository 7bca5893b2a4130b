"""Pareto dominance, and measures of how designs are spread along a front.

`costs` has shape (n, m): a row for each design, and a column for each objective. All objectives are minimised.
Distances are Euclidean, after each objective is scaled to the range 0 to 1.
"""

import moocore
import numpy as np
from scipy.spatial.distance import cdist

from designopt.arrays import Array


def dominates(a: Array, b: Array) -> Array:
    """Return where `a` is no worse than `b` in any objective and better in one. The last axis is the objectives'."""
    return np.asarray((a <= b).all(axis=-1) & (a < b).any(axis=-1))


def normalise(costs: Array, reference: Array) -> Array:
    """Return the costs scaled so that each column of `reference` spans 0 to 1. A constant column is only shifted."""
    span = np.ptp(reference, axis=0)
    return (costs - reference.min(axis=0)) / np.where(span > 0, span, 1)


def crowding_distance(costs: Array) -> Array:
    """Return each design's crowding distance (Deb et al. 2002), shape (n,).

    It is the gap between the design's two neighbours, summed over the objectives. It is infinite at a front's ends.
    """
    distance = np.zeros(len(costs))
    for column in normalise(costs, costs).T:
        order = np.argsort(column, kind="stable")
        distance[order[1:-1]] += column[order[2:]] - column[order[:-2]]
        distance[order[[0, -1]]] = np.inf
    return distance


def nsga2_fitness(costs: Array) -> Array:
    """Return each design's non-domination rank, plus up to 1/2 for being crowded. Lower is better."""
    fronts = moocore.pareto_rank(costs)
    fitness = fronts.astype(float)
    for front in np.unique(fronts):
        fitness[fronts == front] += 1 / (2 + crowding_distance(costs[fronts == front]))
    return fitness


def spea2_fitness(costs: Array) -> Array:
    """Return each design's SPEA2 fitness (Zitzler et al. 2001). Lower is better.

    A design's strength is the number of designs that it dominates. The fitness is the summed strength of the design's
    dominators, plus a density of up to 1/2 from the distance to its k-th nearest neighbour, with k = √n.
    """
    dominance = dominates(costs[:, None], costs)
    scaled = normalise(costs, costs)
    kth_distance = np.sort(cdist(scaled, scaled), axis=1)[:, min(int(np.sqrt(len(costs))), len(costs) - 1)]
    return dominance.sum(axis=1) @ dominance + 1 / (2 + kth_distance)


def _distances(costs: Array) -> Array:
    """Return the distances between all designs, shape (n, n), with an infinite diagonal."""
    scaled = normalise(costs, costs)
    distances = cdist(scaled, scaled)
    np.fill_diagonal(distances, np.inf)
    return distances


def nearest_neighbour_distance(costs: Array) -> Array:
    """Return each design's distance to its nearest neighbour, shape (n,)."""
    return _distances(costs).min(axis=1)


def thin_front(costs: Array, size: int) -> Array:
    """Return the indices of at most `size` designs that are spread evenly (Sofroniou 2011).

    Designs are dropped one at a time. Of the closest pair, the one whose second neighbour is nearer goes.
    """
    is_kept = np.ones(len(costs), bool)
    distances = _distances(costs) if len(costs) > size else np.empty(0)
    for _ in range(len(costs) - size):
        pair = np.array(divmod(int(distances.argmin()), len(costs)))
        dropped = pair[np.argmin(np.partition(distances[pair], 1, axis=1)[:, 1])]
        is_kept[dropped] = False
        distances[dropped] = distances[:, dropped] = np.inf
    return np.flatnonzero(is_kept)
