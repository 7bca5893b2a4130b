"""The kernel of the local Gaussian process: a weighted sum of simple kernel terms.

The terms use two sets of coordinates, both zero at the training set's centre. `z` is its local coordinates, which
follow the trust region. `u` is each variable's own offset divided by that variable's spread.

Eight terms are shared by all variables:

========= ==========================================================================================
CONSTANT  a constant
LINEAR    a linear function of z
SPHERICAL a multiple of |z|²
QUADRATIC any quadratic form in z
SQUARES   a weighted sum of the squares of u
GAUSSIAN  a squared-exponential kernel in z, for smooth outputs
MATERN    a Matérn 3/2 kernel in z, for rough outputs
ADDITIVE  a sum of one-dimensional Cauchy kernels in u, for outputs that are nearly separable
========= ==========================================================================================

Every term but the constant is *anchored*: it models f(x) - f(centre), and so vanishes at the centre. Near the centre,
rounding errors then shrink with the values themselves, which keeps the digits that a converging search needs.
"""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import cdist

from designopt.arrays import Array
from designopt.metamodels.base import TrainingSet

GAUSSIAN_WIDTH, MATERN_WIDTH = 2.0, 1.5  # length scales in z
ADDITIVE_WIDTH, NARROW_WIDTH = 1.0, 0.25  # length scales in u
MAX_NARROW_TERMS = 600  # variables times outputs; any more would take most of the fitting time
NOISE_POWERS = np.array([0, 2, 4])  # of |z|² in the noise variance, so that distant points may count for less

CONSTANT, LINEAR, SPHERICAL, QUADRATIC, SQUARES, GAUSSIAN, MATERN, ADDITIVE = range(8)
RADIAL = slice(GAUSSIAN, ADDITIVE)
N_SHARED = 8
INITIAL_WEIGHTS = np.array([1e-3, 1, 1, 0.1, 0.1, 1, 0.01, 0.03])  # of the shared terms


class SumKernel:
    """The kernel terms for one training set of n points in d variables. The caller supplies their weights.

    A vector of `n_weights` weights has these parts, in this order. Each part is located by a slice.

    `term_slice`
        The shared terms, and then (`narrow_slice`) one narrow Cauchy kernel per variable, if those are affordable.
    `noise_slice`
        One noise term for each of `NOISE_POWERS`.
    `feature_slice`
        Each variable's own linear and square term, because a few variables dominate most outputs. These terms have
        rank one, so they are stored as feature columns and not as matrices.
    """

    def __init__(self, data: TrainingSet, has_narrow_terms: bool = True) -> None:
        self.training_set, dimension = data, len(data.centre)
        self.n_narrow = dimension if has_narrow_terms and dimension * data.values.shape[1] <= MAX_NARROW_TERMS else 0
        n_terms = N_SHARED + self.n_narrow
        self.term_slice, self.narrow_slice = slice(n_terms), slice(N_SHARED, n_terms)
        self.noise_slice = slice(n_terms, n_terms + len(NOISE_POWERS))
        self.n_weights = self.noise_slice.stop + 2 * dimension
        self.feature_slice = slice(self.noise_slice.stop, self.n_weights)
        offsets = np.abs(data.points - data.centre)
        spread = np.median(offsets, axis=0) + offsets.mean(axis=0)
        self.to_u = 1 / np.where(spread > 0, spread, 1.0)
        self.z, self.u = self.coordinates(data.points)

    def coordinates(self, points: Array) -> tuple[Array, Array]:
        """Return the coordinates z and u of points in the unit cube."""
        return self.training_set.local(points), (points - self.training_set.centre) * self.to_u

    def terms(self, points: Array) -> Array:
        """Return each unweighted term between m points and the training points, shape (terms, m, n)."""
        z, u = self.coordinates(points)
        terms = np.empty((self.term_slice.stop, len(z), len(self.z)))
        terms[CONSTANT] = 1
        terms[LINEAR] = z @ self.z.T
        terms[SPHERICAL] = np.outer((z**2).sum(axis=1), (self.z**2).sum(axis=1))
        terms[QUADRATIC] = terms[LINEAR] ** 2
        terms[SQUARES] = u**2 @ self.u.T**2 / u.shape[1]
        terms[RADIAL] = _anchor(radial(cdist(with_origin(z), with_origin(self.z), "sqeuclidean")))
        additive = np.zeros((len(u) + 1, len(self.u) + 1))
        for k, squares in enumerate(squared_differences(with_origin(u), with_origin(self.u))):
            additive += cauchy(squares, ADDITIVE_WIDTH)
            if self.n_narrow:
                terms[N_SHARED + k] = _anchor(cauchy(squares, NARROW_WIDTH))
        terms[ADDITIVE] = _anchor(additive) / u.shape[1]
        return terms

    def features(self, points: Array) -> Array:
        """Return the columns u and u² for m points, shape (m, 2d)."""
        u = self.coordinates(points)[1]
        return np.hstack([u, u**2])

    def noise_terms(self) -> Array:
        """Return the diagonal noise matrices, shape (noise terms, n, n). They enter the fit but not the predictions."""
        return np.eye(len(self.z)) * (self.z**2).sum(axis=1) ** NOISE_POWERS[:, None, None]

    def covariances(self, weights: Array, points: Array) -> Array:
        """Return the prior covariances with the training points, shape (outputs, m, n), for each row of weights."""
        weighted = self.features(points) * weights[:, None, self.feature_slice]
        from_terms = np.tensordot(weights[:, self.term_slice], self.terms(points), 1)
        return np.asarray(weighted @ self.features(self.training_set.points).T + from_terms)

    def variances(self, weights: Array, points: Array) -> Array:
        """Return the prior variances at m points, shape (outputs, m), for each row of weights."""
        z, u = self.coordinates(points)
        square = (z**2).sum(axis=1)
        polynomial = [np.ones(len(z)), square, square**2, square**2, (u**4).mean(axis=1)]
        narrow = cauchy(u.T[: self.n_narrow] ** 2, NARROW_WIDTH)
        stationary = np.vstack([radial(square), cauchy(u**2, ADDITIVE_WIDTH).mean(axis=1), narrow])
        from_terms = weights[:, self.term_slice] @ np.vstack([polynomial, -2 * stationary])
        return np.asarray(weights[:, self.feature_slice] @ self.features(points).T ** 2 + from_terms)

    def gradient_covariances(self, weights: Array) -> tuple[Array, Array]:
        """Return the prior covariance of the gradient at the centre (d, d), and that with the training points (d, n).

        The kernel must have no narrow terms.
        """
        to_local, dimension = self.training_set.to_local, len(self.to_u)
        in_z = weights[LINEAR] + weights[RADIAL] @ radial_slopes(np.zeros(()))
        in_u = weights[self.feature_slice][:dimension] + 2 * weights[ADDITIVE] / (dimension * ADDITIVE_WIDTH**2)
        radials = weights[RADIAL] @ radial_slopes((self.z**2).sum(axis=1))
        additive = -weights[ADDITIVE] * cauchy_slope(self.u, ADDITIVE_WIDTH) / dimension
        by_z, by_u = (
            (weights[LINEAR] + radials) * self.z.T,
            (weights[self.feature_slice][:dimension] * self.u + additive).T,
        )
        return in_z * to_local @ to_local + np.diag(in_u * self.to_u**2), to_local @ by_z + self.to_u[:, None] * by_u


