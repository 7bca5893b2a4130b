"""The default metamodel: a local Gaussian process (GP) whose kernel is a weighted sum of terms.

The terms are polynomials up to degree two, radial kernels (Gaussian and Matérn), one-dimensional Cauchy kernels (an
additive one, and a narrow one per variable) and noise. Each output gets its own weights and its own logarithmic warp,
both by maximum marginal likelihood. The terms that belong to a single variable are so many that some would fit by
chance. Those start with a small weight, and have a shrinkage above 1, which is a prior against them.

`z` is the training set's local coordinates, and `u` is each variable's offset from the centre divided by its spread. In
array shapes, d is the number of variables, k the number of outputs and m the number of query points.
"""

import numpy as np
from scipy.spatial.distance import cdist

import designopt.metamodels.kernels as kernels
from designopt.arrays import Array
from designopt.metamodels.base import Model, TrainingSet
from designopt.metamodels.kernels import ADDITIVE_WIDTH, NARROW_WIDTH, SumKernel, cauchy, cauchy_slope
from designopt.metamodels.likelihood import KernelTerms, LikelihoodMaximiser, OutputFit
from designopt.metamodels.warps import Warps

INITIAL_NOISE_WEIGHT, INITIAL_PER_VARIABLE_WEIGHT = 1e-6, 1e-4
NARROW_SHRINKAGE, FEATURE_SHRINKAGE = 1.5, 3.0
LINEAR_TOLERANCE, UNUSED_WEIGHT = 1e-7, 1e-10


def _linear_outputs(points: Array, values: Array) -> list[int]:
    """Return the columns of `values` that a plane fits exactly, given more points than determine one."""
    if len(points) < points.shape[1] + 2:
        return []
    basis = np.linalg.qr(np.column_stack([np.ones(len(points)), points]))[0]
    residuals = np.abs(values - basis @ (basis.T @ values)).max(axis=0)
    return [int(k) for k in np.flatnonzero(residuals < LINEAR_TOLERANCE * np.ptp(values, axis=0))]


class LocalGP:
    """Fits the local Gaussian process. The noise may grow with the distance from the centre."""

    _n_noise_terms = len(kernels.NOISE_POWERS)

    def __init__(self) -> None:
        self._maximiser = LikelihoodMaximiser()

    def fit(self, data: TrainingSet) -> "GaussianProcessModel":
        """Return a model of the training set. The kernel weights start from those of the previous fit."""
        kernel = SumKernel(data)
        terms, is_used = self.terms(kernel)
        offsets = data.values - data.origins
        # Among so many terms, the iteration would take long to find that one alone fits exactly.
        is_affine = np.isin(np.arange(is_used.sum()), [kernels.CONSTANT, kernels.LINEAR])
        for k in _linear_outputs(kernel.z, offsets):
            self._maximiser.start_from(k, np.where(is_affine, 1, UNUSED_WEIGHT * terms.initial_weights))
        return GaussianProcessModel(kernel, self._maximiser.fit(terms, offsets), is_used)

    def terms(self, kernel: SumKernel) -> tuple[KernelTerms, Array]:
        """Return the kernel terms to be fitted, and a mask of the kernel's weights that they use."""
        points, size = kernel.training_set.points, kernel.n_weights
        initial, shrinkage, is_used = np.full(size, INITIAL_PER_VARIABLE_WEIGHT), np.ones(size), np.ones(size, bool)
        initial[: kernels.N_SHARED], initial[kernel.noise_slice] = kernels.INITIAL_WEIGHTS, INITIAL_NOISE_WEIGHT
        shrinkage[kernel.narrow_slice], shrinkage[kernel.feature_slice] = NARROW_SHRINKAGE, FEATURE_SHRINKAGE
        is_used[kernel.noise_slice][self._n_noise_terms :] = False
        matrices = np.concatenate([kernel.terms(points), kernel.noise_terms()[: self._n_noise_terms]])
        return KernelTerms(matrices, kernel.features(points), initial[is_used], shrinkage[is_used]), is_used


class HomoscedasticGP(LocalGP):
    """The same Gaussian process with equal noise at every point, for predictions far from the centre."""

    _n_noise_terms = 1

    def fit(self, data: TrainingSet) -> "GaussianProcessModel":
        """Return a model of the training set. No later fit will refine the weights, so it is fitted twice."""
        super().fit(data)
        return super().fit(data)


