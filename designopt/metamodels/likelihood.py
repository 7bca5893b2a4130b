"""Weighing the parts of a kernel, and choosing a warp, by how well they explain each output."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from designopt.arrays import Array
from designopt.metamodels.base import FitError
from designopt.metamodels.warps import candidate_bends, warp

JITTER = 1e-13  # on a unit diagonal
LEAST_FREEDOM, LEAST_IF_DOUBTED = 0.02, 0.003  # every part keeps this much of a degree of freedom, to come back from
WARP_DOUBT = 2.0  # the log-likelihood that a warp must gain
FIRST_ROUNDS, ROUNDS = 9, 3  # factorisations of an output's kernel, in its first fit and in later ones
MOST_FACTORISATIONS = 40  # in one fit, unless there are more outputs than that


@dataclass(frozen=True)
class Candidates:
    """The terms of which a kernel matrix is a weighted sum: the matrices, then each feature's outer product.

    All outputs share them, so each pass over them serves all at once.
    """

    matrices: Array
    features: Array
    first_weights: Array
    doubts: Array  # how many times better than chance a term must explain the data, for its weight to grow

    def kernels(self, weights: Array) -> Array:
        count, size = self.matrices.shape[:2]
        kernels = (weights[:, :count] @ self.matrices.reshape(count, -1)).reshape(-1, size, size)
        for kernel, scaled in zip(kernels, self.features * np.sqrt(weights[:, None, count:]), strict=True):
            kernel += scaled @ scaled.T
        return np.asarray(kernels)

    def explained(self, coefficients: Array) -> Array:
        """Each term's quadratic form with each row."""
        count, size = self.matrices.shape[:2]
        products = (self.matrices.reshape(-1, size) @ coefficients.T).reshape(count, size, -1)
        return np.hstack([np.einsum("mnk,kn->km", products, coefficients), (coefficients @ self.features) ** 2])

    def traces(self, roots: list[Array]) -> Array:
        """Of each term, between each of these matrices and its transpose."""
        inverses = np.array([(root.T @ root).ravel() for root in roots])
        of_features = [((root @ self.features) ** 2).sum(axis=0) for root in roots]
        return np.hstack([inverses @ self.matrices.reshape(len(self.matrices), -1).T, of_features])


@dataclass(frozen=True)
class Fit:
    """In the output's own unit, less its origin."""

    weights: Array  # over the square of `unit`, which might overflow
    unit: float
    bend: float
    coefficients: Array
    root: Array  # of the inverse: its transpose times itself is the inverse kernel matrix
    evidence: float  # the log-likelihood, but for a constant


class _Output:
    """One output under each of the candidate warps."""

    def __init__(self, offsets: Array) -> None:
        self._unit = float(np.abs(offsets).max())
        offsets = offsets / self._unit
        self._bends = candidate_bends(offsets)
        warped = warp(offsets[:, None], self._bends)
        self._sizes = np.abs(warped).max(axis=0)
        self._stretch = np.log1p(self._bends * offsets[:, None]).sum(axis=0) + len(offsets) * np.log(self._sizes)
        self._stretch += WARP_DOUBT * (self._bends != 0)
        self._warped = warped / self._sizes

    def fit(self, weights: Array, root: Array) -> tuple[Fit, Array]:
        """With the likeliest warp. Also the coefficients, over the signal's deviation."""
        whitened, count = root @ self._warped, len(root)
        misfits = (whitened**2).sum(axis=0)
        costs = count / 2 * np.log(misfits) + self._stretch
        choice = int(costs.argmin())
        evidence = float(np.log(root.diagonal()).sum() - costs[choice])
        deviation = np.sqrt(misfits[choice] / count)
        coefficients, unit = root.T @ whitened[:, choice] / deviation, self._unit * self._sizes[choice] * deviation
        return Fit(weights, unit, self._bends[choice] / self._unit, coefficients * unit, root, evidence), coefficients


class Likelihood:
    """A few fixed-point steps (MacKay 1992) in each fit. The next fit goes on from their weights."""

    def __init__(self) -> None:
        self._weights: dict[int, Array] = {}

    def fit(self, candidates: Candidates, offsets: Array) -> dict[int, Fit]:
        """By output. A constant one has none."""
        varies = np.ptp(offsets, axis=0) > 1e-14 * np.abs(offsets).max(axis=0)
        outputs = {k: _Output(offsets[:, k]) for k in np.flatnonzero(varies).tolist()}
        usual = int(np.clip(MOST_FACTORISATIONS // max(len(outputs), 1), 1, ROUNDS))
        rounds = {k: FIRST_ROUNDS if k not in self._weights else usual if k else ROUNDS for k in outputs}
        least, fits = np.where(candidates.doubts > 1, LEAST_IF_DOUBTED, LEAST_FREEDOM), dict[int, Fit]()
        for turn in range(max(rounds.values(), default=0)):
            due = [k for k in outputs if rounds[k] > turn]
            weights = np.array([self._weights.pop(k, candidates.first_weights) for k in due])
            roots = [_inverse_root(kernel) for kernel in candidates.kernels(weights)]
            found = [outputs[k].fit(*own) for k, *own in zip(due, weights, roots, strict=True)]
            fits |= {k: fit for k, (fit, _) in zip(due, found, strict=True)}
            traces = candidates.traces(roots).clip(1e-200)
            change = candidates.explained(np.array([each for _, each in found])) / traces / candidates.doubts
            weights = np.maximum(weights * change.clip(0.1, 30), np.minimum(least / traces, 100 * weights))
            self._weights |= zip(due, (weights / weights.max(axis=1, keepdims=True)).clip(1e-40), strict=True)
        return fits


def _inverse_root(kernel: Array) -> Array:
    """It overwrites the kernel."""
    scale = 1 / np.sqrt(kernel.diagonal())
    kernel *= scale
    kernel *= scale[:, None]
    for jitter in JITTER * 100.0 ** np.arange(6):
        kernel.flat[:: len(kernel) + 1] = 1 + jitter
        lower, failed = lapack.dpotrf(kernel.T, lower=True)
        if not failed and np.isfinite(lower[-1, -1]):
            return np.asarray(lapack.dtrtri(lower, lower=True, overwrite_c=True)[0] * scale)
    raise FitError("the kernel matrix is not positive definite")
