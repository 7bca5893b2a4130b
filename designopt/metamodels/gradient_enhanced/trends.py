"""Trends: the curvature of an output, estimated from how its gradient changes between results.

A trend and its gradient vanish at the anchor. `changes` (m, k, d) are the gradients at the `offsets` (m, d) minus the
anchor's, and `noise` is the expected squared norm of a change's error.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.spatial.distance import cdist

from designopt.arrays import ROUND_OFF, TINY, Array

MIN_OVER_NOISE = 12  # by which a gradient's squared change must exceed its noise, to tell of curvature
MIN_COSINE = 0.01  # between a step and its change of gradient. A smaller one would give a wild curvature
MIN_AGREEMENT, N_SIGNS = 0.8, 20  # of the latest curvatures' signs. An indefinite output gets no quasi-Newton metric
N_SCALING_PAIRS = 3  # the latest, which give the curvature in the directions that no step has tried
MAX_STRETCH = 1e3

BAND_PRIORS = np.array([1, 0.3, 0.09, 1, 1])  # sizes of a variable's own three powers, and of its two neighbours
BAND_RESIDUAL = 0.01  # the relative variance of a change that a band does not explain, at the median distance
MAX_BAND_ERROR, N_BAND_TESTS = 0.3, 5  # relative, in predicting each of the nearest changes from the others


class Trend(Protocol):
    """A function of the offsets, for k outputs."""

    def values(self, offsets: Array) -> Array:
        """Return the values at q offsets, with the shape (q, k)."""

    def gradients(self, offsets: Array) -> Array:
        """Return the gradients at q offsets, with the shape (q, k, d)."""

    def hessian(self, weights: Array) -> Array:
        """Return the Hessian of the outputs' weighted sum at the anchor."""


@dataclass(frozen=True)
class Metric:
    """The linear map that stretches some orthonormal `directions`, which are rows, and leaves all others."""

    directions: Array
    stretches: Array

    @classmethod
    def plain(cls, dimension: int) -> "Metric":
        """Return the identity."""
        return cls(np.empty((0, dimension)), np.empty(0))

    def apply(self, vectors: Array, power: int = 1) -> Array:
        """Return the vectors, whose last axis runs over the variables, under this power of the map."""
        return np.asarray(vectors + (vectors @ self.directions.T * (self.stretches**power - 1)) @ self.directions)

    def limited(self, most: float) -> "Metric":
        """Return the map that stretches and compresses by at most this factor."""
        return Metric(self.directions, self.stretches.clip(1 / most, most))


def quasi_newton_metric(points: Array, gradients: Array, noise: Array) -> Metric:
    """Return the map after which an output's BFGS Hessian is a multiple of the identity.

    The results come oldest first, each with the `noise` of its gradient, and each is paired with the nearest earlier
    one. A concave output is treated as its negative.
    """
    distances = cdist(points, points) + np.where(np.tri(len(points), k=-1), 0, np.inf)
    earlier = distances[1:].argmin(axis=1)
    steps, changes = points[1:] - points[earlier], gradients[1:] - gradients[earlier]
    step_norms, change_norms = np.linalg.norm(steps, axis=1), np.linalg.norm(changes, axis=1)
    cosines = (steps * changes).sum(axis=1) / (step_norms * change_norms + TINY)
    is_clear = (change_norms**2 > MIN_OVER_NOISE * (noise[1:] + noise[earlier])) & (np.abs(cosines) > MIN_COSINE)
    latest = cosines[is_clear][-N_SIGNS:]
    if not abs(latest.sum()) > MIN_AGREEMENT * np.abs(latest).sum():
        return Metric.plain(points.shape[1])
    scale = np.exp(np.log(change_norms[is_clear] / step_norms[is_clear])[-N_SCALING_PAIRS:].mean())
    steps, changes = steps[is_clear], changes[is_clear] * np.sign(cosines[is_clear, None]) / scale
    basis = np.linalg.qr(np.vstack([steps, changes]).T)[0]
    hessian = np.eye(basis.shape[1])
    for step, change in zip(steps @ basis, changes @ basis, strict=True):
        expected = hessian @ step
        hessian += np.outer(change, change / (step @ change)) - np.outer(expected, expected / (step @ expected))
    curvatures, directions = np.linalg.eigh(hessian)
    return Metric((basis @ directions).T, np.sqrt(curvatures.clip(0))).limited(MAX_STRETCH)


