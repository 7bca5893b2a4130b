"""Detects solver noise near the best design, to warn that the design may owe its place to luck.

The noise is the nugget of a Gaussian process that is fitted to the nearest results. A nugget also takes up whatever the
model cannot follow, such as a kink, a steep valley or the last digits of a converged cluster. Such a misfit shrinks
with the distance between two designs, and noise does not. So the nugget counts as noise only if most residuals show it,
and if the closest pairs of results differ by about as much, both in value and in residual. Beside a step, a
slope can pass those tests, so the best results must also not lie on a quadratic surface.
"""

import numpy as np
from scipy.spatial.distance import pdist

from designopt.arrays import Array, one_thread
from designopt.metamodels.base import FitError, TrainingSet
from designopt.metamodels.gaussian_process import LocalGP
from designopt.problem.space import Space
from designopt.results.stored_run import StoredRun

MAX_POINTS, MAX_DIMENSION, MAX_CONSTRAINTS = 100, 40, 8
MIN_OVER_LOCAL_SPREAD = 0.05  # less noise than this, over the nearest results' spread, may be only the model's misfit
MIN_OVER_VALUE, MIN_OVER_RANGE = 1e-3, 2e-4  # less noise than this, over the output's value or range, does not matter
MIN_SEPARATION = 0.01  # in the unit cube, of the results that give an output's range
N_PAIRS = 12  # the closest pairs of results, whose differences must confirm the noise
MAX_PAIR_GAP = 0.015  # in each real variable; between designs farther apart, ripples cannot be told from noise
MIN_RESIDUAL, MIN_DIFFERENCE = 0.15, 0.45  # medians over the nugget; for normal noise they are 0.67 and 0.95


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
    values = np.array([[e.outputs[name] for name in margins] for e in solved])
    best_values = np.array([best.outputs[name] for name in margins])
    training = TrainingSet(points[nearest], values[nearest], centre, np.eye(space.dimension), best_values)
    noises = _noises(training, space.is_real)
    floors = np.maximum(MIN_OVER_VALUE * np.abs(best_values), MIN_OVER_RANGE * _ranges(points, values))
    return [
        f"{name} scatters by about {noise:.2g} between like designs, so the best design's {value:.6g} may be luck"
        for name, noise, floor, value in zip(margins, noises, floors, best_values, strict=True)
        if noise > max(floor, margins[name] / 2)
    ]


def _noises(training: TrainingSet, is_real: Array) -> Array:
    """Return the standard deviation of each output's noise, or 0 where the model's misfit may explain the nugget."""
    pairs = _closest_pairs(training.points)
    if np.linalg.norm(_median_difference(training.points[:, is_real], pairs)) > MAX_PAIR_GAP * np.sqrt(is_real.sum()):
        return np.zeros(len(training.origins))
    try:
        with one_thread():
            metamodel = LocalGP()
            model = [metamodel.fit(training) for _ in range(4)][-1]  # each fit goes on from the last
    except FitError:
        return np.zeros(len(training.origins))
    residuals = training.values - model.values(training.points)
    spreads = np.median(np.abs(training.values - np.median(training.values, axis=0)), axis=0)
    is_noise = (
        (model.noise > MIN_OVER_LOCAL_SPREAD * spreads)
        & (np.median(np.abs(residuals), axis=0) > MIN_RESIDUAL * model.noise)
        & (_median_difference(residuals, pairs) > MIN_DIFFERENCE * model.noise)
        & (_median_difference(training.values, pairs) > MIN_DIFFERENCE * model.noise)
        & (_roughness_of_best(training) > MIN_OVER_LOCAL_SPREAD * model.noise)
    )
    return np.where(is_noise, model.noise, 0.0)


def _roughness_of_best(training: TrainingSet) -> Array:
    """Return each output's largest misfit to a quadratic without mixed terms, over the results nearest the best value.

    The objective is the last output.
    """
    rows = np.abs(training.values[:, -1] - training.origins[-1]).argsort()[: 2 * len(training.centre) + 8]
    offsets, values = training.local(training.points[rows]), training.values[rows] - training.origins
    terms = np.column_stack([np.ones(len(rows)), offsets, offsets**2])
    return np.asarray(np.abs(values - terms @ np.linalg.lstsq(terms, values)[0]).max(axis=0))


def _closest_pairs(points: Array) -> Array:
    """Return the rows of the closest pairs of points, shape (2, pairs)."""
    return np.array(np.triu_indices(len(points), 1))[:, pdist(points).argsort(kind="stable")[:N_PAIRS]]


def _median_difference(values: Array, pairs: Array) -> Array:
    """Return each column's median difference within the pairs of rows."""
    return np.asarray(np.median(np.abs(values[pairs[0]] - values[pairs[1]]), axis=0))


def _ranges(points: Array, values: Array) -> Array:
    """Return each output's range over the results. A cluster counts once, or converging would shrink the range to 0."""
    rows = np.unique((points / MIN_SEPARATION).round(), axis=0, return_index=True)[1]
    return np.asarray(np.subtract(*np.percentile(values[rows], [90, 10], axis=0)))
