"""The numbers that the search computes from models of many points: a sum of squares, and a curve's extreme.

Each has *samples*, which are what is modelled. They come from a result's outputs, in the same number for every result.
`problem/pieces.py` defines a *table*.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from designopt.arrays import Array
from designopt.problem.curve import Curve
from designopt.problem.formula import Formula
from designopt.problem.interpolation import path_fractions
from designopt.problem.measurement import Measurement
from designopt.problem.misfit import residuals_of

MAX_SAMPLES = 200  # of a curve whose extreme is wanted, as each is a constraint of the model step


class CurveInput(Protocol):
    """A number that is a known function of its samples."""

    def samples(self, outputs: Mapping[str, Any]) -> Array:
        """Return the samples of one result. Raise KeyError or SolverError if it has none."""

    def compress(self, samples: Array, centre: int) -> Array:
        """Return fewer columns that serve as well for any linear model of these rows, of which one is the `centre`."""

    def table(self, samples: Array) -> Array:
        """Return the table of the number, with a column for each row of samples."""

    def values(self, samples: Array) -> Array:
        """Return the number for each row of samples."""


@dataclass(frozen=True)
class SumOfSquares:
    """A misfit, whose samples are the residuals of some measurements."""

    measured: Sequence[Measurement]

    def samples(self, outputs: Mapping[str, Any]) -> Array:
        """Return the residuals of all the measurements."""
        return np.concatenate([residuals_of(each, outputs) for each in self.measured])

    def compress(self, samples: Array, centre: int) -> Array:
        """Return the rows in an orthonormal basis of their span, which keeps the norm of any combination of them."""
        if samples.shape[1] <= len(samples):
            return samples
        # As unit vectors from the centre, near rows keep their digits in the Gram matrix.
        rows = samples - samples[centre]
        rows[centre] = samples[centre]
        norms = np.sqrt(np.einsum("ij,ij->i", rows, rows))
        divisors = np.where(norms > 0, norms, 1)
        variances, axes = np.linalg.eigh(rows @ rows.T / divisors / divisors[:, None])
        kept = variances >= 1e-15 * variances[-1]
        coordinates = norms[:, None] * axes[:, kept] * np.sqrt(variances[kept])
        return np.asarray(coordinates + np.outer(np.arange(len(rows)) != centre, coordinates[centre]))

    def table(self, samples: Array) -> Array:
        """Return the table, which has no pieces."""
        return self.values(samples)[None]

    def values(self, samples: Array) -> Array:
        """Return each row's sum of squares."""
        return np.asarray((samples**2).sum(axis=1))


class Extreme:
    """The maximum (`sign` 1) or the minimum (-1) of a formula of curves. `example` is one result's outputs.

    The samples are the curve's values at fixed fractions of its way, times the sign. The nearest sample is raised to
    each local extreme, so none is missed. The maximum of an absolute value is that of the samples with either sign.
    """

    def __init__(self, curve: Formula, sign: int, example: Mapping[str, Any]) -> None:
        self._sign, self._is_absolute = sign, sign > 0 and curve.steps[-1] == ("abs", 1)
        self._curve = curve.with_steps(curve.steps[:-1]) if self._is_absolute else curve
        fractions = path_fractions(self._curve(example).x)
        self._fractions = fractions[
            np.linspace(0, len(fractions) - 1, min(len(fractions), MAX_SAMPLES)).round().astype(int)
        ]

    def samples(self, outputs: Mapping[str, Any]) -> Array:
        """Return the curve's values at the fixed fractions."""
        if not isinstance(curve := self._curve(outputs), Curve):  # an imported table has only the worst value
            raise KeyError("curve")
        y, fractions = self._sign * curve.y, path_fractions(curve.x)
        if not np.array_equal(fractions, self._fractions):
            sizes = np.abs(y) if self._is_absolute else y
            peaks = np.flatnonzero((np.diff(sizes, prepend=-np.inf) >= 0) & (np.diff(sizes, append=-np.inf) <= 0))
            peaks = peaks[sizes[peaks].argsort(kind="stable")]  # of two at one sample, the higher is written last
            nearest = np.searchsorted((self._fractions[1:] + self._fractions[:-1]) / 2, fractions[peaks])
            y, at_peaks = np.interp(self._fractions, fractions, y), y[peaks]
            y[nearest] = at_peaks
        return np.asarray(y)

    def compress(self, samples: Array, centre: int) -> Array:
        """Return the samples as they are."""
        return samples

    def _pieces(self, samples: Array) -> Array:
        return np.hstack([samples, -samples]) if self._is_absolute else samples

    def table(self, samples: Array) -> Array:
        """Return the table, in which each sample is a piece."""
        pieces = self._pieces(samples).T
        return self._sign * np.vstack([pieces[pieces[:, 0].argmax()], pieces])

    def values(self, samples: Array) -> Array:
        """Return each row's extreme."""
        return np.asarray(self._sign * self._pieces(samples).max(axis=1))


def compress_with_gradients(curve: CurveInput, samples: Array, gradients: Array, centre: int) -> tuple[Array, Array]:
    """Return the compressed samples (results, columns), and their gradients (results, columns, axes) in that basis."""
    slopes = gradients.transpose(0, 2, 1)
    is_known = np.isfinite(slopes).all(axis=2)
    rows = curve.compress(np.vstack([samples, samples[centre] + slopes[is_known]]), centre)
    compressed = np.full((*is_known.shape, rows.shape[1]), np.nan)
    compressed[is_known] = rows[len(samples) :] - rows[centre]
    return rows[: len(samples)], compressed.transpose(0, 2, 1)
