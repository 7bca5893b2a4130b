"""Pre-screening, or inexact pre-evaluation (Lakafosis 2021, section 2.3.3).

A surrogate ranks an engine's offspring, and only the best are solved. The fraction that is solved depends on how well
the surrogate has lately ranked. Values are the objectives, then the modelled constraints, and then the a priori
constraints, which need no solver. A constraint holds at or below 0.
"""

from collections import deque
from math import ceil

import numpy as np
from scipy.special import log_ndtr

from designopt.arrays import Array
from designopt.engines.base import Context, Engine
from designopt.metamodels.base import Model, log_expected_improvement
from designopt.search.archive import Archive
from designopt.search.multi_objective.hypervolume import promote_greedily
from designopt.search.surrogate import SurrogateFitter

INITIAL_FRACTION, MIN_FRACTION = 0.25, 0.1  # of the offspring that are solved
MIN_COMPARISONS, MAX_COMPARISONS = 5, 20  # recent solved offspring by which the surrogate's ranking is rated


class Prescreener:
    """Chooses which offspring are solved, and keeps recent pairs of predicted and true values."""

    def __init__(self, context: Context, archive: Archive, fitter: SurrogateFitter) -> None:
        self._context, self._archive, self._fitter = context, archive, fitter
        self._comparisons: deque[tuple[Array, Array]] = deque(maxlen=MAX_COMPARISONS)

    def record(self, predicted: Array, true: Array) -> None:
        """Remember the predicted and the true values of a solved offspring, unless either is a failure."""
        if np.isfinite(predicted[0] + true[0]):
            self._comparisons.append((predicted.copy(), true))

    def _fraction_to_solve(self) -> float:
        """Return (1 - τ)², within `MIN_FRACTION` and 1, where τ is Kendall's correlation of predicted and true ranks.

        So all offspring are solved if the surrogate has ranked no better than chance.
        """
        if len(self._comparisons) < MIN_COMPARISONS:
            return INITIAL_FRACTION
        predicted, true = (self._context.ranking.ranks(np.array(side)) for side in zip(*self._comparisons, strict=True))
        concordance = np.sign(predicted[:, None] - predicted) * np.sign(true[:, None] - true)
        tau = concordance.sum() / (len(true) * (len(true) - 1))
        return float(np.clip((1 - tau) ** 2, MIN_FRACTION, 1))

    def screen(self, points: Array, known_values: Array, engine: Engine) -> tuple[Array, Array] | None:
        """Return the predicted values of all offspring, and the indices of those to solve, most promising first.

        Only the a priori columns of `known_values` are read. An offspring is *risky* if a classifier expects its call
        to fail or to violate a pass/fail constraint, and it then gets NaN as its predictions. Return None if no
        surrogate can be fitted.

        The order is the engine's own: `adjusted` may stretch or deflect the cost round optima already found. With
        several objectives, the offspring that improve the front most come first. With one, a model may ask to rank by
        expected improvement. That ranking ignores `adjusted`, so it is used only for engines that adjust nothing.
        """
        context, archive, task = self._context, self._archive, self._context.task
        rows = self._fitter.rows_covering(points)
        surrogate = self._fitter.fit(rows, centre=np.median(points, axis=0), axes=np.eye(task.dimension))
        if surrogate is None:
            return None
        values = np.hstack([surrogate.model.values(points), known_values[:, task.n_modelled :]])
        values[surrogate.is_risky(points), : task.n_modelled] = np.nan
        wanted = max(1, round(self._fraction_to_solve() * len(points)))
        count = min(len(points), ceil(wanted / context.batch) * context.batch)  # rounded up to fill whole batches
        order = context.ranking.order(engine.adjusted(points, values))
        observed = archive.values[archive.succeeded]
        is_unadjusted = type(engine).adjusted is Engine.adjusted  # the engine does not override that method
        if task.n_objectives > 1:
            order = promote_greedily(observed, values, task.n_objectives, count, order)
        elif surrogate.model.ranks_by_improvement and is_unadjusted:
            scores = _log_constrained_ei(surrogate.model, points, observed)
            scores[np.isnan(values[:, 0])] = -np.inf
            order = order[np.argsort(-scores[order], kind="stable")]
        return values, order[:count]


def _log_constrained_ei(model: Model, points: Array, observed: Array) -> Array:
    """Return the log of the expected improvement times the probability of feasibility (Schonlau 1998).

    While none of the `observed` values is feasible, return the log of that probability alone.

    `observed` holds the values of the successful calls. The model predicts in *warped* units: an increasing, perhaps
    logarithmic, function of each output, which keeps a constraint's sign. The best feasible cost is warped likewise. It
    is first raised to the lowest training cost, below which the warp may be undefined.
    """
    mean, std = model.predict_with_std(points)
    std = std + 1e-12 * np.abs(mean).max(axis=0) + 1e-300
    log_feasibility = log_ndtr(-mean[:, 1:] / std[:, 1:]).sum(axis=1)
    costs = observed[(observed[:, 1:] <= 0).all(axis=1), 0]
    if not len(costs):
        return np.asarray(log_feasibility)
    best = np.zeros(mean.shape[1])  # a row of values in which only the objective matters
    best[0] = max(costs.min(), model.training_set.values[:, 0].min())
    improvements = model.warps.apply(best)[0] - mean[:, 0]
    return np.asarray(log_feasibility + log_expected_improvement(improvements, std[:, 0]))