def radial(squares: Array) -> Array:
    """Return the Gaussian and the Matérn 3/2 kernel, each minus one, at these squared distances: shape (2, ...)."""
    s = np.sqrt(squares) / MATERN_WIDTH
    return np.array([np.expm1(squares * (-0.5 / GAUSSIAN_WIDTH**2)), (1 + s) * np.expm1(-s) + s])


def radial_slopes(squares: Array) -> Array:
    """Return -k'(r) / r for both radial kernels. A kernel's gradient is minus this times the offset from its centre."""
    gaussian, matern = np.exp(squares * (-0.5 / GAUSSIAN_WIDTH**2)), np.exp(-np.sqrt(squares) / MATERN_WIDTH)
    return np.array([gaussian / GAUSSIAN_WIDTH**2, matern / MATERN_WIDTH**2])


def cauchy(squares: Array, width: float) -> Array:
    """Return the Cauchy kernel 1 / (1 + r² / width²) minus one, given r². It is much cheaper than a Gaussian."""
    return squares / (-(width**2) - squares)


def cauchy_slope(offsets: Array, width: float) -> Array:
    """Return the derivative of the Cauchy kernel at these signed offsets."""
    return -2 * width**2 * offsets / (offsets**2 + width**2) ** 2


def squared_differences(a: Array, b: Array) -> Iterator[Array]:
    """Yield the (len(a), len(b)) squared differences of one variable at a time, so that they fit the CPU's cache."""
    return (np.subtract.outer(a[:, k], b[:, k]) ** 2 for k in range(a.shape[1]))


def with_origin(points: Array) -> Array:
    """Return the points with a row of zeros, the centre, appended."""
    return np.vstack([points, np.zeros(points.shape[1])])


def _anchor(kernel: Array) -> Array:
    """Return the kernel of f(x) - f(centre), given that of f (minus one) with the centre as last row and column."""
    return kernel[..., :-1, :-1] - kernel[..., :-1, -1:] - kernel[..., -1:, :-1]
