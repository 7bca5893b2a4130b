"""Tests whether one design is a local optimum, by Gaussian processes of the results around it.

The design is the *centre*. The first column of the values is the objective, and the others are constraints that hold at
or below 0. Each column has a *tolerance*: the change in it that is negligible. That is 0 for a true constraint, and
positive for another objective of a Pareto front, which is a constraint not to get worse.

The real variables pass if, at one of several resolutions, the results span every direction, models predict the nearest
results without having seen them, and none of those models expects a gain. The discrete variables pass if a model
expects no gain from any neighbouring design, even after the real variables are optimised again.

`spacings` holds the distance from the centre to the next value along each axis, which is 0 for a real variable.
"""

from dataclasses import dataclass, replace
from enum import IntEnum, auto

import numpy as np
from scipy.spatial.distance import cdist

from designopt.arrays import Array
from designopt.metamodels.base import FitError, TrainingSet
from designopt.metamodels.failures import SAFETY_MARGIN, fit_failure_classifier
from designopt.metamodels.gaussian_process import LocalGP
from designopt.results.nearby import NearbyResults
from designopt.search.step.subproblem import Solution, solve_subproblem
from designopt.search.surrogate import training_size

RADIUS = 0.1  # of the region in which a gain is sought, in the unit cube
SEPARATIONS = (1e-2, 1e-3, 1e-4, 1e-6)  # between the training points, at each resolution
NEAR = 0.2  # the distance within which the results must span every direction
MIN_SPAN = 0.05  # the least singular value of the unit vectors toward those results
FINE_SPACING = 0.02  # an integer whose values are no farther apart is also tested as if it were real
FOLDS = 3  # of the cross-validation on the nearest results
MAX_ERROR, ERROR_QUANTILE = 0.5, 0.8  # of the held-out predictions, relative to the change from the centre
SIGMAS, NEIGHBOUR_SIGMAS = 1.0, 2.0  # standard errors that are added to the gain of a step, and of a neighbour
SAFETY_FACTOR = 2.0  # on the gain of a step, because models understate it in a curved valley
RISK_AT_FAILURES = SAFETY_MARGIN + 1  # a step may go as far as the nearest failed calls
MAX_MODELLED_VALUES = 6000  # training points times outputs, to bound the time


class Finding(IntEnum):
    """The outcome of a test. A later member has passed more of the checks."""

    TOO_FEW_RESULTS = auto()
    POOR_MODELS = auto()
    GAIN_EXPECTED = auto()
    GAIN_POSSIBLE = auto()
    NO_GAIN = auto()


@dataclass(frozen=True)
class Evidence:
    """A finding, the number of results that it rests on, and the gain that is expected, in the objective's unit."""

    finding: Finding
    n_results: int = 0
    gain: float = 0.0
    is_certain: bool = False  # whether every fold expects a gain, and the error is below the tolerance


@dataclass(frozen=True)
class _Step:
    """A model's optimum in the region. The gain and its standard error are in the objective's unit."""

    point: Array
    gain: float
    error: float
    weights: Array  # of the columns in the Lagrangian


