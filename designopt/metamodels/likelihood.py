"""Fitting a Gaussian process by maximum marginal likelihood: the weights of its kernel terms, and its output warp.

The kernel matrix of an output is K = Σ wᵢ Kᵢ. With α = K⁻¹y, the fixed-point update of MacKay (1992) multiplies each
weight wᵢ by αᵀKᵢα / tr(K⁻¹Kᵢ). The product wᵢ tr(K⁻¹Kᵢ) is the term's effective degrees of freedom (DOF). Every term
keeps a small minimum of those, so that its weight can grow again when later data call for it.

In array shapes, n is the number of training points.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from designopt.arrays import Array
from designopt.metamodels.base import FitError
from designopt.metamodels.warps import candidate_warps, warp

JITTER = 1e-13  # the first that is added to the unit diagonal of a kernel matrix
MIN_DOF, MIN_DOF_WITH_SHRINKAGE = 0.02, 0.003
WARP_PENALTY = 2.0  # the log-likelihood that a warp must gain over no warp
COLD_ITERATIONS, WARM_ITERATIONS = 9, 3  # in an output's first fit and in later ones; each is one factorisation
MAX_FACTORISATIONS = 40  # in a warm fit of all outputs, unless there are more outputs than that


@dataclass(frozen=True)
class KernelTerms:
    """The terms Kᵢ: first the full matrices, then the outer product of each feature column with itself.

    All outputs share the terms, so one pass over them serves all outputs. A term's weight grows only if its update
    factor exceeds its `shrinkage`. A shrinkage above 1 thus acts as a prior against that term.
    """

    matrices: Array  # (matrices, n, n)
    features: Array  # (n, features)
    initial_weights: Array  # (terms,)
    shrinkage: Array  # (terms,)

    def weighted_sums(self, weights: Array) -> Array:
        """Return the kernel matrix K for each row of weights, shape (outputs, n, n)."""
        count, size = self.matrices.shape[:2]
        kernels = (weights[:, :count] @ self.matrices.reshape(count, -1)).reshape(-1, size, size)
        for kernel, scaled in zip(kernels, self.features * np.sqrt(weights[:, None, count:]), strict=True):
            kernel += scaled @ scaled.T
        return np.asarray(kernels)

    def quadratic_forms(self, alphas: Array) -> Array:
        """Return αᵀKᵢα for each row α and each term i, shape (outputs, terms)."""
        count, size = self.matrices.shape[:2]
        products = (self.matrices.reshape(-1, size) @ alphas.T).reshape(count, size, -1)
        return np.hstack([np.einsum("mnk,kn->km", products, alphas), (alphas @ self.features) ** 2])

    def traces(self, factors: list[Array]) -> Array:
        """Return tr(K⁻¹Kᵢ) for each output and each term i, given each output's factor R with RᵀR = K⁻¹."""
        inverses = np.array([(factor.T @ factor).ravel() for factor in factors])
        feature_traces = [((factor @ self.features) ** 2).sum(axis=0) for factor in factors]
        return np.hstack([inverses @ self.matrices.reshape(len(self.matrices), -1).T, feature_traces])


@dataclass(frozen=True)
class OutputFit:
    """The Gaussian process of one output's warped offsets y from its origin, in that output's own unit.

    The prior covariance is `amplitude`² K. The amplitude is kept apart from the weights, as its square might overflow.
    """

    weights: Array
    amplitude: float
    warp_parameter: float
    coefficients: Array  # K⁻¹y
    inverse_factor: Array  # R, with RᵀR = K⁻¹
    log_likelihood: float  # up to a constant


class _WarpedOutput:
    """One output's training values under each candidate warp, scaled to a largest magnitude of 1.

    Each warp has a penalty on its log-likelihood: the log-Jacobian of the transformation, and `WARP_PENALTY`.
    """

    def __init__(self, offsets: Array) -> None:
        self._scale = float(np.abs(offsets).max())
        offsets = offsets / self._scale
        self._warps = candidate_warps(offsets)
        warped = warp(offsets[:, None], self._warps)
        self._sizes = np.abs(warped).max(axis=0)
        self._penalties = np.log1p(self._warps * offsets[:, None]).sum(axis=0) + len(offsets) * np.log(self._sizes)
        self._penalties += WARP_PENALTY * (self._warps != 0)
        self._warped = warped / self._sizes

    def fit(self, weights: Array, factor: Array) -> tuple[OutputFit, Array]:
        """Return the fit with the most likely warp, and its α for unit amplitude. `factor` is R with RᵀR = K⁻¹."""
        whitened, count = factor @ self._warped, len(factor)
        misfits = (whitened**2).sum(axis=0)
        costs = count / 2 * np.log(misfits) + self._penalties
        best = int(costs.argmin())
        log_likelihood = float(np.log(factor.diagonal()).sum() - costs[best])
        std = np.sqrt(misfits[best] / count)
        alpha, amplitude = factor.T @ whitened[:, best] / std, self._scale * self._sizes[best] * std
        parameter = self._warps[best] / self._scale
        return OutputFit(weights, amplitude, parameter, alpha * amplitude, factor, log_likelihood), alpha


