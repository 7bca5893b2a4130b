"""Pre-screening, or inexact pre-evaluation (Lakafosis 2021, section 2.3.3).

A surrogate ranks an engine's offspring, and only the best are solved. The fraction that is solved depends on how well
the surrogate has lately ranked. Values are the objectives, then the modelled constraints, and then the a priori
constraints, which need no solver. A constraint holds at or below 0.
"""

from collections import deque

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

        Only the a priori columns of `known_values` are read. An offspring that is expected to fail gets NaN as its
        predictions. Return None if no surrogate can be fitted.
        """
        context, archive, task = self._context, self._archive, self._context.task
        rows = self._fitter.rows_covering(points)
        surrogate = self._fitter.fit(rows, np.median(points, axis=0), np.eye(task.dimension))
        if surrogate is None:
            return None
        values = np.hstack([surrogate.model.values(points), known_values[:, task.n_modelled :]])
        values[surrogate.is_risky(points), : task.n_modelled] = np.nan
        count = min(len(points), context.size(None, max(1, round(self._fraction_to_solve() * len(points)))))
        order = context.ranking.order(engine.adjusted(points, values))
        solved = archive.values[archive.solved]
        if task.n_objectives > 1:
            order = promote_greedily(solved, values, task.n_objectives, count, order)
        elif surrogate.model.ranks_by_improvement and type(engine).adjusted is Engine.adjusted:
            scores = np.where(np.isnan(values[:, 0]), -np.inf, _log_constrained_ei(surrogate.model, points, solved))
            order = order[np.argsort(-scores[order], kind="stable")]
        return values, order[:count]


def _log_constrained_ei(model: Model, points: Array, solved: Array) -> Array:
    """Return the log of the expected improvement times the probability of feasibility (Schonlau 1998).

    While none of the `solved` values is feasible, return the log of that probability alone.
    """
    mean, std = model.predict_with_std(points)
    std = std + 1e-12 * np.abs(mean).max(axis=0) + 1e-300
    log_feasibility = log_ndtr(-mean[:, 1:] / std[:, 1:]).sum(axis=1)
    costs = solved[(solved[:, 1:] <= 0).all(axis=1), 0]
    if not len(costs):
        return np.asarray(log_feasibility)
    best = np.zeros(mean.shape[1])
    best[0] = max(costs.min(), model.sample.values[:, 0].min())
    return np.asarray(log_feasibility + log_expected_improvement(model.warps.apply(best)[0] - mean[:, 0], std[:, 0]))
