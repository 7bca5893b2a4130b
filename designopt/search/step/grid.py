"""The model step where every variable is discrete: a beam search on the surrogate, among neighbouring designs.

Rounding a continuous optimum seldom gives the best design of a grid. Along an active constraint, that may be several
steps away, with some variables up and others down.
"""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from designopt.arrays import TINY, Array
from designopt.problem.task import Task
from designopt.search.step.model_step import ModelStep
from designopt.search.tuning import TUNING


def best_new_design(
    task: Task, step: ModelStep, centre: Array, start: Array, is_new: Callable[[Array], bool], rng: np.random.Generator
) -> Array | None:
    """Return the best new point near the centre or the `start` that should be feasible and beat the centre, or None."""
    moves, points = _moves(task, rng), np.vstack([centre, start])
    for _ in range(TUNING.max_branchings):
        leaders = points[: TUNING.patience]
        points = np.unique(np.vstack([centre, task.space.snap(np.vstack(leaders[:, None] + moves))]), axis=0)
        costs, violations = _scores(task, step, points)
        order = np.lexsort((costs, violations))
        points, costs, violations = points[order], costs[order], violations[order]
    [cost], [violation] = _scores(task, step, centre[None])
    is_better = (violations == 0) & ((costs < cost) | (violation > 0))
    return next((point for point in points[is_better] if is_new(point)), None)


def _moves(task: Task, rng: np.random.Generator) -> Array:
    """Return no move, each step of one variable, and steps of two at once: all such, or a sample of them."""
    singles = np.diag(task.space.steps)[task.space.is_integer & ~task.space.is_category]
    singles = np.vstack([singles, -singles])
    pairs = np.array(list(combinations(range(min(len(singles), TUNING.n_candidates)), 2)))
    pairs = pairs[rng.permutation(len(pairs))[: TUNING.n_candidates]]
    return np.vstack([np.zeros(task.dimension), singles, singles[pairs].sum(axis=1)])


def _scores(task: Task, step: ModelStep, points: Array) -> tuple[Array, Array]:
    """Return each point's cost and its total violation, both with a margin for the model's error."""
    means, stds = step.surrogate.model.predict_with_std(points)
    values = means + TUNING.margin * stds
    a_priori = (
        task.a_priori.violations(points) if task.a_priori.is_quick else step.predict(points)[:, task.n_modelled :]
    )
    limits = np.hstack([values[:, 1:], np.nan_to_num(a_priori, posinf=1 / TINY)])
    violations = (limits.clip(0) / (np.abs(limits).mean(axis=0) + TINY)).sum(axis=1)
    return values[:, 0], violations + step.surrogate.is_risky(points)
