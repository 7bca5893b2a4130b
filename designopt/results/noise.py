"""Detects solver noise near the best design, to warn that the design may owe its place to luck.

The noise is the nugget of a Gaussian process that is fitted to the nearest results.
"""

import numpy as np

from designopt.arrays import one_thread
from designopt.metamodels.base import FitError, TrainingSet
from designopt.metamodels.gaussian_process import LocalGP
from designopt.problem.space import Space
from designopt.results.stored_run import StoredRun

MAX_POINTS, MAX_DIMENSION, MAX_CONSTRAINTS = 100, 40, 8
MIN_OVER_LOCAL_SPREAD = 0.05  # less noise than this, over the nearest results' spread, may be only the model's misfit
MIN_OVER_MAGNITUDE = 1e-3  # less noise than this, over the output's value or range, does not matter


def noise_warnings(run: StoredRun) -> list[str]:
    """Return a warning if a single objective is noisy, and for each constraint that is met by under twice its noise."""
    problem, space = run.problem, Space(run.problem.variables)
    if len(problem.objectives) > 1 or not run.best or not 0 < space.dimension <= MAX_DIMENSION:
        return []
    best, solved = run.best[0], run.solved[-50 * MAX_POINTS :]
    if len(solved) < 2 * space.dimension + 12:
        return []
    centre, points = space.point(best.variables), np.array([space.point(e.variables) for e in solved])
    nearest = np.sort(np.linalg.norm(points - centre, axis=1).argsort()[: min(MAX_POINTS, 6 * space.dimension + 20)])
    tightest = sorted(problem.inequalities, key=lambda c: -c.violation(best.outputs) / (abs(c.bound) or 1))
    margins = {c.name: -c.violation(best.outputs) for c in reversed(tightest[:MAX_CONSTRAINTS])}
    margins[problem.objectives[0].name] = 0
    values = np.array([[solved[row].outputs[name] for name in margins] for row in nearest])
    best_values = np.array([best.outputs[name] for name in margins])
    try:
        with one_thread():
            training = TrainingSet(points[nearest], values, centre, np.eye(space.dimension), best_values)
            metamodel = LocalGP()
            noises = [metamodel.fit(training) for _ in range(4)][-1].noise  # each fit goes on from the last
    except FitError:
        return []
    spreads = np.median(np.abs(values - np.median(values, axis=0)), axis=0)
    warnings = []
    for name, noise, spread, value in zip(margins, noises, spreads, best_values, strict=True):
        magnitude = max(abs(value), np.subtract(*np.percentile([e.outputs[name] for e in solved], [90, 10])))
        if noise > max(MIN_OVER_LOCAL_SPREAD * spread, MIN_OVER_MAGNITUDE * magnitude, margins[name] / 2):
            scatter = f"{name} scatters by about {noise:.2g} between like designs"
            warnings.append(f"{scatter}, so the best design's {value:.6g} may be luck")
    return warnings