class LikelihoodMaximiser:
    """Takes a few fixed-point steps in each fit. The next fit is warm-started from the weights that they reach."""

    def __init__(self) -> None:
        self._weights: dict[int, Array] = {}

    def start_from(self, k: int, weights: Array) -> None:
        """Set the weights from which the next fit of output k starts."""
        self._weights[k] = weights

    def fit(self, terms: KernelTerms, offsets: Array) -> dict[int, OutputFit]:
        """Return a fit for each column of `offsets` (n, outputs), by column index. Constant columns are left out."""
        outputs, fits = _varying_outputs(offsets), dict[int, OutputFit]()
        iterations = {k: self._iterations(k, len(outputs)) for k in outputs}
        for iteration in range(max(iterations.values(), default=0)):
            active, alphas = [k for k in outputs if iterations[k] > iteration], []
            weights = np.array([self._weights.pop(k, terms.initial_weights) for k in active])
            factors = [inverse_cholesky(kernel) for kernel in terms.weighted_sums(weights)]
            for k, output_weights, factor in zip(active, weights, factors, strict=True):
                fits[k], alpha = outputs[k].fit(output_weights, factor)
                alphas.append(alpha)
            weights = _next_weights(terms, weights, terms.quadratic_forms(np.array(alphas)), factors)
            self._weights |= zip(active, weights, strict=True)
        return fits

    def _iterations(self, k: int, n_outputs: int) -> int:
        """Return the number of steps for output k. Output 0, usually the objective, always gets all its steps."""
        if k not in self._weights:
            return COLD_ITERATIONS
        return WARM_ITERATIONS if k == 0 else int(np.clip(MAX_FACTORISATIONS // n_outputs, 1, WARM_ITERATIONS))


def fit_shared_weights(terms: KernelTerms, offsets: Array) -> dict[int, OutputFit]:
    """Return a fit for each column that varies, by column index. All have the weights that suit a sample of them."""
    outputs, weights = _varying_outputs(offsets), terms.initial_weights[None]
    sample = list(outputs.values())[:: 1 + len(outputs) // MAX_FACTORISATIONS]
    for _ in range(COLD_ITERATIONS if outputs else 0):
        factor = inverse_cholesky(terms.weighted_sums(weights)[0])
        alphas = np.array([output.fit(weights[0], factor)[1] for output in sample])
        weights = _next_weights(terms, weights, terms.quadratic_forms(alphas).mean(axis=0), [factor])
    factor = inverse_cholesky(terms.weighted_sums(weights)[0])
    return {k: output.fit(weights[0], factor)[0] for k, output in outputs.items()}


def fit_joint_weights(
    terms: KernelTerms, offsets: Array, weights: Array, adjust: Callable[[Array], Array], n_steps: int
) -> tuple[dict[int, OutputFit], Array]:
    """Return an unwarped fit for each column, and the weights from which to start the next time.

    The likelihood is that of columns with equal amplitudes, though each fit then gets its own. There are no fits if all
    offsets are zero. `adjust` is applied to the weights before each step.
    """
    scale, count = float(np.abs(offsets).max()), len(offsets)
    if not scale:
        return {}, weights
    for _ in range(n_steps):
        weights = adjust(weights)
        used, factor = weights, inverse_cholesky(terms.weighted_sums(weights[None])[0])
        whitened = factor @ (offsets / scale)
        alphas, variances = factor.T @ whitened, (whitened**2).mean(axis=0)
        products = alphas @ alphas.T / variances.sum()
        of_features = (terms.features * (products @ terms.features)).sum(axis=0)
        forms = np.r_[terms.matrices.reshape(len(terms.matrices), -1) @ products.ravel(), of_features]
        [weights] = _next_weights(terms, weights[None], forms[None], [factor])
    log_likelihood = float(np.log(factor.diagonal()).sum() - count * np.log(scale * np.sqrt(variances.sum())))
    amplitudes = scale * np.sqrt(variances)
    fits = [
        OutputFit(used, a, 0.0, scale * alpha, factor, log_likelihood)
        for a, alpha in zip(amplitudes, alphas.T, strict=True)
    ]
    return dict(enumerate(fits)), weights


def _varying_outputs(offsets: Array) -> dict[int, _WarpedOutput]:
    varies = np.ptp(offsets, axis=0) > 1e-14 * np.abs(offsets).max(axis=0)
    return {k: _WarpedOutput(offsets[:, k]) for k in np.flatnonzero(varies).tolist()}


def _next_weights(terms: KernelTerms, weights: Array, quadratic_forms: Array, factors: list[Array]) -> Array:
    """Return each row of weights after one fixed-point step, scaled to a largest weight of 1."""
    traces, min_dof = terms.traces(factors).clip(1e-200), np.where(terms.shrinkage > 1, MIN_DOF_WITH_SHRINKAGE, MIN_DOF)
    update = quadratic_forms / traces / terms.shrinkage
    weights = np.maximum(weights * update.clip(0.1, 30), np.minimum(min_dof / traces, 100 * weights))
    return np.asarray((weights / weights.max(axis=1, keepdims=True)).clip(1e-40))


def inverse_cholesky(kernel: Array) -> Array:
    """Return the triangular R with RᵀR = K⁻¹, adding as much jitter as needed. The argument is overwritten."""
    scale = 1 / np.sqrt(kernel.diagonal())
    kernel *= scale
    kernel *= scale[:, None]
    for jitter in JITTER * 100.0 ** np.arange(6):
        kernel.flat[:: len(kernel) + 1] = 1 + jitter
        lower, failed = lapack.dpotrf(kernel.T, lower=True)
        if not failed and np.isfinite(lower[-1, -1]):
            return np.asarray(lapack.dtrtri(lower, lower=True, overwrite_c=True)[0] * scale)
    raise FitError("the kernel matrix is not positive definite")