@dataclass(frozen=True)
class RadialTrend:
    """Half the squared length of an offset under a metric, times each output's curvature."""

    metric: Metric
    curvatures: Array

    @classmethod
    def fit(cls, metric: Metric, offsets: Array, changes: Array, noise: float) -> "RadialTrend":
        """Return the trend that fits best, by weighted least squares in which near results count most."""
        stretched, slopes = metric.apply(offsets), metric.apply(changes, -1)
        squares = (stretched**2).sum(axis=1) + TINY
        scale = np.median((slopes**2).sum(axis=(1, 2)) / squares)
        weights = 1 / (squares * (1 + squares / np.median(squares)) + noise / (scale + TINY))
        return cls(metric, np.einsum("j,jkd,jd->k", weights, slopes, stretched) / (weights @ squares))

    def values(self, offsets: Array) -> Array:
        return np.outer((offsets * self.metric.apply(offsets, 2)).sum(axis=1), self.curvatures / 2)

    def gradients(self, offsets: Array) -> Array:
        return np.asarray(self.metric.apply(offsets, 2)[:, None] * self.curvatures[:, None])

    def hessian(self, weights: Array) -> Array:
        return np.asarray(weights @ self.curvatures * self.metric.apply(np.eye(self.metric.directions.shape[1]), 2))


@dataclass(frozen=True)
class BandTrend:
    """A quartic in each variable, plus a product of each two neighbouring variables.

    Sizes along a beam or a wing mostly act in this way. A few gradients then give the whole Hessian, where a
    quasi-Newton method needs about one for each variable.
    """

    own: Array  # (3, k, d): each slope's coefficients for its own variable's first three powers
    products: Array  # (k, d - 1)

    @classmethod
    def fit(cls, offsets: Array, changes: Array, noise: Array) -> "BandTrend | None":
        """Return the trend, or None unless it predicts each of the nearest changes well from the others."""
        fits = [cls._regress(offsets, changes, noise, count) for count in (3, 5)[: len(offsets) - 1]]
        error, trend = min(fits, key=lambda fit: fit[0], default=(np.inf, None))
        return trend if error < MAX_BAND_ERROR else None

    @classmethod
    def _regress(cls, offsets: Array, changes: Array, noise: Array, n_features: int) -> tuple[float, "BandTrend"]:
        """Return the leave-one-out error and the trend, from a ridge regression of each slope on its first features.

        All slopes also share one curvature, which is not shrunk.
        """
        x, y, squares = offsets.T, changes.transpose(2, 0, 1), (offsets**2).sum(axis=1) + ROUND_OFF**2
        distances, sizes = squares / np.median(squares), (changes**2).sum(axis=(1, 2)) + TINY
        priors = BAND_PRIORS * (np.arange(5) < n_features) / np.sqrt(np.median(squares) / len(x)) ** np.r_[1:4, 1, 1]
        padded = np.pad(x, ((1, 1), (0, 0)))
        features = np.stack([x, x**2, x**3, padded[:-2], padded[2:]], axis=2) * priors
        variances = BAND_RESIDUAL * distances * (0.1 + distances**2) + noise / np.median(sizes / distances) + 1e-12
        inverses = np.linalg.inv(features @ features.transpose(0, 2, 1) + np.diag(variances))
        along = inverses @ x[..., None]
        shared = (along * y).sum(axis=(0, 1)) / ((along[..., 0] * x).sum() + TINY)
        weights = inverses @ y - along * shared
        left_out = ((weights / np.einsum("imm->im", inverses)[..., None]) ** 2).sum(axis=(0, 2))
        coefficients = np.einsum("imp,imk->pki", features * priors, weights)
        coefficients[0] += shared[:, None]
        trend = cls(coefficients[:3], (coefficients[3, :, 1:] + coefficients[4, :, :-1]) / 2)
        return float(np.sqrt(np.median((left_out / sizes)[:N_BAND_TESTS]))), trend

    def values(self, offsets: Array) -> Array:
        x, (first, second, third) = offsets, self.own
        own = x**2 @ first.T / 2 + (x * x * x) @ second.T / 3 + (x * x) ** 2 @ third.T / 4
        return np.asarray(own + (x[:, 1:] * x[:, :-1]) @ self.products.T)

    def gradients(self, offsets: Array) -> Array:
        x, (first, second, third) = offsets[:, None], self.own
        gradients = x * (first + x * (second + x * third))
        gradients[..., :-1] += self.products * x[..., 1:]
        gradients[..., 1:] += self.products * x[..., :-1]
        return np.asarray(gradients)

    def hessian(self, weights: Array) -> Array:
        band = np.diag(weights @ self.products, 1)
        return np.asarray(np.diag(weights @ self.own[0]) + band + band.T)
