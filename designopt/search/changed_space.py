"""The use of results that lie outside the design space, after a change of bounds, types or fixed values."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from designopt.engines.ranking import Ranking
from designopt.problem.records import Evaluation
from designopt.problem.sampling import find_admitted_point, repair_towards
from designopt.problem.task import Task


def start_from_old_optimum(task: Task, results: Sequence[Evaluation], rng: np.random.Generator) -> Task:
    """Return the task, which starts at the nearest design to the best result if that result lies outside."""
    return start_from_best(task, results, rng) if any(e.ok and e.outside for e in results) else task


def start_from_best(task: Task, results: Sequence[Evaluation], rng: np.random.Generator) -> Task:
    """Return the task, which starts at the nearest design to the best of these results."""
    solved = [e for e in results if e.ok]
    if not (task.dimension and solved):
        return task
    best = solved[Ranking(task).order(np.array([task.values(e) for e in solved]))[0]]
    point = repair_towards(task, task.space.point(best.variables), find_admitted_point(task, rng))
    if point is None:
        return task
    start = task.space.design(point)
    return task.with_variables([replace(v, initial=start[v.name]) for v in task.problem.variables])


def has_a_point(task: Task, result: Evaluation) -> bool:
    """Return whether some point, in the unit cube or beyond it, stands for a result's design.

    That is so beyond a bound and between whole numbers, but not for another fixed value or an unlisted choice.
    """
    design, variables = result.variables, task.problem.variables
    numeric = [v.name for v in variables if not v.is_category]
    if not all(v.admits(design[v.name]) for v in variables if v.is_category or isinstance(design[v.name], str)):
        return False
    found = task.space.relaxed_columns(task.space.point(design)[None], numeric)
    return all(np.isclose(found[name][0], design[name], atol=0) for name in numeric)