class GaussianProcessModel(Model):
    """The posterior of the Gaussian process, with analytic gradients and Hessian.

    The polynomial kernel terms are collapsed into polynomial coefficients in z and u. The other terms keep one
    coefficient for each training point, and one more at the centre, which makes them vanish there.
    """

    def __init__(self, kernel: SumKernel, fits: dict[int, OutputFit], is_used: Array) -> None:
        """Combine the `fits`, which are by output index. An output without a fit is constant."""
        data = self.training_set = kernel.training_set
        self._kernel, self._fits = kernel, fits
        z, u, n_outputs = kernel.z, kernel.u, len(self.training_set.origins)
        weights, coefficients = np.zeros((kernel.n_weights, n_outputs)), np.zeros((len(z), n_outputs))
        self._amplitudes, warp_parameters = np.zeros(n_outputs), np.zeros(n_outputs)
        constants = self.training_set.values[0] - self.training_set.origins
        for k, fit in fits.items():
            weights[is_used, k], coefficients[:, k] = fit.weights, fit.coefficients
            self._amplitudes[k], warp_parameters[k], constants[k] = fit.amplitude, fit.warp_parameter, 0.0
        self._weights, self.warps = weights.T, Warps(self.training_set.origins, warp_parameters)

        terms = weights[kernel.term_slice, None] * coefficients  # (terms, training points, outputs)
        self._z_slopes = z.T @ terms[kernels.LINEAR]
        self._z_quadratic = (z.T * terms[kernels.QUADRATIC].T[:, None, :]) @ z
        self._z_quadratic += ((z**2).sum(axis=1) @ terms[kernels.SPHERICAL])[:, None, None] * np.eye(z.shape[1])
        per_variable = weights[kernel.feature_slice] * (kernel.features(self.training_set.points).T @ coefficients)
        self._u_slopes, self._u_squares = np.split(per_variable, 2)
        self._u_squares += u.T**2 @ terms[kernels.SQUARES] / u.shape[1]
        anchored = np.concatenate([terms, -terms.sum(axis=1, keepdims=True)], axis=1)
        self._radial, self._narrow = anchored[kernels.RADIAL], anchored[kernel.narrow_slice]
        self._additive = anchored[kernels.ADDITIVE] / u.shape[1]
        self._z, self._u = kernels.with_origin(z), kernels.with_origin(u)
        self._intercept = np.zeros(n_outputs)  # `predict` reads it in the next line
        self._intercept = terms[kernels.CONSTANT].sum(axis=0) + constants - self.predict(data.centre[None])[0]

    def predict(self, points: Array) -> Array:
        """Return the posterior means of the warped outputs, shape (m, k)."""
        z, u = self._kernel.coordinates(points)
        total = self._intercept + z @ self._z_slopes + ((z @ self._z_quadratic) * z).sum(axis=2).T
        total += u @ self._u_slopes + u**2 @ self._u_squares
        total += (kernels.radial(cdist(z, self._z, "sqeuclidean")) @ self._radial).sum(axis=0)
        additive = np.zeros((len(u), len(self._u)))
        for k, squares in enumerate(kernels.squared_differences(u, self._u)):
            additive += cauchy(squares, ADDITIVE_WIDTH)
            if len(self._narrow):
                total += cauchy(squares, NARROW_WIDTH) @ self._narrow[k]
        return np.asarray(total + additive @ self._additive)

    def linearise(self, point: Array) -> tuple[Array, Array]:
        """Return the posterior means at one point (k,) and their gradients (k, d)."""
        z, u = self._kernel.coordinates(point)
        qz, dz, du = self._z_quadratic @ z, z - self._z, (u - self._u).T
        squares = (dz**2).sum(axis=1)
        values = self._intercept + z @ self._z_slopes + qz @ z + u @ self._u_slopes + u**2 @ self._u_squares
        values += kernels.radial(squares).ravel() @ self._radial.reshape(-1, len(values))
        values += cauchy(du**2, ADDITIVE_WIDTH).sum(axis=0) @ self._additive
        radial_slopes = (kernels.radial_slopes(squares)[..., None] * self._radial).sum(axis=0)
        grad_z = self._z_slopes.T + 2 * qz - radial_slopes.T @ dz
        grad_u = self._u_slopes + 2 * self._u_squares * u[:, None] + cauchy_slope(du, ADDITIVE_WIDTH) @ self._additive
        if len(self._narrow):
            values += cauchy(du**2, NARROW_WIDTH).ravel() @ self._narrow.reshape(-1, len(values))
            grad_u += (cauchy_slope(du, NARROW_WIDTH)[:, None] @ self._narrow)[:, 0]
        return values, grad_z @ self.training_set.to_local + grad_u.T * self._kernel.to_u

    def predict_with_std(self, points: Array) -> tuple[Array, Array]:
        """Return the posterior means and standard deviations, both (m, k). The deviations exclude the noise."""
        variances = self._kernel.variances(self._weights, points)
        covariances = self._kernel.covariances(self._weights, points)
        for k, fit in self._fits.items():
            variances[k] -= ((covariances[k] @ fit.inverse_factor.T) ** 2).sum(axis=1)
        return self.predict(points), np.sqrt(variances.T.clip(0)) * self._amplitudes

    @property
    def log_likelihood(self) -> float:
        """Return the log marginal likelihood of all outputs, up to a constant. It compares models of equal values."""
        return sum(fit.log_likelihood for fit in self._fits.values())

    @property
    def noise(self) -> Array:
        """Return the standard deviation of each output's noise at the centre, shape (k,)."""
        return np.asarray(np.sqrt(self._weights[:, self._kernel.noise_slice.start]) * self._amplitudes)

    def hessian(self, weights: Array) -> Array:
        """Return the (d, d) Hessian in z of a weighted sum of the outputs, at the centre.

        The narrow kernels are left out, because they say nothing about the shape of the region as a whole.
        """
        z, u, width_squared = self._z, self._u, ADDITIVE_WIDTH**2
        squares = (z**2).sum(axis=1)
        gaussian, matern = self._radial @ weights * kernels.radial_slopes(squares)
        outer = gaussian / kernels.GAUSSIAN_WIDTH**2 + matern / (kernels.MATERN_WIDTH * np.sqrt(squares).clip(1e-12))
        hessian_z = 2 * np.tensordot(weights, self._z_quadratic, 1) + (z.T * outer) @ z
        hessian_z -= (gaussian + matern).sum() * np.eye(z.shape[1])
        additive = self._additive @ weights @ ((width_squared - 3 * u**2) / (u**2 + width_squared) ** 3)
        diagonal_u = 2 * self._u_squares @ weights - 2 * width_squared * additive
        z_to_u = np.linalg.inv(self.training_set.to_local) * self._kernel.to_u
        return np.asarray(hessian_z + (z_to_u * diagonal_u) @ z_to_u.T)