class _LocalModel:
    """A model of the values around the centre, and a classifier of the region that is blocked by failures."""

    def __init__(self, results: NearbyResults, axes: Array, metamodel: LocalGP) -> None:
        centre, origins = results.centre, np.zeros(results.values.shape[1])
        origins[0] = results.values[0, 0]
        self.model = metamodel.fit(TrainingSet(results.points, results.values, centre, axes, origins))
        self._formulas = results.formulas
        # The centre is known to be feasible, whatever the model says of it.
        self._shifts = self.model.predict(centre[None])[0]
        self._shifts[1:] = self._shifts[1:].clip(0)
        blocked = results.blocked[np.linalg.norm(results.blocked - centre, axis=1) <= results.distances.max()]
        points = np.vstack([results.points, blocked[: 2 * len(results.points)]])
        succeeded = np.arange(len(points)) < len(results.points)
        self._classifier = fit_failure_classifier(self.model.training_set, points, succeeded, results.has_failures)
        self._max_risk = RISK_AT_FAILURES
        if self._classifier and not results.has_failures:
            # A blocked point very near the centre lies inside the classifier's margin, and a step must not pass it.
            at_centre, at_nearest = self._classifier.risk(np.array([centre, blocked[0]]))
            self._max_risk = min(RISK_AT_FAILURES, max(at_centre, at_nearest))

    def functions(self, point: Array) -> tuple[Array, Array]:
        """Return the modelled values, the exact formulas and the risk of failure, and the gradients of all those."""
        values, gradients = self.model.linearise(point)
        values = values - self._shifts
        if self._formulas:
            violations, slopes = self._formulas(point)
            values, gradients = np.r_[values, violations], np.vstack([gradients, slopes])
        if self._classifier is None:
            return values, gradients
        risk, slope = self._classifier.linearise(point)
        return np.r_[values, risk - self._max_risk], np.vstack([gradients, slope])

    def solve(self, start: Array, is_free: Array) -> Solution:
        """Return the optimum within `RADIUS` of a start, from which only the free axes move."""
        return solve_subproblem(self.functions, start, RADIUS * np.eye(len(start))[:, is_free])

    def relaxed_step(self, spacings: Array) -> _Step:
        """Return the step from the centre in which fine integers move as real variables, unless by under one value.

        A step that the region stops could go on. Its gain is extrapolated to a move of `RADIUS` in every variable.
        """
        centre, is_real = self.model.training_set.centre, spacings == 0
        step = self.step(centre, spacings <= FINE_SPACING, SIGMAS)
        moves = np.abs(step.point - centre)[~is_real]
        if moves.any() and (moves < spacings[~is_real]).all():
            step = self.step(centre, is_real, SIGMAS)
        is_stopped = np.linalg.norm(step.point - centre) > 0.99 * RADIUS
        return replace(step, gain=step.gain * np.sqrt(len(centre))) if is_stopped else step

    def step(self, start: Array, is_free: Array, sigmas: float) -> _Step:
        """Return the optimum about a start, and its gain over the centre. There is none if it is surely infeasible."""
        solution = self.solve(start, is_free)
        means, stds = (rows[0] for rows in self.model.predict_with_std(solution.point[None]))
        weights = np.r_[1.0, solution.multipliers[: len(means) - 1]]
        allowances = np.r_[np.inf, sigmas * stds[1:]]
        values = self.functions(solution.point)[0]
        if not solution.is_feasible and (values > np.pad(allowances, (0, len(values) - len(allowances)))).any():
            return _Step(solution.point, 0.0, 0.0, weights)
        optimistic = means - sigmas * np.linalg.norm(weights * stds)
        at_centre, expected, lowest = self.model.warps.invert(np.array([self._shifts, means, optimistic]))[:, 0]
        return _Step(solution.point, at_centre - expected, expected - lowest, weights)


def assess_real_variables(results: NearbyResults, spacings: Array, tolerances: Array) -> Evidence:
    """Return the most favourable evidence of any resolution, on whether moving the real variables would gain.

    A certain gain stands, because a finer model may take the few results that show it for noise.
    """
    if (spacings > FINE_SPACING).all():
        return Evidence(Finding.NO_GAIN)
    best, previous = Evidence(Finding.TOO_FEW_RESULTS), np.empty(0)
    for separation in SEPARATIONS:
        training = results.thinned(separation, training_size(len(spacings)))
        if best.finding is Finding.NO_GAIN or best.is_certain or np.array_equal(training.points, previous):
            continue
        previous = training.points
        try:
            evidence = _assess_resolution(training, spacings, tolerances)
        except FitError:
            evidence = Evidence(Finding.POOR_MODELS)
        best = max(evidence, best, key=lambda each: each.finding)
    return best


