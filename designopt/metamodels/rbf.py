"""Radial basis functions on a quadratic trend, with noise; the data decide how much of each."""

import numpy as np
from scipy.spatial.distance import cdist

import designopt.metamodels.kernels as kernels
from designopt.arrays import Array
from designopt.metamodels.base import Model, Sample
from designopt.metamodels.kernels import (
    AXIAL,
    AXIAL_WIDTH,
    N_SHARED,
    NARROW_WIDTH,
    RADIAL,
    ROUGH_WIDTH,
    SMOOTH_WIDTH,
    Parts,
    bell,
)
from designopt.metamodels.likelihood import Candidates, Fit, Likelihood
from designopt.metamodels.warps import Warps

# There are so many terms for single variables that some would fit by chance. So they begin slight, and are doubted.
FIRST_NOISE, FIRST_SINGLE = 1e-6, 1e-4
NARROW_DOUBT, FEATURE_DOUBT = 1.5, 3.0


class Rbf:
    _noises = len(kernels.NOISE_POWERS)

    def __init__(self) -> None:
        self._likelihood = Likelihood()

    def fit(self, sample: Sample) -> "RbfModel":
        sample.require_finite()
        parts = Parts(sample)
        candidates, is_used = self._candidates(parts)
        return RbfModel(parts, self._likelihood.fit(candidates, sample.values - sample.origins), is_used)

    def _candidates(self, parts: Parts) -> tuple[Candidates, Array]:
        """And which of all the weights they have."""
        points = parts.sample.points
        first, doubts, is_used = (np.full(parts.n_weights, value) for value in (FIRST_SINGLE, 1.0, True))
        first[:N_SHARED], first[parts.of_noise] = kernels.FIRST_WEIGHTS, FIRST_NOISE
        doubts[parts.of_narrow], doubts[parts.of_features] = NARROW_DOUBT, FEATURE_DOUBT
        is_used[parts.of_noise][self._noises :] = False
        matrices = np.concatenate([parts.between(points), parts.noise()[: self._noises]])
        return Candidates(matrices, parts.features(points), first[is_used], doubts[is_used]), is_used


class Even(Rbf):
    """For use far from its centre: every point counts alike. It is fitted once, and so fitted to the end."""

    _noises = 1

    def fit(self, sample: Sample) -> "RbfModel":
        super().fit(sample)
        return super().fit(sample)


