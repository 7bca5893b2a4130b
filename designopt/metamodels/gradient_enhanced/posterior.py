"""A Gaussian process of values and gradients, whose cost does not grow with the number of variables.

The kernel is that of a Taylor series about the anchor: a sum of powers of t = z · z', where z is an offset under a
metric. Its variance grows with the distance, so far results hardly bend the model where it is used.

Such a kernel depends on inner products alone. So a gradient's components within the span of the n offsets form one
system with the values, of at most n + mn rows, and every component *across* that span has the same system of m rows
(de Roos, Gessner and Hennig 2021).

The kernel's weights maximise the likelihood of the first system, by the steps that `likelihood.py` describes. Only
there do the data show whether a gradient has errors: it then contradicts the values, or the Hessian's symmetry.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from designopt.arrays import ROUND_OFF, TINY, Array
from designopt.metamodels.gradient_enhanced.trends import Metric
from designopt.metamodels.likelihood import MIN_DOF, inverse_cholesky

# The weights. The remainder stands for all higher powers, and is independent at each result. A gradient's noise is
# independent too, and its bias is the same at all results. Both are relative to its size.
QUADRATIC, CUBIC, QUARTIC, REMAINDER, NOISE, BIAS, VALUE_NOISE = range(7)
POWERS = np.array([2, 3, 4, 5])[:, None, None]
SHARED = np.array([1, 1, 1, 0])[:, None, None]  # whether a power links different results
INDEPENDENT = np.array([0, 0.2, 0.5, 1])[:, None, None]  # its further share at each result, against overfitting
INITIAL_WEIGHTS = np.array([1, 0.1, 0.01, 1e-3, 1e-4, 1e-6, 1e-12])
SHRINKAGE = np.array([1, 1, 1, 1, 1, 2, 2])  # priors against errors that would set the values aside
MAX_ERROR, MIN_QUADRATIC = 0.01, 0.1  # a gradient's relative error variance; the quadratic's weight over the cubic's
FREE_SLOPE = 100  # the prior variance of a slope that is not given, over that of the others


@dataclass(frozen=True)
class Residuals:
    """What the anchor's slopes and the trend leave of the nearest results."""

    offsets: Array  # (n, d)
    values: Array  # (n, k)
    gradients: Array  # (m, k, d), zero on the axes that are not `is_known`
    is_known: Array  # (d,): whether the gradients have a slope on each axis
    mean_squares: Array  # (1 + m,): of the slopes in each whole gradient, the anchor's first
    changes: Array  # (m, k, d): as `gradients`, but with the trend left in, which gives the process its scale
    rounding: float  # of the values


