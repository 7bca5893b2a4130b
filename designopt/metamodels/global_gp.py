"""A Gaussian process of the whole unit cube, which tells the search where a better basin may lie.

The kernel is a weighted sum of nine terms, in this order: a constant, a linear and a spherical quadratic trend, Matérn
5/2 kernels of three length scales, additive Cauchy kernels of two length scales, and noise. Each output gets its own
weights and its own logarithmic warp, both by maximum marginal likelihood.
"""

import numpy as np
from scipy.spatial.distance import cdist

from designopt.arrays import Array
from designopt.metamodels.base import Model, TrainingSet
from designopt.metamodels.kernels import squared_differences
from designopt.metamodels.likelihood import KernelTerms, LikelihoodMaximiser, OutputFit
from designopt.metamodels.warps import Warps

MATERN_WIDTHS = (0.06, 0.15, 0.4)  # as the root mean square of the variables' offsets
ADDITIVE_WIDTHS = (0.04, 0.2)  # in one variable
INITIAL_WEIGHTS = np.array([1, 1, 0.1, 0.1, 0.3, 1, 0.03, 0.1, 1e-3])
SHRINKAGE = np.array([1, 1, 1, 1, 1, 1, 1.3, 1, 1])  # a prior against the narrower additive kernel


def _kernel_terms(a: Array, b: Array) -> Array:
    """Return the terms other than noise between two sets of points, shape (8, len(a), len(b)). None exceeds 1."""
    dimension = a.shape[1]
    x, y = (2 * a - 1) / np.sqrt(dimension), (2 * b - 1) / np.sqrt(dimension)
    terms = np.zeros((3 + len(MATERN_WIDTHS) + len(ADDITIVE_WIDTHS), len(a), len(b)))
    terms[0], terms[1], terms[2] = 1, x @ y.T, np.outer((x**2).sum(axis=1), (y**2).sum(axis=1))
    s = cdist(a, b) * np.sqrt(5 / dimension) / np.array(MATERN_WIDTHS)[:, None, None]
    terms[3 : 3 + len(MATERN_WIDTHS)] = (1 + s + s * s / 3) * np.exp(-s)
    for squares in squared_differences(a, b):
        for term, width in zip(terms[3 + len(MATERN_WIDTHS) :], ADDITIVE_WIDTHS, strict=True):
            term += (width**2 / dimension) / (width**2 + squares)
    return terms


class GlobalGP:
    """Fits the global Gaussian process. It works in the unit cube, and ignores the training set's centre and axes."""

    def __init__(self) -> None:
        self._maximiser = LikelihoodMaximiser()

    def fit(self, data: TrainingSet) -> "GlobalGPModel":
        """Return a model of the training set. The kernel weights start from those of the previous fit."""
        count = len(data.points)
        matrices = np.concatenate([_kernel_terms(data.points, data.points), np.eye(count)[None]])
        terms = KernelTerms(matrices, np.empty((count, 0)), INITIAL_WEIGHTS, SHRINKAGE)
        return GlobalGPModel(data, self._maximiser.fit(terms, data.values - data.origins))


class GlobalGPModel(Model):
    """The posterior of the global Gaussian process. `fits` are by output index; an output without one is constant."""

    def __init__(self, data: TrainingSet, fits: dict[int, OutputFit]) -> None:
        self.training_set, self._fits = data, fits
        parameters = [fits[k].warp_parameter if k in fits else 0.0 for k in range(len(data.origins))]
        self.warps = Warps(data.origins, np.array(parameters))

    def predict(self, points: Array) -> Array:
        return self.predict_with_std(points)[0]

    def predict_with_std(self, points: Array) -> tuple[Array, Array]:
        """Return the posterior means and standard deviations of the warped outputs, both (points, outputs)."""
        terms = _kernel_terms(points, self.training_set.points)
        means = np.tile(self.training_set.values[0] - self.training_set.origins, (len(points), 1))
        stds, prior_variances = np.zeros(means.shape), np.ones((len(terms), len(points)))
        prior_variances[1] = ((2 * points - 1) ** 2).mean(axis=1)
        prior_variances[2] = prior_variances[1] ** 2
        for k, fit in self._fits.items():
            covariances = np.tensordot(fit.weights[:-1], terms, 1)
            variances = fit.weights[:-1] @ prior_variances - ((covariances @ fit.inverse_factor.T) ** 2).sum(axis=1)
            means[:, k], stds[:, k] = covariances @ fit.coefficients, fit.amplitude * np.sqrt(variances.clip(0))
        return means, stds
