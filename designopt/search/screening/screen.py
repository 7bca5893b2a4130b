"""Pre-evaluation (Lakafosis 2021, section 2.3.3): models rank the offspring, and only the best are solved."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from designopt.arrays import Array
from designopt.engines.base import Context, Engine
from designopt.metamodels.base import Model, log_expected_improvement
from designopt.search.front.gains import spread_choice
from designopt.search.known.archive import Archive
from designopt.search.known.surrogate import Fitter

LEAST_SHARE = 0.1
REMEMBERED = 20  # solved offspring by which the ranking is judged


@dataclass(frozen=True)
class Verdict:
    values: Array  # predicted, for every offspring; NaN for one that is expected to fail
    chosen: Array  # the rows to solve, most promising first


class Screen:
    def __init__(self, context: Context, archive: Archive, fitter: Fitter) -> None:
        self._context, self._archive, self._fitter = context, archive, fitter
        self._checks: deque[tuple[Array, Array]] = deque(maxlen=REMEMBERED)

    def check(self, predicted: Array, true: Array) -> None:
        if np.isfinite(predicted[0] + true[0]):
            self._checks.append((predicted.copy(), true))

    @property
    def share(self) -> float:
        """All offspring if the model has ranked no better than chance; a tenth if nine pairs in ten were right."""
        if len(self._checks) < 5:
            return 0.25
        predicted, true = (self._context.ranking.ranks(np.array(side)) for side in zip(*self._checks, strict=True))
        agreement = (np.sign(predicted[:, None] - predicted) * np.sign(true[:, None] - true)).sum() / (
            len(true) * (len(true) - 1)
        )
        return float(np.clip((1 - agreement) ** 2, LEAST_SHARE, 1))

    def judge(self, points: Array, known: Array, engine: Engine) -> Verdict | None:
        """`known` holds the offspring's geometric excesses. None if there is no model to be had."""
        context, archive, task = self._context, self._archive, self._context.task
        centre, axes = np.median(points, axis=0), np.eye(task.dimension)
        rows = self._fitter.covering(points)
        surrogate = self._fitter.fit(rows, centre, axes)
        if surrogate is None:
            return None
        values = np.hstack([surrogate.outputs.values(points), known[:, task.n_modelled :]])
        values[surrogate.is_risky(points), : task.n_modelled] = np.nan
        count = min(len(points), context.size(None, max(1, round(self.share * len(points)))))
        order = context.ranking.order(engine.adjusted(points, values))
        solved = archive.values[archive.solved]
        if task.n_objectives > 1:
            order = spread_choice(task, solved, values, count, order)
        elif surrogate.outputs.ranks_by_improvement and type(engine).adjusted is Engine.adjusted:
            promise = log_improvement(surrogate.outputs, points, solved)
            order = order[np.argsort(-np.where(np.isnan(values[order, 0]), -np.inf, promise[order]), kind="stable")]
        return Verdict(values, order[:count])


def log_improvement(model: Model, points: Array, solved: Array) -> Array:
    """The logarithm of the expected improvement times the chance of feasibility (Schonlau 1998)."""
    mean = model.predict(points)
    deviation = model.deviation(points) + 1e-12 * np.abs(mean).max(axis=0) + 1e-300
    feasibility = log_ndtr(-mean[:, 1:] / deviation[:, 1:]).sum(axis=1)
    costs = solved[(solved[:, 1:] <= 0).all(axis=1), 0]
    if not len(costs):
        return np.asarray(feasibility)
    best = np.zeros(mean.shape[1])
    best[0] = max(costs.min(), model.sample.values[:, 0].min())
    return np.asarray(feasibility + log_expected_improvement(model.warps.apply(best)[0] - mean[:, 0], deviation[:, 0]))
