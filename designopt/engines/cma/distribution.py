"""The search distribution of CMA-ES, N(mean, sigma² C), and its adaptation.

Symbols and equation numbers are those of Hansen's tutorial (2016). The search space is the unit cube. The mean may lie
a little outside it, so that an optimum on a bound is sampled on that bound.
"""

import numpy as np
from scipy.special import ndtri

from designopt.arrays import Array

MAX_STD = 0.6  # of any variable
MAX_MEAN_OUTSIDE = 1.0  # the standard deviations by which the mean may leave the cube
EXPECTED_INSIDE = 0.5  # a sample comes back inside at least about this many of the bounds that the mean has passed


class Distribution:
    """A multivariate normal distribution that adapts its mean, step size and covariance to ranked samples.

    Parameters
    ----------
    mean : ndarray of shape (n,)
        The initial mean.
    sigma : float
        The initial step size.
    size : int
        λ, the number of samples in a generation.
    n_parents : int
        μ, the number of samples with a positive weight, or 0 for half of them. The others have negative weights, which
        shrink the covariance along bad steps (active CMA).
    min_std : ndarray of shape (n,)
        The lower limit of each variable's standard deviation.

    Attributes
    ----------
    path_sigma, path_c : ndarray of shape (n,)
        The evolution paths of the step size and of the covariance, with the learning rates `c_sigma` and `c_c`.
    c_1, c_mu : float
        The learning rates of the covariance's rank-one and rank-μ updates.
    axes, axis_lengths : ndarray of shapes (n, n) and (n,)
        B and D: the eigenvectors of C as columns, and the square roots of its eigenvalues.
    """

    def __init__(self, mean: Array, sigma: float, size: int, n_parents: int, min_std: Array) -> None:
        n = self.n = len(mean)
        self.mean, self.sigma, self.size, self._min_std = mean, sigma, size, min_std
        raw_weights = np.log(n_parents + 0.5 if n_parents else (size + 1) / 2) - np.log(np.arange(1, size + 1))
        positive, negative = raw_weights.clip(0), raw_weights.clip(max=0)
        mu = self.mu_eff = positive.sum() ** 2 / (positive**2).sum()
        self.c_sigma = (mu + 2) / (n + mu + 5)
        self.damping = 1 + 2 * max(0, np.sqrt((mu - 1) / (n + 1)) - 1) + self.c_sigma
        self.c_c = (4 + mu / n) / (n + 4 + 2 * mu / n)
        c_1 = self.c_1 = 2 / ((n + 1.3) ** 2 + mu)
        c_mu = self.c_mu = min(1 - c_1, 2 * (0.25 + mu - 2 + 1 / mu) / ((n + 2) ** 2 + mu))
        mu_negative = negative.sum() ** 2 / (negative**2).sum()
        negative_total = min(1 + c_1 / c_mu, 1 + 2 * mu_negative / (mu + 2), (1 - c_1 - c_mu) / (n * c_mu))
        self.weights = positive / positive.sum() - negative_total * negative / negative.sum()  # eq. 53
        self.expected_norm = np.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n**2))  # of a standard normal vector
        self.path_sigma, self.path_c, self.covariance = np.zeros(n), np.zeros(n), np.eye(n)
        self.generation = 0
        self._decompose()

    @property
    def std(self) -> Array:
        """Return each variable's standard deviation, shape (n,)."""
        return self.sigma * np.sqrt(self.covariance.diagonal())

    def sample(self, rng: np.random.Generator) -> Array:
        """Return one generation of points, shape (size, n). They may lie outside the cube."""
        return self.mean + self.sigma * (rng.standard_normal((self.size, self.n)) * self.axis_lengths) @ self.axes.T

    def whiten(self, steps: Array) -> Array:
        """Return the steps multiplied by C^(-1/2), which turns samples of N(0, C) into standard normal ones."""
        return (steps @ self.axes / self.axis_lengths) @ self.axes.T

    def update(self, ranked_points: Array, mean_rate: float = 1.0, rates: tuple[float, float] | None = None) -> None:
        """Adapt the distribution to one generation's points, shape (size, n), which are sorted with the best first.

        `mean_rate` is the mean's learning rate. `rates`, if given, replace c_1 and c_mu, and turn off the negative
        weights. A point that was found elsewhere may lie far outside the distribution, so a step that is too long is
        shortened (Hansen 2011).
        """
        n, weights = self.n, self.weights if rates is None else self.weights.clip(0)
        steps = (ranked_points - self.mean) / self.sigma
        norms = np.linalg.norm(self.whiten(steps), axis=1).clip(1e-150)
        shortening = np.minimum(1, (np.sqrt(n) + 2 * n / (n + 2) + 1) / norms)
        steps, norms = steps * shortening[:, None], norms * shortening

        mean = self.mean + mean_rate * self.sigma * weights.clip(0) @ steps
        margin = MAX_MEAN_OUTSIDE * self.std
        mean = np.clip(mean, np.minimum(-margin, self.mean), np.maximum(1 + margin, self.mean))
        mean_step, self.mean = (mean - self.mean) / self.sigma / mean_rate, mean
        self.generation += 1

        self.path_sigma = self._cumulate(self.path_sigma, self.c_sigma, self.whiten(mean_step))  # eq. 43
        path_length = np.linalg.norm(self.path_sigma) / self.expected_norm
        h_sigma = float(path_length / np.sqrt(1 - (1 - self.c_sigma) ** (2 * self.generation)) < 1.4 + 2 / (n + 1))
        self.path_c = self._cumulate(self.path_c, self.c_c, h_sigma * mean_step)  # eq. 45
        active_weights = np.where(weights < 0, weights * n / norms**2, weights)  # eq. 46
        c_1, c_mu = rates or (self.c_1, self.c_mu)
        decay = 1 - c_1 * (1 - (1 - h_sigma) * self.c_c * (2 - self.c_c)) - c_mu * weights.sum()
        rank_one, rank_mu = c_1 * np.outer(self.path_c, self.path_c), c_mu * (steps.T * active_weights) @ steps
        self.covariance = decay * self.covariance + rank_one + rank_mu  # eq. 47
        self.sigma *= np.exp(min(1, self.c_sigma / self.damping * (path_length - 1)))  # eq. 44
        self.sigma *= min(1, MAX_STD / self.std.max())
        self._keep_mean_near_cube()
        self._decompose()

    def _cumulate(self, path: Array, rate: float, step: Array) -> Array:
        """Return an evolution path after one more step of the mean."""
        return (1 - rate) * path + np.sqrt(rate * (2 - rate) * self.mu_eff) * step

    def _keep_mean_near_cube(self) -> None:
        """Pull the mean back towards the bounds that it has passed, so that some samples still fall inside them.

        Otherwise a shrinking distribution would leave its mean ever more standard deviations outside.
        """
        n_outside = max(1, ((self.mean < 0) | (self.mean > 1)).sum())
        margin = -ndtri(EXPECTED_INSIDE / n_outside) * self.std
        self.mean = self.mean.clip(-margin, 1 + margin)

    def _decompose(self) -> None:
        """Raise the variables' standard deviations to their lower limits, and compute the eigendecomposition of C."""
        self.covariance += np.diag(((self._min_std / self.sigma) ** 2 - self.covariance.diagonal()).clip(0))
        variances, self.axes = np.linalg.eigh(self.covariance)
        self.axis_lengths = np.sqrt(variances.clip(1e-18 * variances.max()))
