"""Weighing the parts of a kernel, and choosing a warp, by how well they explain one output."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from designopt.arrays import Array
from designopt.metamodels.base import FitError
from designopt.metamodels.warps import candidate_bends, warp

JITTER = 1e-13  # on a unit diagonal
LEAST_FREEDOM, LEAST_IF_DOUBTED = 0.02, 0.003  # every part keeps this much of a degree of freedom, to come back from
WARP_DOUBT = 2.0  # the log-likelihood that a warp must gain


@dataclass(frozen=True)
class Candidates:
    """The terms of which the kernel matrix is a weighted sum: the matrices, then each feature's outer product."""

    matrices: Array
    features: Array
    first_weights: Array
    doubts: Array  # how many times better than chance a term must explain the data, for its weight to grow

    def kernel(self, weights: Array) -> Array:
        of_matrices, of_features = np.split(weights, [len(self.matrices)])
        return np.asarray(np.tensordot(of_matrices, self.matrices, 1) + (self.features * of_features) @ self.features.T)

    def traces(self, factor: Array) -> Array:
        """Of each term, between this matrix and its transpose."""
        flat = self.matrices.reshape(len(self.matrices), -1)
        return np.r_[flat @ (factor.T @ factor).ravel(), ((factor @ self.features) ** 2).sum(axis=0)]


@dataclass(frozen=True)
class Fit:
    weights: Array
    choice: int  # among the candidate bends
    bend: float
    coefficients: Array
    root: Array  # of the inverse: its transpose times itself is the inverse kernel matrix


def fit_output(candidates: Candidates, offsets: Array, last: Fit | None) -> Fit:
    """A few fixed-point steps (MacKay 1992) from the last fit's weights; the next fit goes on from these."""
    count, least = len(offsets), np.where(candidates.doubts > 1, LEAST_IF_DOUBTED, LEAST_FREEDOM)
    bends = candidate_bends(offsets)
    warped = warp(offsets[:, None], bends)
    sizes = np.abs(warped).max(axis=0)
    stretch = np.log1p(bends * offsets[:, None]).sum(axis=0) + count * np.log(sizes)
    stretch += WARP_DOUBT * (bends != 0)
    warped = warped / sizes
    weights, choice = (last.weights, last.choice) if last else (candidates.first_weights, 0)
    for remaining in range(3 if last else 8, -1, -1):
        root = _inverse_root(candidates.kernel(weights))
        misfits = ((root @ warped) ** 2).sum(axis=0)
        choice = int(np.argmin(count / 2 * np.log(misfits) + stretch)) if remaining else choice
        coefficients = root.T @ (root @ warped[:, choice])
        variance = misfits[choice] / count
        if not remaining:
            break
        explained = candidates.traces(coefficients[None]).clip(0) / variance
        traces = candidates.traces(root).clip(1e-200)
        change = explained / traces / candidates.doubts
        weights = np.maximum(weights * change.clip(0.1, 30), np.minimum(least / traces, 100 * weights))
        weights = (weights / weights.max()).clip(1e-40)
    scale = variance * sizes[choice] ** 2
    return Fit(weights * scale, choice, bends[choice], coefficients * sizes[choice] / scale, root / np.sqrt(scale))


def _inverse_root(kernel: Array) -> Array:
    scale = 1 / np.sqrt(kernel.diagonal())
    scaled = kernel * scale * scale[:, None]
    for jitter in JITTER * 100.0 ** np.arange(6):
        np.fill_diagonal(scaled, 1 + jitter)
        lower, failed = lapack.dpotrf(scaled, lower=True)
        if not failed and np.isfinite(lower[-1, -1]):
            return np.asarray(lapack.dtrtri(lower, lower=True, overwrite_c=True)[0] * scale)
    raise FitError("the kernel matrix is not positive definite")
