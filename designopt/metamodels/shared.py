"""A Gaussian process whose outputs all share one kernel, so that hundreds of them cost little more than one."""

import numpy as np

from designopt.arrays import Array
from designopt.metamodels.base import Model, TrainingSet
from designopt.metamodels.gaussian_process import HomoscedasticGP
from designopt.metamodels.kernels import SumKernel
from designopt.metamodels.likelihood import fit_shared_weights
from designopt.metamodels.warps import Warps


class SharedKernelModel(Model):
    """The posterior with the kernel terms of `HomoscedasticGP`. Each output has its own warp and amplitude."""

    def __init__(self, data: TrainingSet) -> None:
        self.training_set, self._kernel, offsets = data, SumKernel(data), data.values - data.origins
        terms, is_used = HomoscedasticGP().terms(self._kernel)
        self._weights, self._factor = np.zeros((1, self._kernel.n_weights)), np.zeros((0, len(offsets)))
        self._coefficients, self._constants = np.zeros(offsets.shape), offsets[0].copy()
        self._amplitudes, parameters = np.zeros((2, offsets.shape[1]))
        for k, fit in fit_shared_weights(terms, offsets).items():
            self._weights[0, is_used], self._factor = fit.weights, fit.inverse_factor
            self._coefficients[:, k], self._constants[k] = fit.coefficients, 0
            self._amplitudes[k], parameters[k] = fit.amplitude, fit.warp_parameter
        self.warps = Warps(data.origins, parameters)

    @property
    def noise(self) -> Array:
        return np.asarray(np.sqrt(self._weights[0, self._kernel.noise_slice.start]) * self._amplitudes)

    def predict(self, points: Array) -> Array:
        return self.predict_with_std(points)[0]

    def predict_with_std(self, points: Array) -> tuple[Array, Array]:
        [covariances] = self._kernel.covariances(self._weights, points)
        variances = self._kernel.variances(self._weights, points)[0] - ((covariances @ self._factor.T) ** 2).sum(axis=1)
        return covariances @ self._coefficients + self._constants, np.outer(
            np.sqrt(variances.clip(0)), self._amplitudes
        )
