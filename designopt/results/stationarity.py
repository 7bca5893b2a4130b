"""Tests whether a design is a local optimum, by its own gradients: no step may gain, even on linear models.

Curvature could only lessen such a gain near a minimum, so the test needs no results in other directions.
"""

import numpy as np
from scipy.optimize import linprog

from designopt.arrays import TINY
from designopt.problem import Evaluation
from designopt.problem.space import Space
from designopt.results.gradients import gradient_monitor
from designopt.results.local_optimality import RADIUS
from designopt.results.stored_run import StoredRun


def linear_gain(run: StoredRun, space: Space, design: Evaluation) -> float:
    """Return the most that the objective gains within `RADIUS` of each variable, under the linearised constraints.

    It is infinite unless the objective has all its slopes, and the run's values have confirmed them. A constraint
    without such slopes is left out, which can only overstate the gain.
    """
    monitor, objective, point = gradient_monitor(run), run.problem.objectives[0], space.point(design.variables)
    slopes = {
        name: rows
        for name, gradient in monitor.confirmed(design).gradients.items()
        if np.isfinite(rows := space.gradient(gradient, design.variables)).all()
    }
    if objective.name not in slopes or run.reliability:
        return np.inf
    normals, slacks = [np.zeros(len(point))], [0.0]
    for limit in (limit for limit in run.problem.inequalities if limit.name in slopes):
        values = design.curves[limit.name].y if limit.name in design.curves else [design.outputs[limit.name]]
        normals += list(limit.sign * slopes[limit.name].reshape(len(point), -1).T)
        slacks += list(limit.sign * (limit.bound - np.array(values)))
    sizes, cost = np.abs(normals).sum(axis=1) + TINY, objective.sign * slopes[objective.name]
    bounds, size = np.column_stack([-point, 1 - point]).clip(-RADIUS, RADIUS), np.abs(cost).max() + TINY
    is_near = slacks < RADIUS * sizes
    limits = (np.array(normals) / sizes[:, None])[is_near], (slacks / sizes)[is_near].clip(0)
    solution = linprog(cost / size, *limits, bounds=bounds)
    return float(-solution.fun * size) if solution.success else np.inf
