"""A model of the whole cube, for telling where a better valley may lie: a bowl, with bumps of several sizes on it."""

import numpy as np
from scipy.spatial.distance import cdist

from designopt.arrays import Array
from designopt.metamodels.base import Model, Sample
from designopt.metamodels.kernels import squares_by_variable
from designopt.metamodels.likelihood import Candidates, Fit, Likelihood
from designopt.metamodels.warps import Warps

WIDTHS = (0.06, 0.15, 0.4)  # of bumps in all variables, as the root mean square of the offsets
AXIAL_WIDTHS = (0.04, 0.2)  # of bumps in one variable at a time
FIRST_WEIGHTS = np.array([1, 1, 0.1, 0.1, 0.3, 1, 0.03, 0.1, 1e-3])  # constant, plane, bowl, those bumps, noise
DOUBTS = np.array([1, 1, 1, 1, 1, 1, 1.3, 1, 1])


def _parts(a: Array, b: Array) -> Array:
    """Shape (parts, a, b). Each is at most about 1."""
    dimension = a.shape[1]
    x, y = (2 * a - 1) / np.sqrt(dimension), (2 * b - 1) / np.sqrt(dimension)
    parts = np.zeros((3 + len(WIDTHS) + len(AXIAL_WIDTHS), len(a), len(b)))
    parts[0], parts[1], parts[2] = 1, x @ y.T, np.outer((x**2).sum(axis=1), (y**2).sum(axis=1))
    s = cdist(a, b) * np.sqrt(5 / dimension) / np.array(WIDTHS)[:, None, None]
    parts[3 : 3 + len(WIDTHS)] = (1 + s + s * s / 3) * np.exp(-s)  # Matérn 5/2
    for squares in squares_by_variable(a, b):
        for part, width in zip(parts[3 + len(WIDTHS) :], AXIAL_WIDTHS, strict=True):
            part += (width**2 / dimension) / (width**2 + squares)
    return parts


class Wide:
    def __init__(self) -> None:
        self._likelihood = Likelihood()

    def fit(self, sample: Sample) -> "WideModel":
        sample.require_finite()
        count = len(sample.points)
        matrices = np.concatenate([_parts(sample.points, sample.points), np.eye(count)[None]])
        candidates = Candidates(matrices, np.empty((count, 0)), FIRST_WEIGHTS, DOUBTS)
        return WideModel(sample, self._likelihood.fit(candidates, sample.values - sample.origins))


class WideModel(Model):
    def __init__(self, sample: Sample, fits: dict[int, Fit]) -> None:
        self.sample, self._fits = sample, fits
        bends = [fits[k].bend if k in fits else 0.0 for k in range(len(sample.origins))]
        self.warps = Warps(sample.origins, np.array(bends))

    def predict(self, points: Array) -> Array:
        return self.belief(points)[0]

    def deviation(self, points: Array) -> Array:
        return self.belief(points)[1]

    def belief(self, points: Array) -> tuple[Array, Array]:
        sample, parts = self.sample, _parts(points, self.sample.points)
        means = np.tile(sample.values[0] - sample.origins, (len(points), 1))
        deviations, own = np.zeros(means.shape), np.ones((len(parts), len(points)))
        own[1] = ((2 * points - 1) ** 2).mean(axis=1)
        own[2] = own[1] ** 2
        for k, fit in self._fits.items():
            covariances = np.tensordot(fit.weights[:-1], parts, 1)
            variances = fit.weights[:-1] @ own - ((covariances @ fit.root.T) ** 2).sum(axis=1)
            means[:, k], deviations[:, k] = covariances @ fit.coefficients, fit.unit * np.sqrt(variances.clip(0))
        return means, deviations
