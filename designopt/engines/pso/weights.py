"""Fronts by weighted sums: each particle has weights for its memory, and weights for its choice of leader."""

from collections.abc import Callable

import numpy as np

from designopt.arrays import Array
from designopt.engines.pso.swarm import Swarm

Weights = Callable[[Swarm], tuple[Array, Array]]
SWEEPS = 2  # of changing weights across the front and back, in one budget


def _dealt(swarm: Swarm, rows: Array, shift: int = 0) -> Array:
    return rows[(np.arange(swarm.size) + shift) % len(rows)]


def sub_swarms(swarm: Swarm) -> tuple[Array, Array]:
    """ET-Lib's Ms6: one group for each objective, and one for their sum."""
    count = swarm.context.task.n_objectives
    weights = _dealt(swarm, np.vstack([np.eye(count), np.ones(count)]))
    return weights, weights


def vector_evaluated(swarm: Swarm) -> tuple[Array, Array]:
    """One group for each objective, led by the best of the group before it."""
    single = np.eye(swarm.context.task.n_objectives)
    return _dealt(swarm, single), _dealt(swarm, single, -1)


def _shared(swarm: Swarm, first: float) -> tuple[Array, Array]:
    others = swarm.context.task.n_objectives - 1
    weights = _dealt(swarm, np.array([[first, *[(1 - first) / others] * others]]))
    return weights, weights


def _wave(swarm: Swarm) -> float:
    return float(np.sin(2 * np.pi * SWEEPS * swarm.context.progress()))


WEIGHTS: dict[str, Weights] = {
    "ms6": sub_swarms,
    "vector-evaluated": vector_evaluated,
    "fixed-weights": lambda swarm: _shared(swarm, 1 / swarm.context.task.n_objectives),
    "bang-bang-weights": lambda swarm: _shared(swarm, float(_wave(swarm) > 0)),
    "dynamic-weights": lambda swarm: _shared(swarm, abs(_wave(swarm))),
}


def weighted_leaders(swarm: Swarm, weights: Array) -> Array:
    return swarm.elites.points[((weights + 1e-6) @ swarm.costs(swarm.elites).T).argmin(axis=1)]
