"""Weighing the parts of a kernel, and choosing a warp, by how well they explain one output."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from designopt.arrays import Array
from designopt.knobs import K
from designopt.metamodels.base import FitError
from designopt.metamodels.warps import candidate_bends, warp

JITTER = K("jitter", 1e-13)  # on a unit diagonal
LEAST_FREEDOM = K(
    "floor", 0.02
)  # every part keeps this much of a degree of freedom, so that it can come back
NOISE_DOUBT = K("doubt", 0.2)  # degrees of freedom that noise must earn before it is believed


@dataclass(frozen=True)
class Fit:
    weights: Array  # of the parts, then of the kinds of noise
    choice: int  # among the candidate bends
    bend: float
    coefficients: Array
    root: Array  # of the inverse: its transpose times itself is the inverse kernel matrix


def fit_output(parts: Array, noise: Array, offsets: Array, last: Fit | None) -> Fit:
    """A few fixed-point steps (MacKay 1992) from the last fit's weights; the next fit goes on from these."""
    count, flat = len(offsets), parts.reshape(len(parts), -1)
    bends = candidate_bends(offsets)
    warped = warp(offsets[:, None], bends)
    sizes = np.abs(warped).max(axis=0)
    stretch = np.log1p(bends * offsets[:, None]).sum(axis=0) + count * np.log(sizes)
    stretch[1:] += K("warpdoubt", 2.0)
    if K("nowarp", 0):
        stretch[1:] += 1e9
    warped = warped / sizes
    weights = (
        last.weights
        if last
        else np.r_[
            np.ones(len(parts))
            * K("w0", [1e-3, 1, 1, 0.1, 0.1, 1, 0.03, 3e-3, 0.01, 0.01, 0.01][: len(parts)]),
            np.full(len(noise), 1e-6),
        ]
    )
    choice = last.choice if last else 0
    doubt = np.r_[np.zeros(len(parts)), np.full(len(noise), NOISE_DOUBT)]
    for remaining in range(K("iters", 3) if last else 8, -1, -1):
        root = _inverse_root(
            (weights[: len(parts)] @ flat).reshape(count, count), weights[len(parts) :] @ noise
        )
        misfits = ((root @ warped) ** 2).sum(axis=0)
        choice = int(np.argmin(count / 2 * np.log(misfits) + stretch)) if remaining else choice
        coefficients = root.T @ (root @ warped[:, choice])
        variance = misfits[choice] / count
        if not remaining:
            break
        inverse = root.T @ root
        explained = np.r_[parts @ coefficients @ coefficients, noise @ coefficients**2].clip(0) / variance
        traces = np.r_[flat @ inverse.ravel(), noise @ inverse.diagonal()].clip(1e-200)
        change = (weights * explained + K("keep", 0.0)) / (weights * traces + doubt + K("keep", 0.0))
        weights = np.maximum(
            weights * change.clip(0.1, 30), np.minimum(LEAST_FREEDOM / traces, 100 * weights)
        )
        weights = (weights / weights.max()).clip(1e-40)
    scale = variance * sizes[choice] ** 2
    return Fit(
        weights * scale, choice, bends[choice], coefficients * sizes[choice] / scale, root / np.sqrt(scale)
    )


def _inverse_root(kernel: Array, noise: Array) -> Array:
    scale = 1 / np.sqrt(kernel.diagonal() + noise)
    scaled = kernel * scale * scale[:, None]
    for jitter in JITTER * 100.0 ** np.arange(6):
        np.fill_diagonal(scaled, 1 + jitter)
        lower, failed = lapack.dpotrf(scaled, lower=True)
        if not failed and np.isfinite(lower[-1, -1]):
            return np.asarray(lapack.dtrtri(lower, lower=True, overwrite_c=True)[0] * scale)
    raise FitError("the kernel matrix is not positive definite")
