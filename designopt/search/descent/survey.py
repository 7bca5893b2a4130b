"""A look elsewhere: the design from which a model of the whole cube expects most, and whether that is worth a call."""

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr

from designopt.arrays import Array
from designopt.metamodels.base import log_expected_improvement
from designopt.metamodels.wide import Wide
from designopt.problem.task import Task
from designopt.search.known.archive import Archive, Proposal
from designopt.search.known.surrogate import Fitter, Surrogate

MOST_POINTS, MOST_LOOKED_AT, CANDIDATES = 120, 2000, 150
SAME = 0.02  # over each variable's range. Nearer designs are one to the survey
# A better valley is worth more than the one value that shows it, so a look has credit. Each look in vain costs some.
CREDIT, DISAPPOINTMENT = 10.0, 0.7
# A model that has seen one valley knows of no other. If it expects only this share of its depth, a look is blind.
BLIND = 1e-5
FADING = 0.01  # of a descent's gain, with each window by which it lies back


class Survey:
    def __init__(self, task: Task, archive: Archive, rng: np.random.Generator) -> None:
        self._task, self._archive, self._rng = task, archive, rng
        self._fitter = Fitter(task, archive, Wide)
        self._gap, self._credit = SAME, CREDIT
        self._looks: set[bytes] = set()
        self._worth, self._surveyed = 0.0, 0  # the last expected improvement, and the archive's size then

    def rival_to(self, history: list[int], merits: Array) -> Proposal | None:
        """A look, if it promises more than the leading descent has lately gained in a call.

        `history` is that descent's centre after each result. The last calls are left to it, to polish what it has.
        """
        archive, dimension = self._archive, self._task.dimension
        window = dimension // 2 + 3
        if len(history) <= window or merits[history[-1]] > merits.min() or archive.calls_left <= 2 * dimension:
            return None
        ages = np.arange(len(history)).clip(window)
        pace = ((merits[history[::-1]] - merits[history[-1]]) / ages * FADING ** (ages / window - 1)).max()
        if archive.size < self._surveyed + window and self._credit * self._worth <= pace:
            return None
        proposal = self._best_look(merits)
        return self._taken(proposal) if self._credit * self._worth > pace else None

    def look(self, merits: Array) -> Proposal | None:
        return self._taken(self._best_look(merits))

    def winner(self, merits: Array) -> int | None:
        """The row of a look that has turned out best. It must be feasible, if any design is."""
        best, values = int(merits.argmin()), self._archive.values
        if self._task.space.key(self._archive.points[best]) not in self._looks:
            return None
        is_feasible = values[:, 1:].max(axis=1, initial=-1) <= 0
        return best if is_feasible[best] or not (is_feasible & self._archive.solved).any() else None

    def claim(self, winner: int) -> int:
        self._looks, self._credit = set(), CREDIT
        return winner

    def rows(self, merits: Array) -> Array:
        """The best of each cluster, best first."""
        points, order = self._archive.points, np.argsort(merits, kind="stable")
        while True:
            left, rows = order[:: 1 + len(order) // MOST_LOOKED_AT], list[int]()
            while len(left) and len(rows) < MOST_POINTS:
                rows.append(left[0])
                left = left[((points[left] - points[left[0]]) ** 2).mean(axis=1) > self._gap**2]
            if not len(left):
                return np.array(rows)
            self._gap *= 1.2

    def _taken(self, proposal: Proposal | None) -> Proposal | None:
        if proposal:
            self._looks.add(self._task.space.key(proposal.point))
            self._credit *= DISAPPOINTMENT
        return proposal

    def _best_look(self, merits: Array) -> Proposal | None:
        task, archive, rng, rows = self._task, self._archive, self._rng, self.rows(merits)
        self._worth, self._surveyed = 0.0, archive.size
        best = archive.points[rows[0]]
        surrogate = self._fitter.fit(np.sort(rows), best, np.eye(task.dimension), archive.values[rows[0], :1])
        if surrogate is None:
            return None
        anywhere = task.space.sample(rng.uniform(0.05, 0.95, (CANDIDATES, task.dimension)))
        parents = archive.points[rows[np.minimum(rng.geometric(0.4, CANDIDATES), len(rows)) - 1]]
        points = np.vstack([anywhere, self._moved(parents, 0.3)])
        scores = self._scores(surrogate, points)
        for _ in range(2):
            more = self._moved(points[np.repeat(np.argsort(-scores)[:5], 12)], 0.1)
            points, scores = np.vstack([points, more]), np.r_[scores, self._scores(surrogate, more)]
        order, worth = np.argsort(-scores)[:30], float(np.exp(scores.max()))
        if worth < BLIND * np.ptp(np.percentile(surrogate.outputs.sample.values[:, 0], [0, 50])):
            order = np.r_[
                np.argsort(-cdist(anywhere[:5], np.vstack([archive.points[rows], archive.pending])).min(axis=1)), order
            ]
        for k in order:
            if (point := archive.unsolved(points[k])) is not None:
                self._worth = worth
                return Proposal(point, surrogate.outputs.values(point[None])[0], len(points))
        return None

    def _moved(self, parents: Array, most: float) -> Array:
        """In one variable, a few, or all. Mirrored at the bounds, so as not to gather there."""
        rng, (count, dimension) = self._rng, parents.shape
        moves = rng.random(parents.shape) < rng.choice([0, 0.3, 1], (count, 1))
        moves[np.arange(count), rng.integers(dimension, size=count)] = True
        sizes = np.maximum(most * 0.1 ** rng.random((count, 1)), self._task.space.steps)
        return self._task.space.snap(1 - np.abs(1 - np.abs(parents + moves * sizes * rng.standard_normal(moves.shape))))

    def _scores(self, surrogate: Surrogate, points: Array) -> Array:
        """The logarithm of the expected improvement, times the chance of meeting the limits."""
        known, (means, deviations) = self._task.a_priori, surrogate.outputs.belief(points)
        deviations = deviations + 1e-12 * np.abs(means) + 1e-300
        scores = log_expected_improvement(-means[:, 0], deviations[:, 0]).clip(-700)
        scores += log_ndtr(-means[:, 1:] / deviations[:, 1:]).sum(axis=1) - 10 * surrogate.is_risky(points)
        gaps = cdist(points, np.vstack([surrogate.outputs.sample.points, self._archive.pending])).min(axis=1)
        is_barred = gaps < SAME * np.sqrt(points.shape[1])
        if known.is_quick and not known.is_equality.any():
            is_barred |= (known.violations(points) > 0).any(axis=1)
        return np.asarray(scores - 1000 * is_barred)
