"""Where the solver fails: a support-vector classifier, whose boundary runs midway between failures and results."""

import warnings

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import bdtrc

from designopt.arrays import Array
from designopt.metamodels.base import Sample

GAMMA = 0.15  # in exp(-γ r²), r in local coordinates: wide, as such regions mostly have plain edges
CAUTION = 0.5  # how far to keep from the boundary, where the nearest result is at 1


class FailureRegion:
    def __init__(self, sample: Sample, points: Array, solved: Array) -> None:
        from sklearn.svm import SVC  # slow to import, and most runs never need it

        with warnings.catch_warnings(action="ignore"):  # of the cap on iterations
            classifier = SVC(C=1e5, gamma=GAMMA, max_iter=20_000).fit(sample.local(points), ~solved)
        self._sample, self._vectors = sample, classifier.support_vectors_
        self._weights, self._level = classifier.dual_coef_[0], classifier.intercept_[0] + CAUTION

    def risk(self, points: Array) -> Array:
        """Positive where a call is not worth trying."""
        bells = np.exp(-GAMMA * cdist(self._sample.local(points), self._vectors, "sqeuclidean"))
        return np.asarray(self._level + bells @ self._weights)

    def linearise(self, point: Array) -> tuple[float, Array]:
        offsets = self._sample.local(point) - self._vectors
        terms = self._weights * np.exp(-GAMMA * (offsets**2).sum(axis=1))
        return self._level + terms.sum(), -2 * GAMMA * terms @ offsets @ self._sample.to_local


def failure_region(sample: Sample, points: Array, solved: Array) -> FailureRegion | None:
    """None while failures look like bad luck: neither common, nor neighbours of each other."""
    share, local = 1 - solved.mean(), sample.local(points)
    if (~solved).sum() < 3:
        return None
    neighbours = np.argsort(cdist(local[~solved], local), axis=1)[:, 1:3]
    by_chance = bdtrc((~solved[neighbours]).sum() - 1, neighbours.size, share)
    return FailureRegion(sample, points, solved) if share > 0.3 or by_chance < 0.005 else None
