"""A normal distribution and its adaptation. Equation numbers are those of Hansen (2016)."""

import numpy as np
from scipy.special import ndtri

from designopt.arrays import Array

OUTSIDE = 1.0  # deviations by which the mean may leave the cube, so that an optimum on a bound is sampled there
INSIDE_SHARE = 0.5  # of the samples, at least about this many try leaving a bound that the mean has passed


class Distribution:
    def __init__(self, mean: Array, sigma: float, size: int, parents: int | None = None) -> None:
        n = self.n = len(mean)
        self.mean, self.sigma, self.size, self.generation = mean, sigma, size, 0
        raw = np.log(parents + 0.5 if parents else (size + 1) / 2) - np.log(np.arange(1, size + 1))
        good, bad = raw.clip(0), raw.clip(max=0)
        mu = self.mu_eff = good.sum() ** 2 / (good**2).sum()
        self.c_sigma = (mu + 2) / (n + mu + 5)
        self.damping = 1 + 2 * max(0, np.sqrt((mu - 1) / (n + 1)) - 1) + self.c_sigma
        self.c_c = (4 + mu / n) / (n + 4 + 2 * mu / n)
        self.c_1 = 2 / ((n + 1.3) ** 2 + mu)
        self.c_mu = min(1 - self.c_1, 2 * (0.25 + mu - 2 + 1 / mu) / ((n + 2) ** 2 + mu))
        mu_bad = bad.sum() ** 2 / (bad**2).sum()
        room = min(1 + self.c_1 / self.c_mu, 1 + 2 * mu_bad / (mu + 2), (1 - self.c_1 - self.c_mu) / (n * self.c_mu))
        self.weights = good / good.sum() - room * bad / bad.sum()  # 53
        self.expected_norm = np.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n**2))
        self.path_sigma, self.path_c = np.zeros(n), np.zeros(n)
        self.covariance, self.basis, self.lengths = np.eye(n), np.eye(n), np.ones(n)

    @property
    def deviations(self) -> Array:
        return np.asarray(self.sigma * np.sqrt(self.covariance.diagonal()))

    def sample(self, rng: np.random.Generator) -> Array:
        return np.asarray(
            self.mean + self.sigma * (rng.standard_normal((self.size, self.n)) * self.lengths) @ self.basis.T
        )

    def whitened(self, steps: Array) -> Array:
        return np.asarray((steps @ self.basis / self.lengths) @ self.basis.T)

    def update(self, ranked: Array, mean_rate: float = 1.0, rates: tuple[float, float] | None = None) -> None:
        """`ranked` are the points, best first. With other learning `rates`, c_1 and c_mu, no weight is negative."""
        n, weights = self.n, self.weights if rates is None else self.weights.clip(0)
        steps = (ranked - self.mean) / self.sigma
        # A point from elsewhere may lie far outside the distribution; its step is shortened (Hansen 2011).
        norms = np.linalg.norm(self.whitened(steps), axis=1).clip(1e-150)
        shortening = np.minimum(1, (np.sqrt(n) + 2 * n / (n + 2) + 1) / norms)
        steps, norms = steps * shortening[:, None], norms * shortening
        wanted = self.mean + mean_rate * self.sigma * weights.clip(0) @ steps
        margin = OUTSIDE * self.deviations
        mean = np.clip(wanted, np.minimum(-margin, self.mean), np.maximum(1 + margin, self.mean))
        shift, self.mean = (mean - self.mean) / self.sigma / mean_rate, mean
        self.generation += 1

        def faded(path: Array, rate: float, step: Array) -> Array:
            return np.asarray((1 - rate) * path + np.sqrt(rate * (2 - rate) * self.mu_eff) * step)

        self.path_sigma = faded(self.path_sigma, self.c_sigma, self.whitened(shift))  # 43
        length = np.linalg.norm(self.path_sigma) / self.expected_norm
        is_steady = length / np.sqrt(1 - (1 - self.c_sigma) ** (2 * self.generation)) < 1.4 + 2 / (n + 1)
        self.path_c = faded(self.path_c, self.c_c, is_steady * shift)  # 45
        active = np.where(weights < 0, weights * n / norms**2, weights)  # 46
        c_1, c_mu = rates or (self.c_1, self.c_mu)
        kept = 1 - c_1 * (1 - (not is_steady) * self.c_c * (2 - self.c_c)) - c_mu * weights.sum()
        self.covariance = (
            kept * self.covariance + c_1 * np.outer(self.path_c, self.path_c) + c_mu * (steps.T * active) @ steps
        )
        self.sigma *= np.exp(min(1, self.c_sigma / self.damping * (length - 1)))  # 44
        self.sigma *= min(1, 0.6 / self.deviations.max())
        self._keep_bounds_in_reach()

    def _keep_bounds_in_reach(self) -> None:
        """A shrinking distribution would leave its mean ever more deviations outside, and never sample inside again."""
        outside = max(1, ((self.mean < 0) | (self.mean > 1)).sum())
        margin = -ndtri(INSIDE_SHARE / outside) * self.deviations
        self.mean = self.mean.clip(-margin, 1 + margin)

    def widen(self, least: Array) -> None:
        """Raises the variables' deviations to these, and renews the decomposition."""
        self.covariance += np.diag(((least / self.sigma) ** 2 - self.covariance.diagonal()).clip(0))
        variances, self.basis = np.linalg.eigh(self.covariance)
        self.lengths = np.sqrt(variances.clip(1e-18 * variances.max()))
