"""What a metamodel is given, and what the search may ask of it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.special import ndtr

from designopt.arrays import Array
from designopt.metamodels.warps import Warps


class FitError(Exception):
    """A metamodel could not be fitted to these data."""


@dataclass(frozen=True)
class Sample:
    """Training data around a centre. Models work in the *local* coordinates, in which `axes` is a unit ball."""

    points: Array  # (n, d), in the unit cube, oldest first
    values: Array  # (n, k)
    centre: Array  # (d,)
    axes: Array  # (d, d), symmetric
    origins: Array  # (k,): the value of each output that matters most; 0 for a constraint

    @cached_property
    def to_local(self) -> Array:
        """Scaled so that the median training point is at distance 1."""
        inverse = np.linalg.inv(self.axes)
        distances = np.linalg.norm((self.points - self.centre) @ inverse, axis=1)
        return inverse / (np.median(distances[distances > 0]) if distances.any() else 1.0)

    def require_finite(self) -> None:
        if not (np.isfinite(self.values).all() and np.isfinite(self.points).all()):
            raise FitError("the data hold a NaN or an infinity")

    def local(self, points: Array) -> Array:
        return (points - self.centre) @ self.to_local


class Model(ABC):
    """Predicts *warped* values: zero at the sample's origins, and rising with the true ones at slope 1 there."""

    sample: Sample
    warps: Warps
    ranks_by_improvement = False  # by expected improvement and the chance of feasibility, not by prediction

    @abstractmethod
    def predict(self, points: Array) -> Array:
        """A row for each point, a column for each output."""

    def deviation(self, points: Array) -> Array:
        """The standard error of `predict`; zero for a model that cannot tell."""
        return np.zeros((len(points), self.sample.values.shape[1]))

    def belief(self, points: Array) -> tuple[Array, Array]:
        """Both of those, which a model may find more quickly together."""
        return self.predict(points), self.deviation(points)

    def values(self, points: Array) -> Array:
        """Predictions in the outputs' own units."""
        return self.warps.undo(self.predict(points))

    def errors(self, points: Array) -> Array:
        """The standard errors of `values`. Where a warp makes them lopsided, those of the longer side."""
        mean, deviation = self.belief(points)
        ends = np.array([self.warps.undo(mean + sigmas * deviation) for sigmas in (-2, 2)])
        return np.asarray(np.abs(ends - self.warps.undo(mean)).max(axis=0) / 2)

    def linearise(self, point: Array) -> tuple[Array, Array]:
        """The predictions at one point, and their gradients as rows."""
        steps = 1e-3 * np.linalg.inv(self.sample.to_local)
        predicted = self.predict(np.vstack([point, point + steps, point - steps]))
        ahead, behind = np.split(predicted[1:], 2)
        return predicted[0], (self.sample.to_local @ (ahead - behind)).T / 2e-3

    def curvature(self, weights: Array) -> Array | None:
        """The Hessian of a weighted sum of the outputs at the centre, in local coordinates, if it is known."""
        return None


class Metamodel(Protocol):
    """Fitted again and again to the same outputs, so it may carry its hyperparameters along."""

    def fit(self, sample: Sample) -> Model: ...


def log_expected_improvement(gains: Array, deviations: Array) -> Array:
    z = gains / deviations
    near = z.clip(-5, 1e100)
    exact = np.log(near * ndtr(near) + np.exp(-(near**2) / 2) / np.sqrt(2 * np.pi))
    return np.asarray(np.log(deviations) + exact + (25 - z.clip(-1e100, -5) ** 2) / 2)
