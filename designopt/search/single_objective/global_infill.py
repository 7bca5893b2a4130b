"""Global infill: sampling where a Gaussian process of the whole unit cube has the largest expected improvement (EI).

A global sample competes with the local search for each call. It is taken if its EI, times a weight, exceeds the local
search's recent gain per call. The weight starts above 1, because a better basin is worth more than the one value that
reveals it. Each global sample reduces the weight, and one that becomes the best design restores it.

`merits` holds the objective plus constraint penalties for each row of the archive. Lower is better.
"""

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr

from designopt.arrays import Array
from designopt.metamodels.base import log_expected_improvement
from designopt.metamodels.global_gp import GlobalGP
from designopt.search.archive import Archive, Proposal
from designopt.search.surrogate import Surrogate, SurrogateFitter

MAX_CLUSTERS, MAX_CLUSTERED_ROWS, N_CANDIDATES = 120, 2000, 150
MIN_DISTANCE = 0.02  # the RMS offset per variable below which two points count as one
INITIAL_EI_WEIGHT, EI_WEIGHT_DECAY = 10.0, 0.7
NEGLIGIBLE_EI = 1e-5  # as a fraction of the gap between the median and the best training objective
GAIN_DISCOUNT = 0.01  # on the local search's gain, for each further window of results that it reaches back
RISK_PENALTY, EXCLUSION_PENALTY = 10, 1000  # on the log of the acquisition function


