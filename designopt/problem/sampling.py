"""Points chosen without a model."""

from collections.abc import Callable
from math import ceil, log2

import numpy as np

from designopt.arrays import Array
from designopt.problem.task import Task

TRIES = 3000


def latin_hypercube(count: int, dimension: int, rng: np.random.Generator) -> Array:
    strata = rng.permuted(np.tile(np.arange(count), (dimension, 1)), axis=1).T
    return (strata + rng.random((count, dimension))) / count


def local_hypercube(task: Task, anchor: Array, width: float, rng: np.random.Generator) -> list[Array]:
    """A Latin hypercube of this width about the anchor, large enough to give a gradient."""
    widths = np.where(task.space.is_integer, np.maximum(2 * task.space.steps, width).clip(max=1), width)
    corner = (anchor - widths / 2).clip(0, 1 - widths)
    return list(corner + widths * latin_hypercube(task.dimension + 1, task.dimension, rng))


def sobol(count: int, dimension: int, seed: int) -> Array:
    """A longer sequence begins with the shorter one."""
    from scipy.stats import qmc

    return np.asarray(qmc.Sobol(max(dimension, 1), rng=seed).random_base2(ceil(log2(count)))[:count, :dimension])


def repair_towards(task: Task, point: Array, anchor: Array | None) -> Array | None:
    """The point, or one on the way from it to the anchor, that is worth a solver call."""
    if (settled := task.a_priori.repair(task.space.snap(point))) is not None:
        return settled
    for share in 0.7 ** np.arange(1, 1 if anchor is None else 14):
        moved = task.space.snap(anchor + share * (point - anchor))
        if task.a_priori.admits(moved):
            return moved
    return None


def find_admitted_point(task: Task, rng: np.random.Generator) -> Array | None:
    """A point within the known limits, by a (1+1) search on their excess, which costs no solver call."""
    point = task.space.snap(np.full(task.dimension, 0.5) if task.start is None else task.start)
    if (settled := task.a_priori.repair(point)) is not None:
        return settled
    excess, step = task.a_priori.violation(point), 0.2
    for attempt in range(TRIES):
        if task.a_priori.tolerates(excess):
            return point
        if attempt % 50 == 49 and (settled := task.a_priori.repair(point)) is not None:
            return settled
        trial = task.space.snap(point + step * rng.standard_normal(task.dimension))
        trial_excess = task.a_priori.violation(trial)
        is_better = trial_excess.clip(0).sum() <= excess.clip(0).sum()
        point, excess = (trial, trial_excess) if is_better else (point, excess)
        step = min(step * (1.5 if is_better else 0.9), 0.5) if step > 1e-4 else 0.5
    return None


def random_new_point(task: Task, is_new: Callable[[Array], bool], rng: np.random.Generator) -> Array | None:
    """The last resort of a search that has run out of ideas."""
    anchor = find_admitted_point(task, rng)
    for _ in range(TRIES if anchor is not None else 0):
        point = repair_towards(task, task.space.sample(rng.random(task.dimension)), anchor)
        if point is not None and is_new(point):
            return point
    return None