def _assess_resolution(results: NearbyResults, spacings: Array, tolerances: Array) -> Evidence:
    """Return the evidence of one set of training points."""
    count = len(results.points)
    if not _spans_all_directions(results, spacings <= FINE_SPACING):
        return Evidence(Finding.TOO_FEW_RESULTS)
    results, tolerances = _with_reachable_constraints(results, tolerances, RADIUS)
    axes, metamodel = results.principal_axes(), LocalGP()
    model = [_LocalModel(results, axes, metamodel) for _ in range(2)][-1]  # each fit goes on from the last
    step = model.relaxed_step(spacings)
    tolerance = step.weights @ tolerances

    errors, gains = [], [step.gain + step.error]
    nearest = np.arange(1, min(count, 1 + max(2 * len(spacings), 3 * FOLDS)))
    for fold in range(FOLDS):
        test = results.select(nearest[fold::FOLDS])
        partial = _LocalModel(results.select(np.delete(np.arange(count), nearest[fold::FOLDS])), axes, metamodel)
        misfits = np.abs(partial.model.values(test.points) - test.values) @ step.weights
        errors += list(misfits / (tolerance + np.abs(test.values - results.values[0]) @ step.weights))
        gains.append(partial.relaxed_step(spacings).gain)
    if np.quantile(errors, ERROR_QUANTILE) > MAX_ERROR:
        return Evidence(Finding.POOR_MODELS, count)
    if step.gain > tolerance:
        return Evidence(Finding.GAIN_EXPECTED, count, step.gain, bool(min(gains) > tolerance > step.error))
    return Evidence(Finding.GAIN_POSSIBLE if SAFETY_FACTOR * max(gains) > tolerance else Finding.NO_GAIN, count)


def _spans_all_directions(results: NearbyResults, is_free: Array) -> bool:
    """Return whether the near results surround the centre well enough to give its gradients.

    A variable that lies on a bound need only have been varied, as a search has no reason to leave the bound nearby.
    The same goes for the normal of an a priori constraint that the search has followed.
    """
    offsets, distances = results.points[1:] - results.centre, results.distances[1:]
    is_inside = is_free & (np.abs(results.centre - 0.5) < 0.5 - 1e-4)
    directions = (offsets / distances[:, None])[distances < NEAR][:, is_inside]
    if len(offsets) < 2 * is_free.sum() + FOLDS or len(directions) <= is_inside.sum():
        return False
    has_varied = offsets[:, is_free].any(axis=0).all()
    rank = (np.linalg.svd(directions, compute_uv=False) > MIN_SPAN).sum()
    return bool(has_varied and rank >= is_inside.sum() - results.count_followed_constraints(NEAR))


def _with_reachable_constraints(
    results: NearbyResults, tolerances: Array, radius: float
) -> tuple[NearbyResults, Array]:
    """Return the results and tolerances with only the constraints that may be reached within a radius.

    If those are many, the nearest are kept. Leaving out a constraint can only overstate the gain.
    """
    changes = np.abs(results.values[1:] - results.values[0]) / results.distances[1:, None]
    slopes = np.sqrt(len(results.centre)) * changes.max(axis=0)  # a random direction shows 1/√d of a gradient
    reach = np.where(slopes > 0, -results.values[0], np.inf) / np.where(slopes > 0, slopes, 1)
    reach[0] = -np.inf
    count = min(int((reach < radius).sum()), MAX_MODELLED_VALUES // len(results.points))
    columns = reach.argsort(kind="stable")[:count]
    return replace(results, values=results.values[:, columns]), tolerances[columns]


def assess_neighbours(results: NearbyResults, neighbours: Array, is_real: Array, tolerances: Array) -> Evidence:
    """Return the evidence on whether any of the points `neighbours`, with other discrete values, leads to a gain."""
    size = training_size(len(is_real))
    spread = results.thinned(1e-3, 5 * size)
    if len(spread.points) <= 2 * len(is_real) + FOLDS:  # slopes and curvatures would leave none to show an error
        return Evidence(Finding.TOO_FEW_RESULTS)
    ranks = cdist(np.vstack([spread.centre, neighbours]), spread.points).argsort(axis=1).argsort(axis=1)
    training = spread.select(np.union1d(0, ranks.min(axis=0).argsort(kind="stable")[:size]))
    radius = RADIUS + np.linalg.norm(neighbours - spread.centre, axis=1).max()
    training, tolerances = _with_reachable_constraints(training, tolerances, radius)
    metamodel = LocalGP()
    try:
        model = [_LocalModel(training, np.eye(len(is_real)), metamodel) for _ in range(2)][-1]
    except FitError:
        return Evidence(Finding.POOR_MODELS)
    steps = [model.step(start, is_real, NEIGHBOUR_SIGMAS) for start in neighbours]
    if gains := [step.gain for step in steps if step.gain - step.error > step.weights @ tolerances]:
        return Evidence(Finding.GAIN_EXPECTED, len(training.points), max(gains))
    is_possible = any(step.gain + step.error > step.weights @ tolerances for step in steps)
    return Evidence(Finding.GAIN_POSSIBLE if is_possible else Finding.NO_GAIN, len(training.points))