class Posterior:
    """The fitted process. `weights` are those from which the next fit should start."""

    def __init__(self, data: Residuals, metric: Metric, weights: Array | None, n_steps: int) -> None:
        self._data, self._metric, (m, k, _) = data, metric, data.gradients.shape
        lengths = np.linalg.norm(metric.apply(data.offsets), axis=1)
        self._scale = 1 / float(np.median(lengths[lengths > 0])) if lengths.any() else 1.0
        self._z = self._to_z(data.offsets)
        self._unit = self._choose_unit()
        self._basis = np.zeros((len(data.is_known), min(len(self._z), data.is_known.sum())))
        self._basis[data.is_known] = np.linalg.qr(self._z[:, data.is_known].T)[0]
        self._coordinates, self._mean_squares = self._z @ self._basis, data.mean_squares / self._unit**2
        per_slope = self._from_slopes(self._basis.T)
        self._error_shape = per_slope @ per_slope.T  # within the span, of errors that are alike in all slopes
        gradients = self._from_slopes(data.gradients) / self._unit
        within = gradients @ self._basis
        observed = np.vstack([data.values / self._unit, within.transpose(0, 2, 1).reshape(-1, k)])
        self._build_terms()
        if weights is None:
            weights = INITIAL_WEIGHTS * np.r_[np.full(4, 1 / max(self._basis.shape[1], 1)), 1, 1, self._unit**2]
        self.weights = weights
        for _ in range(n_steps if m or not data.is_known.all() else 1):
            self._used, self._factor = self.weights, inverse_cholesky(self._matrix(self.weights))
            solution = self._factor.T @ (self._factor @ observed)
            self.weights = self._next_weights(solution) if m or not data.is_known.all() else self.weights
        misfits = np.abs((observed * solution).sum(axis=0)) + TINY
        self._amplitudes = self._unit * np.sqrt(misfits / misfits.mean())
        self._set_mean(solution * self._unit, (gradients - within @ self._basis.T) * self._unit)

    def _to_z(self, offsets: Array) -> Array:
        return self._scale * self._metric.apply(offsets)

    def _from_slopes(self, gradients: Array) -> Array:
        """Return gradients by z, given those by the offsets."""
        return self._metric.apply(gradients, -1) / self._scale

    def _choose_unit(self) -> float:
        """Return the size of the output's curvature in z, or without any, that of its slopes."""
        data, slope = self._data, np.sqrt(self._data.mean_squares[0] * self._data.is_known.sum()) / self._scale
        squares = (self._from_slopes(data.changes) ** 2).mean(axis=1).sum(axis=1)
        if squares.any():
            curvatures = squares / ((self._z[: len(squares)] ** 2).sum(axis=1) + ROUND_OFF**2)
            return float(np.sqrt(np.median(curvatures[squares > 0])) + 1e-9 * slope + TINY)
        return float(slope + np.abs(data.values).max() + TINY)

    def _build_terms(self) -> None:
        """Tabulate each term between the results: for two values, for a value and a slope, and for two slopes."""
        data, t, m, anchor = self._data, self._z @ self._z.T, len(self._data.gradients), self._mean_squares[0]
        identity, known, free = np.eye(len(t)), data.offsets[:, data.is_known], data.offsets[:, ~data.is_known]
        links, self._anchor_error = SHARED + INDEPENDENT * identity, anchor * self._coordinates @ self._error_shape
        errors = self._anchor_error @ self._coordinates.T, anchor * known @ known.T, (1 + identity) / self._unit**2
        self._value_terms = np.concatenate([links * t**POWERS / POWERS, errors])
        self._mixed_terms = (SHARED * t ** (POWERS - 1))[:, :, :m]
        self._slope_terms = (links * t ** (POWERS - 1))[:, :m, :m]
        self._outer_terms = (SHARED * (POWERS - 1) * t ** (POWERS - 2))[:, :m, :m]
        self._noise_term = anchor + np.diag(self._mean_squares[1:])
        secants = (data.values**2).mean(axis=1) / ((data.offsets**2).sum(axis=1) + TINY) / self._unit**2
        self._free_variance = FREE_SLOPE * max(self._mean_squares.max(), secants.mean())
        self._fixed = self._free_variance * free @ free.T + (data.rounding / self._unit) ** 2 * identity

    def _matrix(self, weights: Array) -> Array:
        """Return the kernel matrix of the values, and then of each gradient's components within the span."""
        c, (n, m), r = self._coordinates, self._mixed_terms.shape[1:], self._basis.shape[1]
        mixed, slopes, outer = (
            np.tensordot(weights[:NOISE], terms, 1)
            for terms in (self._mixed_terms, self._slope_terms, self._outer_terms)
        )
        beside = (mixed[..., None] * c[:, None] + weights[NOISE] * self._anchor_error[:, None]).reshape(n, m * r)
        block = (outer[:, None] * c[:m].T)[..., None] * c[:m, None, None]
        block += weights[NOISE] * self._noise_term[:, None, :, None] * self._error_shape[:, None]
        block[:, range(r), :, range(r)] += slopes
        of_values = np.tensordot(weights, self._value_terms, 1) + self._fixed
        return np.block([[of_values, beside], [beside.T, block.reshape(m * r, m * r)]])

    def _traces(self, matrix: Array) -> Array:
        """Return the trace of a symmetric matrix times each term's own kernel matrix."""
        c, (n, m), r = self._coordinates, self._mixed_terms.shape[1:], self._basis.shape[1]
        beside, block = matrix[:n, n:].reshape(n, m, r), matrix[n:, n:].reshape(m, r, m, r)
        outer = np.einsum("iaj,ja->ij", np.einsum("iajb,ib->iaj", block, c[:m]), c[:m])
        traces = np.tensordot(self._value_terms, matrix[:n, :n], 2)
        traces[:NOISE] += 2 * np.tensordot(self._mixed_terms, np.einsum("ijb,ib->ij", beside, c), 2)
        traces[:NOISE] += np.tensordot(self._slope_terms, np.einsum("iaja->ij", block), 2)
        traces[:NOISE] += np.tensordot(self._outer_terms, outer, 2)
        traces[NOISE] += 2 * np.einsum("ijb,ib->", beside, self._anchor_error)
        traces[NOISE] += (np.einsum("iajb,ab->ij", block, self._error_shape) * self._noise_term).sum()
        return traces

    def _next_weights(self, solution: Array) -> Array:
        """Return the weights after one fixed-point step."""
        forms = self._traces(solution @ solution.T / solution.shape[1]).clip(0)
        lower = lapack.dlauum(self._factor, lower=True)[0]
        traces = self._traces(lower + np.tril(lower, -1).T).clip(1e-300)
        weights = self._used * (forms / traces / SHRINKAGE).clip(0.03, 30)
        weights = np.maximum(weights, np.minimum(MIN_DOF / traces, 30 * self._used)).clip(TINY, 1 / TINY)
        weights[[NOISE, BIAS]] = weights[[NOISE, BIAS]].clip(max=MAX_ERROR)
        weights[QUADRATIC] = max(weights[QUADRATIC], MIN_QUADRATIC * weights[CUBIC])
        return np.asarray(weights)

    def _set_mean(self, solution: Array, across: Array) -> None:
        """Express the posterior mean in the offsets, given the first system's solution and the gradients across."""
        data, weights, n, (m, k, d) = self._data, self._used, len(self._z), across.shape
        self._of_values, within = solution[:n], solution[n:].reshape(m, self._basis.shape[1], k).transpose(0, 2, 1)
        self._across_error = weights[NOISE] / self._scale**2
        matrix = np.tensordot(weights[:NOISE], self._slope_terms, 1) + self._across_error * self._noise_term
        is_across = m and self._basis.shape[1] < data.is_known.sum()
        self._across_factor = inverse_cholesky(matrix) if is_across else np.zeros((m, m))
        across = (self._across_factor.T @ (self._across_factor @ across.reshape(m, k * d))).reshape(m, k, d)
        self._rows, self._of_slopes = self._to_z(self._z), np.zeros((n, k, d))  # t is an offset times `_rows`
        self._of_slopes[:m] = self._to_z(within @ self._basis.T + across)
        # The anchor's own errors correct its value and its slopes.
        anchor = self._mean_squares[0]
        self._slope_variances = np.where(data.is_known, weights[BIAS] * anchor, self._free_variance)
        errors = (within.sum(axis=0) + self._of_values.T @ self._coordinates) @ self._error_shape @ self._basis.T
        self._slopes = anchor * self._to_z(weights[NOISE] * errors + self._across_error * across.sum(axis=0))
        self._slopes += self._of_values.T @ data.offsets * self._slope_variances
        self._constants = weights[VALUE_NOISE] / self._unit**2 * self._of_values.sum(axis=0)

    def _kernel(self, t: Array) -> tuple[Array, Array, Array]:
        """Return the sum of the shared powers of t, and its first two derivatives."""
        a, b, c = self._used[:REMAINDER]
        return t * t * (a / 2 + t * (b / 3 + t * c / 4)), t * (a + t * (b + t * c)), a + t * (2 * b + 3 * t * c)

    def values(self, offsets: Array) -> Array:
        """Return the posterior means at q offsets, with the shape (q, k)."""
        kernel, slope, _ = self._kernel(offsets @ self._rows.T)
        of_gradients = np.einsum("jkq,qj->qk", self._of_slopes @ offsets.T, slope)
        return np.asarray(self._constants + offsets @ self._slopes.T + kernel @ self._of_values + of_gradients)

    def linearise(self, offset: Array) -> tuple[Array, Array]:
        """Return the posterior means (k,) at one offset, and their gradients (k, d)."""
        (kernel, slope, curvature), along = self._kernel(self._rows @ offset), self._of_slopes @ offset
        values = self._constants + self._slopes @ offset + kernel @ self._of_values + slope @ along
        gradients = self._slopes + (self._of_values.T * slope + along.T * curvature) @ self._rows
        return values, gradients + (slope @ self._of_slopes.reshape(len(slope), -1)).reshape(gradients.shape)

    def hessian(self, weights: Array) -> Array:
        """Return the Hessian of the outputs' weighted sum at the anchor."""
        partners = weights @ self._of_slopes + (self._of_values @ weights)[:, None] * self._rows / 2
        half = self._used[QUADRATIC] * self._rows.T @ partners
        return np.asarray(half + half.T)

    def standard_deviations(self, offsets: Array) -> Array:
        """Return the posterior deviations at q offsets, with the shape (q, k). They include the values' noise."""
        weights, z, m = self._used, self._to_z(offsets), len(self._across_factor)
        c, squares, noise = z @ self._basis, (z**2).sum(axis=1), weights[VALUE_NOISE] / self._unit**2
        (kernel, slope, _), error = (
            self._kernel(z @ self._z.T),
            weights[NOISE] * self._mean_squares[0] * c @ self._error_shape,
        )
        with_values = (
            kernel + noise + error @ self._coordinates.T + offsets * self._slope_variances @ self._data.offsets.T
        )
        with_slopes = (slope[:, :m, None] * c[:, None] + error[:, None]).reshape(len(z), -1)
        variances = self._kernel(squares)[0] + weights[REMAINDER] * squares**5 / 5 + 2 * noise + (error * c).sum(axis=1)
        variances += offsets**2 @ self._slope_variances
        variances -= ((np.hstack([with_values, with_slopes]) @ self._factor.T) ** 2).sum(axis=1)
        across, error_across = (
            (z[:, self._data.is_known] ** 2).sum(axis=1) - (c**2).sum(axis=1),
            self._across_error * self._mean_squares[0],
        )
        variances += across * (
            error_across - (((slope[:, :m] + error_across) @ self._across_factor.T) ** 2).sum(axis=1)
        )
        return np.outer(np.sqrt(variances.clip(0)), self._amplitudes)

    @property
    def noise(self) -> Array:
        """Return the standard deviation of each output's values about the model."""
        return np.asarray(np.sqrt(self._used[VALUE_NOISE]) / self._unit * self._amplitudes)
