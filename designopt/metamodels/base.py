"""The interfaces of all metamodels: a `Metamodel` is fitted to a `TrainingSet`, and gives a `Model`.

In array shapes, d is the number of variables, k the number of outputs, n the number of training points and m the
number of query points. All points are in the unit cube.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.special import ndtr

from designopt.arrays import Array, invert
from designopt.metamodels.warps import Warps


class FitError(Exception):
    """A metamodel could not be fitted to these data."""


@dataclass(frozen=True)
class TrainingSet:
    """Training data around a centre. The constructor raises FitError unless all points and values are finite.

    Models work in *local coordinates*. Their origin is the centre, the ellipsoid with the given `axes` is a sphere in
    them, and the median training point is at distance 1.
    """

    points: Array  # (n, d), oldest first
    values: Array  # (n, k)
    centre: Array  # (d,)
    axes: Array  # (d, d), symmetric
    origins: Array  # (k,): the value of each output near which accuracy matters most; 0 for a constraint
    gradients: Array | None = None  # (n, k, d), with NaN for a slope that is not known

    def __post_init__(self) -> None:
        if not (np.isfinite(self.values).all() and np.isfinite(self.points).all()):
            raise FitError("the data hold a NaN or an infinity")

    @classmethod
    def centred(cls, points: Array, values: Array) -> "TrainingSet":
        """Return a training set centred on the mean point, with the median values as origins."""
        return cls(points, values, points.mean(axis=0), np.eye(points.shape[1]), np.median(values, axis=0))

    def columns(self, outputs: Array) -> "TrainingSet":
        """Return the training set of only these outputs."""
        gradients = None if self.gradients is None else self.gradients[:, outputs]
        return replace(self, values=self.values[:, outputs], origins=self.origins[outputs], gradients=gradients)

    @cached_property
    def to_local(self) -> Array:
        """Return the symmetric (d, d) matrix that maps offsets from the centre to local coordinates."""
        inverse = invert(self.axes)
        distances = np.linalg.norm((self.points - self.centre) @ inverse, axis=1)
        return inverse / (np.median(distances[distances > 0]) if distances.any() else 1.0)

    def local(self, points: Array) -> Array:
        """Return the local coordinates of points in the unit cube."""
        return (points - self.centre) @ self.to_local


@dataclass(frozen=True)
class GaussNewton:
    """What a weighted sum of squared residuals has beyond its value and its gradient."""

    hessian: Array  # (d, d), without the residuals' own curvature
    noise_variance: float  # of the residuals, summed with their weights


class Model(ABC):
    """A fitted model of k outputs.

    The model predicts *warped* values. A warp is an increasing function of an output that is zero at the training set's
    origin and has slope 1 there, so a constraint keeps its sign. Only `values` and `standard_errors` are in the
    outputs' own units.

    If `ranks_by_improvement` is set, pre-screening ranks candidates by expected improvement and probability of
    feasibility, and not by their predicted values.
    """

    training_set: TrainingSet
    warps: Warps
    ranks_by_improvement = False

    @abstractmethod
    def predict(self, points: Array) -> Array:
        """Return the warped predictions, shape (m, k)."""

    def predict_with_std(self, points: Array) -> tuple[Array, Array]:
        """Return the warped predictions and their standard deviations, which are zero if the model has no estimate."""
        return self.predict(points), np.zeros((len(points), self.training_set.values.shape[1]))

    def values(self, points: Array) -> Array:
        """Return the predictions in the outputs' own units, shape (m, k)."""
        return self.warps.invert(self.predict(points))

    def standard_errors(self, points: Array) -> Array:
        """Return the standard errors of `values`. A warp makes the interval asymmetric, and the longer side counts."""
        mean, std = self.predict_with_std(points)
        interval = np.array([self.warps.invert(mean + sigmas * std) for sigmas in (-2, 2)])
        return np.asarray(np.abs(interval - self.warps.invert(mean)).max(axis=0) / 2)

    def linearise(self, point: Array) -> tuple[Array, Array]:
        """Return the warped predictions at one point (k,) and their gradients (k, d), here by central differences."""
        steps = 1e-3 * np.linalg.inv(self.training_set.to_local)
        predicted = self.predict(np.vstack([point, point + steps, point - steps]))
        forward, backward = np.split(predicted[1:], 2)
        return predicted[0], (self.training_set.to_local @ (forward - backward)).T / 2e-3

    def pieces(self, point: Array) -> tuple[Array, Array, Array]:
        """Return the smooth pieces at one point: their warped values, their gradients, and the output of each.

        An output is the maximum of its pieces. Unless it has kinks, it is its own only piece.
        """
        values, gradients = self.linearise(point)
        return values, gradients, np.arange(len(values))

    def hessian(self, weights: Array) -> Array | None:
        """Return the Hessian of a weighted sum of the outputs at the centre, in local coordinates; None if unknown."""
        return None

    def gauss_newton(self, point: Array) -> GaussNewton | None:
        """Return how the first output depends on residuals at a point, or None unless it has sums of their squares."""
        return None

    @property
    def noise(self) -> Array:
        """Return the standard deviation of each output's noise at the centre, or zeros if it is not estimated."""
        return np.zeros(len(self.warps.origins))


class Metamodel(Protocol):
    """A fitting method. An instance is refitted to the same outputs many times, so it may keep its hyperparameters."""

    def fit(self, data: TrainingSet) -> Model: ...


def log_expected_improvement(improvements: Array, stds: Array) -> Array:
    """Return the logarithm of the expected improvement, given the mean and standard deviation of the improvement.

    More than five standard deviations below zero, the exact formula loses its digits. A Gaussian tail continues it.
    """
    z = improvements / stds
    clipped = z.clip(-5, 1e100)
    exact = np.log(clipped * ndtr(clipped) + np.exp(-(clipped**2) / 2) / np.sqrt(2 * np.pi))
    return np.asarray(np.log(stds) + exact + (25 - z.clip(-1e100, -5) ** 2) / 2)
