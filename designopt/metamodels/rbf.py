"""Radial basis functions on a quadratic trend, with noise; the data decide how much of each."""

from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from designopt.arrays import Array
from designopt.metamodels import kernels
from designopt.metamodels.base import Model, Sample
from designopt.metamodels.kernels import AXIAL, AXIAL_WIDTH, N_PARTS, RADIAL, ROUGH_WIDTH, SMOOTH_WIDTH, Parts
from designopt.metamodels.likelihood import Fit, fit_output
from designopt.metamodels.warps import Warps


class Rbf:
    def __init__(self) -> None:
        self._last: dict[int, Fit] = {}

    def fit(self, sample: Sample) -> "RbfModel":
        sample.require_finite()
        parts = Parts(sample)
        matrices = np.concatenate([parts.between(sample.points), parts.noise()])
        offsets = sample.values - sample.origins
        units = np.abs(offsets).max(axis=0)  # so that no square of a value can overflow
        fits: list[Fit | None] = []
        for k, (column, unit) in enumerate(zip(offsets.T, units, strict=True)):
            if np.ptp(column) <= 1e-14 * unit:
                fits.append(None)
                continue
            fit = fit_output(matrices, kernels.FIRST_WEIGHTS, column / unit, self._last.pop(k, None))
            self._last[k] = replace(fit, weights=fit.weights / fit.weights.max())
            fits.append(fit)
        return RbfModel(parts, fits, units)


class RbfModel(Model):
    """A constant output has no fit."""

    def __init__(self, parts: Parts, fits: list[Fit | None], units: Array) -> None:
        self.sample, self._parts, self._fits, self._units = parts.sample, parts, fits, units
        bends = [fit.bend / unit if fit else 0.0 for fit, unit in zip(fits, units, strict=True)]
        self.warps = Warps(self.sample.origins, np.array(bends))
        z, u = parts.z, parts.u
        # (parts, training points, outputs)
        terms = np.zeros((N_PARTS, len(z), len(fits)))
        for k, fit in enumerate(fits):
            if fit:
                terms[:, :, k] = np.outer(fit.weights[:N_PARTS], fit.coefficients * units[k])
        self._slopes = z.T @ terms[kernels.LINEAR]
        self._quadratic = (z.T * terms[kernels.QUADRATIC].T[:, None, :]) @ z
        self._quadratic += ((z**2).sum(axis=1) @ terms[kernels.BOWL])[:, None, None] * np.eye(z.shape[1])
        self._squares = u.T**2 @ terms[kernels.SQUARES] / u.shape[1]
        # Pinning the bells to the centre amounts to one more bell there.
        bells = np.concatenate([terms, -terms.sum(axis=1, keepdims=True)], axis=1)
        self._radial, self._axial = bells[RADIAL], bells[AXIAL]
        self._z, self._u = kernels.with_origin(z), kernels.with_origin(u)
        self._level = np.zeros(len(fits))
        constants = np.where([fit is None for fit in fits], self.sample.values[0] - self.sample.origins, 0.0)
        self._level = terms[kernels.CONSTANT].sum(axis=0) + constants - self.predict(self.sample.centre[None])[0]

    def predict(self, points: Array) -> Array:
        z, u = self._parts.coordinates(points)
        trend = self._level + z @ self._slopes + ((z @ self._quadratic) * z).sum(axis=2).T + u**2 @ self._squares
        bells = (kernels.radial(cdist(z, self._z, "sqeuclidean")) @ self._radial).sum(axis=0)
        return np.asarray(trend + bells + kernels.axial(u, self._u) @ self._axial)

    def linearise(self, point: Array) -> tuple[Array, Array]:
        z, u = self._parts.coordinates(point)
        bowl, apart, aside = self._quadratic @ z, z - self._z, u - self._u
        squares, inverse = (apart**2).sum(axis=1), 1 / (aside**2 + AXIAL_WIDTH**2)
        radial = self._radial.reshape(-1, len(bowl))
        values = self._level + z @ self._slopes + bowl @ z + u**2 @ self._squares
        values += kernels.radial(squares).ravel() @ radial - (aside**2 * inverse).mean(axis=1) @ self._axial
        pulls = (kernels.radial_slopes(squares)[..., None] * self._radial).sum(axis=0)
        by_z = self._slopes.T + 2 * bowl - pulls.T @ apart
        by_u = 2 * self._squares.T * u - 2 * AXIAL_WIDTH**2 / len(u) * self._axial.T @ (aside * inverse**2)
        return values, by_z @ self.sample.to_local + by_u * self._parts.axis_scale

    def deviation(self, points: Array) -> Array:
        between, own = self._parts.between(points), self._parts.at(points)
        variances = np.zeros((len(points), len(self._fits)))
        for k, fit in enumerate(self._fits):
            if fit:
                known = np.tensordot(fit.weights[:N_PARTS], between, 1) @ fit.root.T
                variances[:, k] = fit.weights[:N_PARTS] @ own - (known**2).sum(axis=1)
        return np.asarray(np.sqrt(variances.clip(0)) * self._units)

    def curvature(self, weights: Array) -> Array:
        z, u, width = self._z, self._u, AXIAL_WIDTH**2
        squares = (z**2).sum(axis=1)
        smooth, rough = self._radial @ weights * kernels.radial_slopes(squares)
        bends = smooth / SMOOTH_WIDTH**2 + rough / (ROUGH_WIDTH * np.sqrt(squares).clip(1e-12))
        by_z = 2 * np.tensordot(weights, self._quadratic, 1) + (z.T * bends) @ z
        by_z -= (smooth + rough).sum() * np.eye(z.shape[1])
        bells = self._axial @ weights @ ((width - 3 * u**2) / (u**2 + width) ** 3)
        by_u = 2 * self._squares @ weights - 2 * width / u.shape[1] * bells
        to_u = np.linalg.inv(self.sample.to_local) * self._parts.axis_scale
        return np.asarray(by_z + (to_u * by_u) @ to_u.T)
