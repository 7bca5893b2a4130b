"""Models whose outputs are shared among several metamodels."""

from dataclasses import replace

import numpy as np

from designopt.arrays import Array
from designopt.metamodels.base import GaussNewton, Metamodel, Model, TrainingSet
from designopt.metamodels.gradient_enhanced.model import GradientGP
from designopt.metamodels.warps import Warps


class JoinedModel(Model):
    """The outputs of several models of the same points, side by side, or else at these `positions`."""

    def __init__(self, parts: list[Model], positions: Array | None = None) -> None:
        self._parts, self.ranks_by_improvement = parts, parts[0].ranks_by_improvement
        self._sizes = [len(part.warps.origins) for part in parts]
        self._positions = np.arange(sum(self._sizes)) if positions is None else positions
        self._order = self._positions.argsort()
        origins = self._join([part.warps.origins for part in parts])
        self.warps = Warps(origins, self._join([part.warps.parameters for part in parts]))
        values = self._join([part.training_set.values for part in parts])
        self.training_set = replace(parts[0].training_set, values=values, origins=origins, gradients=None)

    def _join(self, arrays: list[Array] | tuple[Array, ...]) -> Array:
        """Return the parts' arrays, whose last axis runs over their outputs, as one."""
        return np.concatenate(arrays, axis=-1)[..., self._order]

    def predict(self, points: Array) -> Array:
        return self._join([part.predict(points) for part in self._parts])

    def predict_with_std(self, points: Array) -> tuple[Array, Array]:
        means, stds = zip(*(part.predict_with_std(points) for part in self._parts), strict=True)
        return self._join(means), self._join(stds)

    def linearise(self, point: Array) -> tuple[Array, Array]:
        values, gradients = zip(*(part.linearise(point) for part in self._parts), strict=True)
        return self._join(values), np.vstack(gradients)[self._order]

    @property
    def noise(self) -> Array:
        return self._join([part.noise for part in self._parts])

    def hessian(self, weights: Array) -> Array | None:
        shares = np.split(weights[self._positions], np.cumsum(self._sizes[:-1]))
        hessians = [part.hessian(share) for part, share in zip(self._parts, shares, strict=True)]
        return None if any(each is None for each in hessians) else np.sum(np.array(hessians), axis=0)


class ReplacedOutputs(Model):
    """The `main` model, in which the outputs at some `positions` come from an `other` model, of other points."""

    def __init__(self, main: Model, other: Model, positions: Array) -> None:
        self._main, self._other, self._positions = main, other, positions
        self.training_set, self.ranks_by_improvement = main.training_set, main.ranks_by_improvement
        self.warps = Warps(main.warps.origins, self._merge(main.warps.parameters, other.warps.parameters))

    def _merge(self, main: Array, other: Array) -> Array:
        """Return the main model's array, whose last axis runs over the outputs, with the other's in their places."""
        merged = main.copy()
        merged[..., self._positions] = other
        return merged

    def predict(self, points: Array) -> Array:
        return self._merge(self._main.predict(points), self._other.predict(points))

    def predict_with_std(self, points: Array) -> tuple[Array, Array]:
        means, stds = map(self._merge, self._main.predict_with_std(points), self._other.predict_with_std(points))
        return means, stds

    def linearise(self, point: Array) -> tuple[Array, Array]:
        (values, gradients), (others, slopes) = self._main.linearise(point), self._other.linearise(point)
        return self._merge(values, others), self._merge(gradients.T, slopes.T).T

    def pieces(self, point: Array) -> tuple[Array, Array, Array]:
        (values, gradients, owners), (others, slopes) = self._main.pieces(point), self._other.linearise(point)
        kept = ~np.isin(owners, self._positions)
        owners = np.r_[owners[kept], self._positions]
        order = owners.argsort(kind="stable")
        return np.r_[values[kept], others][order], np.vstack([gradients[kept], slopes])[order], owners[order]

    @property
    def noise(self) -> Array:
        return self._merge(self._main.noise, self._other.noise)

    def hessian(self, weights: Array) -> Array | None:
        return self._main.hessian(weights)

    def gauss_newton(self, point: Array) -> GaussNewton | None:
        return self._main.gauss_newton(point)


class WithGradients:
    """Fits a `GradientGP` to the outputs that have gradients, and the `metamodel` to the others."""

    def __init__(self, metamodel: Metamodel, is_curve: bool = False) -> None:
        self._metamodel, self._gradient_gp = metamodel, GradientGP(is_curve)
        self._is_curve = is_curve

    def fit(self, data: TrainingSet) -> Model:
        """Return a model of the training set."""
        has_slope = np.zeros((1, 1, 1), bool) if data.gradients is None else np.isfinite(data.gradients)
        has_slope = np.asarray(has_slope.all(axis=1, keepdims=True)) if self._is_curve else has_slope
        has_gradient = has_slope.any(axis=(0, 2))
        if not has_gradient.any():
            return self._metamodel.fit(data)
        first, second = np.flatnonzero(has_gradient), np.flatnonzero(~has_gradient)
        if not len(second):
            return self._gradient_gp.fit(data)
        parts = [self._gradient_gp.fit(data, first), self._metamodel.fit(data.columns(second))]
        return JoinedModel(parts, np.r_[first, second])
