"""Points of the unit cube that are chosen without a model. Several points are the rows of an array.

A point is *admitted* if it meets the a priori constraints, which are those that need no solver.
"""

from collections.abc import Callable
from math import ceil, log2

import numpy as np

from designopt.arrays import Array
from designopt.problem.task import Task

MAX_TRIES = 3000


def latin_hypercube(count: int, dimension: int, rng: np.random.Generator) -> Array:
    """Return a random Latin hypercube of `count` points."""
    strata = rng.permuted(np.tile(np.arange(count), (dimension, 1)), axis=1).T
    return (strata + rng.random((count, dimension))) / count


def local_hypercube(task: Task, anchor: Array, width: float, rng: np.random.Generator) -> list[Array]:
    """Return a Latin hypercube of this width about the anchor, with enough points for a gradient."""
    widths = np.where(task.space.is_integer, np.maximum(2 * task.space.steps, width).clip(max=1), width)
    corner = (anchor - widths / 2).clip(0, 1 - widths)
    return list(corner + widths * latin_hypercube(task.dimension + 1, task.dimension, rng))


def sobol(count: int, dimension: int, seed: int) -> Array:
    """Return the first points of a scrambled Sobol sequence. A longer one with the same seed begins with these."""
    from scipy.stats import qmc

    return np.asarray(qmc.Sobol(max(dimension, 1), rng=seed).random_base2(ceil(log2(count)))[:count, :dimension])


def repair_towards(task: Task, point: Array, anchor: Array | None) -> Array | None:
    """Return the point, its projection, or a point on the way to an admitted `anchor` that is admitted, or None."""
    if (repaired := task.a_priori.repair(task.space.snap(point))) is not None:
        return repaired
    if anchor is None:
        return None
    for fraction in 0.7 ** np.arange(1, 14):
        moved = task.space.snap(anchor + fraction * (point - anchor))
        if task.a_priori.admits(moved):
            return moved
    return None


def find_admitted_point(task: Task, rng: np.random.Generator) -> Array | None:
    """Return an admitted point, or None. A (1+1) evolution strategy minimises the violation, at no solver call."""
    point = task.space.snap(np.full(task.dimension, 0.5) if task.start is None else task.start)
    if (repaired := task.a_priori.repair(point)) is not None:
        return repaired
    violations, step = task.a_priori.violation(point), 0.2
    for attempt in range(MAX_TRIES):
        if task.a_priori.tolerates(violations):
            return point
        if attempt % 50 == 49 and (repaired := task.a_priori.repair(point)) is not None:
            return repaired
        trial = task.space.snap(point + step * rng.standard_normal(task.dimension))
        trial_violations = task.a_priori.violation(trial)
        is_better = trial_violations.clip(0).sum() <= violations.clip(0).sum()
        point, violations = (trial, trial_violations) if is_better else (point, violations)
        step = min(step * (1.5 if is_better else 0.9), 0.5) if step > 1e-4 else 0.5
    return None


def random_new_point(task: Task, is_new: Callable[[Array], bool], rng: np.random.Generator) -> Array | None:
    """Return a random admitted point for which `is_new` is true, or None. This is a search's last resort."""
    anchor = find_admitted_point(task, rng)
    if anchor is None:
        return None
    for _ in range(MAX_TRIES):
        point = repair_towards(task, task.space.sample(rng.random(task.dimension)), anchor)
        if point is not None and is_new(point):
            return point
    return None