class GlobalInfill:
    """Proposes global samples, and remembers them so that it can tell when one has become the best design."""

    def __init__(self, archive: Archive, rng: np.random.Generator) -> None:
        self._task, self._archive, self._rng = archive.task, archive, rng
        self._fitter = SurrogateFitter(archive, GlobalGP)
        self._cluster_radius, self._ei_weight = MIN_DISTANCE, INITIAL_EI_WEIGHT
        self._sample_keys: set[bytes] = set()
        self._last_ei, self._size_at_last_fit = 0.0, 0

    def propose_if_better(self, history: list[int], merits: Array) -> Proposal | None:
        """Return a global sample if its weighted EI exceeds the local search's recent gain per call, or else None.

        `history` is the row of the local search's centre after each result. The local search is not interrupted while
        it is young, while it lags behind the best design, or in the last calls, which it needs to refine its result.
        Within one window of the last fit, the model is refitted only if the last EI would have been enough.
        """
        archive, dimension = self._archive, self._task.dimension
        window = dimension // 2 + 3
        if len(history) <= window or merits[history[-1]] > merits.min() or archive.calls_left <= 2 * dimension:
            return None
        ages = np.arange(len(history)).clip(window)
        gain_rate = ((merits[history[::-1]] - merits[history[-1]]) / ages * GAIN_DISCOUNT ** (ages / window - 1)).max()
        if archive.size < self._size_at_last_fit + window and self._ei_weight * self._last_ei <= gain_rate:
            return None
        proposal = self._maximise_ei(merits)
        return self._record(proposal) if self._ei_weight * self._last_ei > gain_rate else None

    def propose(self, merits: Array) -> Proposal | None:
        """Return a global sample however small its EI is, or None if no model or no new point is found."""
        return self._record(self._maximise_ei(merits))

    def winning_row(self, merits: Array) -> int | None:
        """Return the best row if it is a global sample, or else None. It must be feasible if any design is."""
        best = int(merits.argmin())
        if self._task.space.key(self._archive.points[best]) not in self._sample_keys:
            return None
        is_feasible = self._archive.values[:, 1:].max(axis=1, initial=-1) <= 0
        return best if is_feasible[best] or not (is_feasible & self._archive.succeeded).any() else None

    def reset(self) -> None:
        """Forget the global samples and restore the EI weight, because a local search has taken up the winning row."""
        self._sample_keys, self._ei_weight = set(), INITIAL_EI_WEIGHT

    def cluster_leaders(self, merits: Array) -> Array:
        """Return the best row of each cluster of points, best first. Clusters grow until they are few enough."""
        points, order = self._archive.points, np.argsort(merits, kind="stable")
        while True:
            rest, leaders = order[:: 1 + len(order) // MAX_CLUSTERED_ROWS], list[int]()
            while len(rest) and len(leaders) < MAX_CLUSTERS:
                leaders.append(rest[0])
                rest = rest[((points[rest] - points[rest[0]]) ** 2).mean(axis=1) > self._cluster_radius**2]
            if not len(rest):
                return np.array(leaders)
            self._cluster_radius *= 1.2

    def _record(self, proposal: Proposal | None) -> Proposal | None:
        """Return the proposal, after remembering it as a global sample and reducing the EI weight."""
        if proposal:
            self._sample_keys.add(self._task.space.key(proposal.point))
            self._ei_weight *= EI_WEIGHT_DECAY
        return proposal

    def _maximise_ei(self, merits: Array) -> Proposal | None:
        """Fit the model to the cluster leaders, and return the best new point of a random search on it, or None.

        The candidates are uniform points and mutations of good designs, refined by two rounds of smaller mutations.
        A model that has seen only one basin expects no other. So if the EI is negligible, a uniform point far from
        all known points is preferred. The largest EI is kept in `_last_ei`.

        The numbers are empirical. The uniform points stay 5% inside each bound. A parent's rank is geometric: the best
        design is drawn 4 times in 10. Each round makes 12 mutants of each of the 5 best points. The best 30 points are
        then tried in turn, after 5 uniform ones if the EI is negligible.
        """
        task, archive, rng, rows = self._task, self._archive, self._rng, self.cluster_leaders(merits)
        self._last_ei, self._size_at_last_fit = 0.0, archive.size
        best_point, best_cost = archive.points[rows[0]], archive.values[rows[0], :1]
        surrogate = self._fitter.fit(np.sort(rows), centre=best_point, axes=np.eye(task.dimension), origins=best_cost)
        if surrogate is None:
            return None
        uniform = task.space.sample(rng.uniform(0.05, 0.95, (N_CANDIDATES, task.dimension)))
        parents = archive.points[rows[np.minimum(rng.geometric(0.4, N_CANDIDATES), len(rows)) - 1]]
        points = np.vstack([uniform, self._mutate(parents, max_std=0.3)])
        scores = self._log_acquisition(surrogate, points)
        for _ in range(2):
            mutants = self._mutate(points[np.repeat(np.argsort(-scores)[:5], 12)], max_std=0.1)
            points, scores = np.vstack([points, mutants]), np.r_[scores, self._log_acquisition(surrogate, mutants)]
        order, ei = np.argsort(-scores)[:30], float(np.exp(scores.max()))
        lowest, median = np.percentile(surrogate.model.training_set.values[:, 0], [0, 50])
        if ei < NEGLIGIBLE_EI * (median - lowest):
            distances = cdist(uniform[:5], np.vstack([archive.points[rows], archive.pending])).min(axis=1)
            order = np.r_[np.argsort(-distances), order]
        for k in order:
            if (point := archive.repair_if_new(points[k])) is not None:
                self._last_ei = ei
                return Proposal(point, surrogate.model.values(point[None])[0], len(points))
        return None

    def _mutate(self, parents: Array, max_std: float) -> Array:
        """Return the parents with one, a few or all variables mutated. Reflection keeps them from piling on a bound."""
        rng, (count, dimension) = self._rng, parents.shape
        is_mutated = rng.random(parents.shape) < rng.choice([0, 0.3, 1], (count, 1))
        is_mutated[np.arange(count), rng.integers(dimension, size=count)] = True
        stds = np.maximum(max_std * 0.1 ** rng.random((count, 1)), self._task.space.steps)
        mutants = parents + is_mutated * stds * rng.standard_normal(parents.shape)
        return self._task.space.snap(1 - np.abs(1 - np.abs(mutants)))

    def _log_acquisition(self, surrogate: Surrogate, points: Array) -> Array:
        """Return the log of EI times the probability of feasibility, for each point.

        A point is penalised if it is expected to fail. It is practically excluded if it is too close to a training
        point or a pending one, or if it violates an a priori constraint that is quick to check.

        The model predicts the objective relative to the best design, so minus its mean is the expected gain.
        """
        a_priori, (means, stds) = self._task.a_priori, surrogate.model.predict_with_std(points)
        stds = stds + 1e-12 * np.abs(means) + 1e-300
        scores = log_expected_improvement(-means[:, 0], stds[:, 0]).clip(-700)
        scores += log_ndtr(-means[:, 1:] / stds[:, 1:]).sum(axis=1) - RISK_PENALTY * surrogate.is_risky(points)
        distances = cdist(points, np.vstack([surrogate.model.training_set.points, self._archive.pending])).min(axis=1)
        is_excluded = distances < MIN_DISTANCE * np.sqrt(points.shape[1])
        if a_priori.is_quick and not a_priori.is_equality.any():
            is_excluded |= (a_priori.violations(points) > 0).any(axis=1)
        return np.asarray(scores - EXCLUSION_PENALTY * is_excluded)