class RbfModel(Model):
    def __init__(self, parts: Parts, fits: dict[int, Fit], is_used: Array) -> None:
        """`fits` are by output; a constant output has none."""
        self.sample, self._parts, self._fits = parts.sample, parts, fits
        z, u = parts.z, parts.u
        units = self._units = np.zeros(len(parts.sample.origins))
        weights, coefficients = np.zeros((parts.n_weights, len(units))), np.zeros((len(z), len(units)))
        bends, constants = np.zeros(len(units)), self.sample.values[0] - self.sample.origins
        for k, fit in fits.items():
            weights[is_used, k], coefficients[:, k] = fit.weights, fit.coefficients
            units[k], bends[k], constants[k] = fit.unit, fit.bend, 0.0
        self._weights, self.warps = weights.T, Warps(self.sample.origins, bends)

        terms = weights[parts.of_parts, None] * coefficients  # (parts, training points, outputs)
        self._slopes = z.T @ terms[kernels.LINEAR]
        self._quadratic = (z.T * terms[kernels.QUADRATIC].T[:, None, :]) @ z
        self._quadratic += ((z**2).sum(axis=1) @ terms[kernels.BOWL])[:, None, None] * np.eye(z.shape[1])
        featured = weights[parts.of_features] * (parts.features(self.sample.points).T @ coefficients)
        self._own_slopes, self._squares = np.split(featured, 2)
        self._squares += u.T**2 @ terms[kernels.SQUARES] / u.shape[1]
        # Pinning the bells to the centre amounts to one more bell there.
        bells = np.concatenate([terms, -terms.sum(axis=1, keepdims=True)], axis=1)
        self._radial, self._axial, self._narrow = bells[RADIAL], bells[AXIAL] / u.shape[1], bells[parts.of_narrow]
        self._z, self._u = kernels.with_origin(z), kernels.with_origin(u)
        self._level = np.zeros(len(units))
        self._level = terms[kernels.CONSTANT].sum(axis=0) + constants - self.predict(self.sample.centre[None])[0]

    def predict(self, points: Array) -> Array:
        z, u = self._parts.coordinates(points)
        total = self._level + z @ self._slopes + ((z @ self._quadratic) * z).sum(axis=2).T
        total += u @ self._own_slopes + u**2 @ self._squares
        total += (kernels.radial(cdist(z, self._z, "sqeuclidean")) @ self._radial).sum(axis=0)
        wide = np.zeros((len(u), len(self._u)))
        for k, squares in enumerate(kernels.squares_by_variable(u, self._u)):
            wide += bell(squares, AXIAL_WIDTH)
            if len(self._narrow):
                total += bell(squares, NARROW_WIDTH) @ self._narrow[k]
        return np.asarray(total + wide @ self._axial)

    def linearise(self, point: Array) -> tuple[Array, Array]:
        z, u = self._parts.coordinates(point)
        bowl, apart, aside = self._quadratic @ z, z - self._z, (u - self._u).T
        squares = (apart**2).sum(axis=1)
        values = self._level + z @ self._slopes + bowl @ z + u @ self._own_slopes + u**2 @ self._squares
        values += kernels.radial(squares).ravel() @ self._radial.reshape(-1, len(bowl))
        values += bell(aside**2, AXIAL_WIDTH).sum(axis=0) @ self._axial
        pulls = (kernels.radial_slopes(squares)[..., None] * self._radial).sum(axis=0)
        by_z = self._slopes.T + 2 * bowl - pulls.T @ apart
        by_u = self._own_slopes + 2 * self._squares * u[:, None] + kernels.bell_slope(aside, AXIAL_WIDTH) @ self._axial
        if len(self._narrow):
            values += bell(aside**2, NARROW_WIDTH).ravel() @ self._narrow.reshape(-1, len(bowl))
            by_u += (kernels.bell_slope(aside, NARROW_WIDTH)[:, None] @ self._narrow)[:, 0]
        return values, by_z @ self.sample.to_local + by_u.T * self._parts.axis_scale

    def deviation(self, points: Array) -> Array:
        variances = self._parts.variances(self._weights, points)
        covariances = self._parts.covariances(self._weights, points)
        for k, fit in self._fits.items():
            variances[k] -= ((covariances[k] @ fit.root.T) ** 2).sum(axis=1)
        return np.asarray(np.sqrt(variances.T.clip(0)) * self._units)

    @property
    def evidence(self) -> float:
        """The log-likelihood, by which models of the same values compare."""
        return sum(fit.evidence for fit in self._fits.values())

    @property
    def noise(self) -> Array:
        """The standard deviation that no smooth part explains, at the centre."""
        return np.asarray(np.sqrt(self._weights[:, self._parts.of_noise.start]) * self._units)

    def curvature(self, weights: Array) -> Array:
        """Without the narrow bells, which say nothing of the region as a whole."""
        z, u, width = self._z, self._u, AXIAL_WIDTH**2
        squares = (z**2).sum(axis=1)
        smooth, rough = self._radial @ weights * kernels.radial_slopes(squares)
        bends = smooth / SMOOTH_WIDTH**2 + rough / (ROUGH_WIDTH * np.sqrt(squares).clip(1e-12))
        by_z = 2 * np.tensordot(weights, self._quadratic, 1) + (z.T * bends) @ z
        by_z -= (smooth + rough).sum() * np.eye(z.shape[1])
        bells = self._axial @ weights @ ((width - 3 * u**2) / (u**2 + width) ** 3)
        by_u = 2 * self._squares @ weights - 2 * width * bells
        to_u = np.linalg.inv(self.sample.to_local) * self._parts.axis_scale
        return np.asarray(by_z + (to_u * by_u) @ to_u.T)
