"""Points chosen without a model."""

from collections.abc import Callable

import numpy as np

from designopt.arrays import Array
from designopt.problem.task import Task

TRIES = 3000


def latin_hypercube(count: int, dimension: int, rng: np.random.Generator) -> Array:
    strata = rng.permuted(np.tile(np.arange(count), (dimension, 1)), axis=1).T
    return (strata + rng.random((count, dimension))) / count


def probes(task: Task, anchor: Array, width: float, rng: np.random.Generator) -> list[Array]:
    """A Latin hypercube of this width about the anchor, large enough to give a gradient."""
    widths = np.where(task.space.is_integer, np.maximum(2 * task.space.steps, width).clip(max=1), width)
    corner = (anchor - widths / 2).clip(0, 1 - widths)
    return list(corner + widths * latin_hypercube(task.dimension + 1, task.dimension, rng))


def pulled_inside(task: Task, point: Array, anchor: Array | None) -> Array | None:
    """The point, or one on the way from it to the anchor, whose shape is worth a solver call."""
    for share in 0.7 ** np.arange(1 if anchor is None else 14):
        moved = task.space.snap(point if anchor is None else anchor + share * (point - anchor))
        if task.admits(moved):
            return moved
    return None


def valid_shape(task: Task, rng: np.random.Generator) -> Array | None:
    """A point within the geometric limits, by a (1+1) search on their excess, which costs no solver call."""
    point = task.space.snap(np.full(task.dimension, 0.5) if task.start is None else task.start)
    excess, step = task.geometric_excess(point), 0.2
    for _ in range(TRIES):
        if task.tolerates(excess):
            return point
        trial = task.space.snap(point + step * rng.standard_normal(task.dimension))
        trial_excess = task.geometric_excess(trial)
        is_better = trial_excess.clip(0).sum() <= excess.clip(0).sum()
        point, excess = (trial, trial_excess) if is_better else (point, excess)
        step = min(step * (1.5 if is_better else 0.9), 0.5) if step > 1e-4 else 0.5
    return None


def any_new_point(task: Task, is_new: Callable[[Array], bool], rng: np.random.Generator) -> Array | None:
    """The last resort of a search that has run out of ideas."""
    anchor = valid_shape(task, rng)
    for _ in range(TRIES if anchor is not None else 0):
        point = pulled_inside(task, task.space.sample(rng.random(task.dimension)), anchor)
        if point is not None and is_new(point):
            return point
    return None
