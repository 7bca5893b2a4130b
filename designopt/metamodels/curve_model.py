"""A Gaussian process for the many samples of a curve, or for many residuals. All share one kernel and one amplitude.

A fit thus costs one factorisation for each step of the likelihood, however many samples there are. The samples that
vary most decide the kernel, and the result does not depend on the basis in which they are given.

The kernel is that of `kernels.py`, with other noise. Beside a constant term, there is one that grows with how far a
result's curve is from the centre's. A call that has gone wild, as near a pole, then hardly bends the model.
"""

import numpy as np

import designopt.metamodels.kernels as kernels
from designopt.arrays import TINY, Array
from designopt.metamodels.base import TrainingSet
from designopt.metamodels.gaussian_process import GaussianProcessModel, LocalGP
from designopt.metamodels.kernels import SumKernel
from designopt.metamodels.likelihood import COLD_ITERATIONS, WARM_ITERATIONS, KernelTerms, OutputFit, fit_joint_weights

POINTS_PER_VARIABLE = 4  # in a model of residuals. More would lie too far off to help
PLANE_FLOOR = 100  # of a plane's weights over any curved term's. A few results cannot tell those apart
NOISE_POWER = 3  # of the distance between two curves, in the noise variance
AXES_POWER, MAX_CONDITION = 0.25, 1e3  # of the Hessian that shapes a model; its own shape would be too narrow


def gauss_newton_axes(hessian: Array) -> Array:
    """Return the axes, with determinant 1, in which residuals with this Gauss-Newton Hessian are best modelled."""
    curvatures, directions = np.linalg.eigh(hessian)
    logs = np.log(curvatures.clip(curvatures[-1] / MAX_CONDITION + TINY))
    return np.asarray((directions * np.exp(-AXES_POWER * (logs - logs.mean()))) @ directions.T)


class CurveGP:
    """Fits the Gaussian process. The kernel's weights start from those of the previous fit."""

    def __init__(self) -> None:
        self._weights: Array | None = None

    def fit(self, data: TrainingSet) -> "CurveModel":
        """Return a model of the training set, whose values are the samples."""
        kernel, offsets = SumKernel(data, has_narrow_terms=False), data.values - data.origins
        terms, is_used = _kernel_terms(kernel, offsets)
        is_plane = np.isin(np.flatnonzero(is_used), [kernels.CONSTANT, kernels.LINEAR])
        is_curved = ~is_plane & ~np.isin(np.flatnonzero(is_used), range(kernel.n_weights)[kernel.noise_slice])

        def favour_a_plane(weights: Array) -> Array:
            return np.asarray(np.maximum(weights, is_plane * PLANE_FLOOR * weights[is_curved].max()))

        start = terms.initial_weights if self._weights is None else self._weights
        n_steps = COLD_ITERATIONS if self._weights is None else WARM_ITERATIONS
        fits, self._weights = fit_joint_weights(terms, offsets, start, favour_a_plane, n_steps)
        return CurveModel(kernel, fits, is_used)


def _kernel_terms(kernel: SumKernel, offsets: Array) -> tuple[KernelTerms, Array]:
    """Return the kernel terms to be fitted, and a mask of the kernel's weights that they use."""
    terms, is_used = LocalGP().terms(kernel)
    distances = np.linalg.norm(offsets / (np.abs(offsets).max() or 1), axis=1)
    terms.matrices[-1] = np.diag((distances / (np.median(distances) or 1)).clip(max=1e10) ** NOISE_POWER)
    is_used[[kernels.SPHERICAL, kernel.noise_slice.start + 1]] = False
    matrices = terms.matrices[is_used[: len(terms.matrices)]]
    return KernelTerms(matrices, terms.features, terms.initial_weights[is_used], terms.shrinkage[is_used]), is_used


class CurveModel(GaussianProcessModel):
    """The posterior. The standard deviations of all samples are multiples of one function."""

    def __init__(self, kernel: SumKernel, fits: dict[int, OutputFit], is_used: Array) -> None:
        super().__init__(kernel, fits, is_used)
        self._factor = fits[0].inverse_factor if fits else np.zeros((0, len(kernel.z)))

    def predict_with_std(self, points: Array) -> tuple[Array, Array]:
        [covariances] = self._kernel.covariances(self._weights[:1], points)
        [variances] = self._kernel.variances(self._weights[:1], points)
        variances -= ((covariances @ self._factor.T) ** 2).sum(axis=1)
        return self.predict(points), np.outer(np.sqrt(variances.clip(0)), self._amplitudes)

    @property
    def log_likelihood(self) -> float:
        """Return the log marginal likelihood, up to a constant. The samples count as one output."""
        return self._fits[0].log_likelihood if self._fits else 0.0

    def gradient_weights(self) -> tuple[Array, Array]:
        """Return how the gradients at the centre follow from the training values, and how uncertain they are.

        The first matrix (d, n) times any sample's offsets from its origin is that sample's gradient. The second (d, d)
        is the gradients' covariance, summed over the samples.
        """
        prior, slopes = self._kernel.gradient_covariances(self._weights[0])
        whitened = slopes @ self._factor.T
        return whitened @ self._factor, (prior - whitened @ whitened.T) * (self._amplitudes**2).sum()
