"""A support-vector classifier of the region where the solver fails, or where a pass/fail constraint is violated.

The margin is nearly hard, so the boundary runs midway between the failed points and the successful ones.
"""

import warnings

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import bdtrc

from designopt.arrays import Array
from designopt.metamodels.base import TrainingSet

GAMMA = 0.15  # of the kernel exp(-γ r²) in local coordinates; wide, as such regions mostly have simple boundaries
SAFETY_MARGIN = 0.5  # the distance to keep from the boundary, where the nearest success is at 1


class FailureClassifier:
    """A classifier of `points` by the mask `succeeded`. The training set only supplies the local coordinates."""

    def __init__(self, data: TrainingSet, points: Array, succeeded: Array) -> None:
        from sklearn.svm import SVC  # slow to import, and most runs never need it

        with warnings.catch_warnings(action="ignore"):  # SVC warns when it reaches max_iter
            classifier = SVC(C=1e5, gamma=GAMMA, max_iter=20_000).fit(data.local(points), ~succeeded)
        self._training_set, self._support_vectors = data, classifier.support_vectors_
        self._weights, self._intercept = classifier.dual_coef_[0], classifier.intercept_[0] + SAFETY_MARGIN

    def risk(self, points: Array) -> Array:
        """Return the decision function plus the safety margin. A point with a positive risk is not worth solving."""
        kernel = np.exp(-GAMMA * cdist(self._training_set.local(points), self._support_vectors, "sqeuclidean"))
        return np.asarray(self._intercept + kernel @ self._weights)

    def linearise(self, point: Array) -> tuple[float, Array]:
        """Return the risk at one point, and its gradient in the unit cube."""
        offsets = self._training_set.local(point) - self._support_vectors
        terms = self._weights * np.exp(-GAMMA * (offsets**2).sum(axis=1))
        return self._intercept + terms.sum(), -2 * GAMMA * terms @ offsets @ self._training_set.to_local


def fit_failure_classifier(
    data: TrainingSet, points: Array, succeeded: Array, may_be_random: bool = True
) -> FailureClassifier | None:
    """Return a classifier of the solver's failures, or None while there are fewer than three or they look random.

    Failures count as systematic if more than 30% of the points failed, or if they cluster. Clustering is a binomial
    test on how many of each failure's two nearest neighbours also failed.
    """
    failed, failure_rate, local = ~succeeded, 1 - succeeded.mean(), data.local(points)
    if failed.sum() < 3:
        return None
    if not may_be_random:
        return FailureClassifier(data, points, succeeded)
    neighbours = np.argsort(cdist(local[failed], local), axis=1)[:, 1:3]
    p_value = bdtrc(failed[neighbours].sum() - 1, neighbours.size, failure_rate)
    return FailureClassifier(data, points, succeeded) if failure_rate > 0.3 or p_value < 0.005 else None
