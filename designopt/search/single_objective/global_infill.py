"""Global infill: sampling where a Gaussian process of the whole unit cube has the largest expected improvement (EI).

A global sample competes with the local search for each call. It is taken if its EI, times a weight, exceeds the local
search's recent gain per call. The weight starts above 1, because a better basin is worth more than the one value that
reveals it. Each global sample reduces the weight, and one that becomes the best design restores it.

`merits` holds the objective plus constraint penalties for each row of the archive. Lower is better.
"""

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr

from designopt.arrays import TINY, Array
from designopt.metamodels.base import log_expected_improvement
from designopt.metamodels.global_gp import GlobalGP
from designopt.search.archive import Archive, Proposal
from designopt.search.surrogate import Surrogate, SurrogateFitter
from designopt.search.tuning import TUNING
from designopt.search.variation import mutate


class GlobalInfill:
    """Proposes global samples, and remembers them so that it can tell when one has become the best design."""

    def __init__(self, archive: Archive, rng: np.random.Generator) -> None:
        self._task, self._archive, self._rng = archive.task, archive, rng
        self._fitter = SurrogateFitter(archive, GlobalGP)
        self._cluster_size, self._ei_weight = TUNING.min_distance, TUNING.ei_weight
        self._sample_keys: set[bytes] = set()
        self._surrogate: Surrogate | None = None
        self._last_ei, self._size_at_fit = np.inf, 0
        self._failures, self._failure_radii = np.empty((0, archive.task.dimension)), np.empty(0)

    def propose(self, merits: Array, rival_gain: float = -np.inf) -> Proposal | None:
        """Return a global sample, unless its weighted EI is below the rival's gain per call or none is found.

        A fit takes time, so while the last EI would not be enough, the model is refitted only now and then.
        """
        is_recent = self._archive.size < self._size_at_fit + (self._task.dimension + TUNING.patience) // 2
        if is_recent and self._ei_weight * self._last_ei <= rival_gain:
            return None
        proposal = self._maximise_ei(merits)
        if not proposal or self._ei_weight * self._last_ei <= rival_gain:
            return None
        self._sample_keys.add(self._task.space.key(proposal.point))
        self._ei_weight *= TUNING.ei_decay
        return proposal

    def take_winner(self, merits: Array) -> int | None:
        """Return the best row if it is a new global sample, or else None. It must be feasible if any row is."""
        archive, is_feasible, best = self._archive, self._archive.is_feasible, int(merits.argmin())
        if self._task.space.key(archive.points[best]) not in self._sample_keys or is_feasible.any() > is_feasible[best]:
            return None
        self._sample_keys, self._ei_weight = set(), TUNING.ei_weight
        return best

    def cluster_leaders(self, merits: Array) -> Array:
        """Return the best row of each cluster of points, best first. Clusters grow until they are few enough."""
        points, order = self._archive.points, np.argsort(merits, kind="stable")
        while True:
            rest, leaders = order[:: 1 + len(order) // TUNING.max_training**2], list[int]()
            while len(rest) and len(leaders) < TUNING.max_training // 2:
                leaders.append(rest[0])
                rest = rest[((points[rest] - points[rest[0]]) ** 2).mean(axis=1) > self._cluster_size**2]
            if not len(rest):
                return np.array(leaders)
            self._cluster_size *= 1 + TUNING.cluster_radius

    def _maximise_ei(self, merits: Array) -> Proposal | None:
        """Fit the model to the cluster leaders, and return the best new point that evolution finds on it, or None."""
        task, archive, rng, rows = self._task, self._archive, self._rng, self.cluster_leaders(merits)
        if self._size_at_fit != archive.size:
            best_point, best_cost = archive.points[rows[0]], archive.values[rows[0], :1]
            self._surrogate = self._fitter.fit(np.sort(rows), best_point, np.eye(task.dimension), best_cost)
            self._failures, self._failure_radii = _balls_around_failures(archive, rows)
        self._last_ei, self._size_at_fit, surrogate = 0.0, archive.size, self._surrogate
        if surrogate is None:
            return None
        inset = 2 * TUNING.min_distance  # a model is least certain at the bounds, where optima seldom are
        points = task.space.sample(rng.uniform(inset, 1 - inset, (TUNING.n_candidates, task.dimension)))
        scores, ranked = self._log_acquisition(surrogate, points), archive.points[rows]
        # A formula may have many more optima than a model of a few results, and such a model is quick to search.
        n_generations = TUNING.n_generations * (TUNING.max_training // len(rows) if archive.composition else 1)
        for _ in range(n_generations):
            offspring = self._offspring(ranked)
            points, scores = np.vstack([points, offspring]), np.r_[scores, self._log_acquisition(surrogate, offspring)]
            survivors = _best_in_each_cell(points, scores)
            ranked, points, scores = points[survivors], points[survivors], scores[survivors]
        for candidate in ranked[: TUNING.max_iterations]:
            if (point := archive.repair_if_new(candidate)) is not None:
                self._last_ei, n_screened = float(np.exp(scores.max())), TUNING.n_candidates * (n_generations + 1)
                return Proposal(point, surrogate.model.values(point[None])[0], n_screened)
        return None

    def _offspring(self, ranked: Array) -> Array:
        """Return mutants of the leading points. Reflection keeps them from piling up on a bound."""
        count = TUNING.n_candidates
        ranks = min(len(ranked), np.sqrt(count)) ** self._rng.random(count) - 1  # uniform on a log scale
        mutants = mutate(ranked[ranks.round().astype(int)], self._task.space, self._rng)
        return self._task.space.snap(1 - np.abs(1 - np.abs(mutants)))

    def _log_acquisition(self, surrogate: Surrogate, points: Array) -> Array:
        """Return the log of EI times the probability of feasibility (Schonlau 1998), for each point.

        It is minus infinity for a point that is expected to fail, is too close to a known one, or breaks a quick a
        priori constraint. The model's objective is relative to the best design, so minus its mean is the expected gain.
        """
        a_priori, (means, stds) = self._task.a_priori, surrogate.model.predict_with_std(points)
        data = surrogate.model.training_set
        # With a floor under the deviations, an exact model ranks the points by their means.
        floors = TUNING.slow_gain * np.ptp(surrogate.model.warps.apply(data.values), axis=0)
        stds = stds + np.where(floors > 0, floors, TUNING.tolerance * np.abs(means)) + TINY
        scores = log_expected_improvement(-means[:, 0], stds[:, 0]) + log_ndtr(-means[:, 1:] / stds[:, 1:]).sum(axis=1)
        distances = cdist(points, np.vstack([data.points, self._archive.pending])).min(axis=1)
        is_excluded = surrogate.is_risky(points) | (distances < TUNING.min_distance * np.sqrt(points.shape[1]))
        is_excluded |= (cdist(points, self._failures) < self._failure_radii).any(axis=1)
        if a_priori.is_quick and not a_priori.is_equality.any():
            is_excluded |= (a_priori.violations(points) > 0).any(axis=1)
        return np.where(is_excluded, -np.inf, scores)


def _balls_around_failures(archive: Archive, rows: Array) -> tuple[Array, Array]:
    """Return the points of those rows whose calls failed, and the distance from each that a global sample must keep.

    A failure leaves the model as uncertain there as it was, so the EI would lead back to it, and a classifier needs
    several. One failure may be chance. If the nearest other call failed too, the ball reaches halfway to a success.
    """
    failures = archive.points[rows[~archive.succeeded[rows]]]
    distances = cdist(failures, archive.points)
    distances[distances == 0] = np.inf
    to_success, to_failure = (
        distances[:, mask].min(axis=1, initial=np.inf) for mask in (archive.succeeded, ~archive.succeeded)
    )
    least = TUNING.min_distance * np.sqrt(archive.task.dimension)
    return failures, np.where(to_failure < to_success, to_success / 2, 0).clip(least)


def _best_in_each_cell(points: Array, scores: Array) -> Array:
    """Return the index of the highest score in each cell of a grid, best first. Such survivors span several basins."""
    order = np.argsort(-scores)[: 2 * TUNING.n_candidates]
    return np.asarray(order[np.sort(np.unique(points[order] // TUNING.basin_distance, axis=0, return_index=True)[1])])
