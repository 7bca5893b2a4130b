"""A model of objectives and constraints, some of which are known functions of modelled outputs.

`problem/composition.py` defines the *values*, the *composite* ones among them, and their *inputs*.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from designopt.arrays import Array
from designopt.metamodels.base import GaussNewton, Metamodel, Model, TrainingSet
from designopt.metamodels.curve_model import CurveGP
from designopt.metamodels.joined import JoinedModel, WithGradients
from designopt.metamodels.warps import Warps
from designopt.problem.composition import Composition

N_DRAWS = 8  # pairs of opposite draws of the inputs, from which a composite value's standard deviation is estimated


def columns_to_fit(values: Array, numbers: Array, composition: Composition) -> Array:
    """Return what a metamodel is fitted to: the values that are not composite, and then the inputs that are numbers."""
    return np.hstack([np.delete(values, composition.columns, axis=1), numbers])


class CompositeFitter:
    """Fits the `metamodel` to the `columns_to_fit`, and a `CurveGP` to the samples of each curve input."""

    def __init__(self, metamodel: Metamodel) -> None:
        self._metamodel = metamodel
        self._curve_metamodels = defaultdict[int, Metamodel](lambda: WithGradients(CurveGP(), is_curve=True))

    def fit(
        self, data: TrainingSet, inputs: Sequence[Array], composition: Composition, gradients: Sequence[Array] = ()
    ) -> Model:
        """Return a model of the training set's values, given the inputs at its points, and any gradients of those."""
        nearest = int(np.linalg.norm(data.local(data.points), axis=1).argmin())
        composition, (numbers, *curves), slopes = composition.compress(inputs, nearest, gradients)
        origins = columns_to_fit(data.origins[None], numbers[None, nearest], composition)[0]
        parts: list[Model] = []
        if len(origins):
            columns = columns_to_fit(data.values, numbers, composition)
            own = None if data.gradients is None else columns_to_fit(data.gradients, slopes[0], composition)
            parts.append(self._metamodel.fit(replace(data, values=columns, origins=origins, gradients=own)))
        elif not curves:  # all is exact, but a model needs an output
            zeros = np.zeros((len(numbers), 1))
            parts.append(self._metamodel.fit(replace(data, values=zeros, origins=zeros[0], gradients=None)))
        for k, samples in enumerate(curves):
            own = slopes[k + 1] if slopes else None
            curve_data = replace(data, values=samples, origins=samples[nearest], gradients=own)
            parts.append(self._curve_metamodels[k].fit(curve_data))
        return CompositeModel(data, parts[0] if len(parts) == 1 else JoinedModel(parts), composition)


class CompositeModel(Model):
    """Applies a composition to an `inner` model of the `columns_to_fit` and the samples. No composite value is warped.

    Where a formula has no value at the predicted inputs, the worst value of the training set stands in for it.
    """

    def __init__(self, data: TrainingSet, inner: Model, composition: Composition) -> None:
        self.training_set, self._inner, self._composition = data, inner, composition
        self._composite, self._direct = (
            composition.columns,
            np.delete(np.arange(len(data.origins)), composition.columns),
        )
        self._inputs = slice(len(self._direct), len(self._direct) + composition.n_columns)
        self._worst, parameters = data.values[:, self._composite].max(axis=0), np.zeros(len(data.origins))
        parameters[self._direct] = inner.warps.parameters[: len(self._direct)]
        self.warps, self.ranks_by_improvement = Warps(data.origins, parameters), inner.ranks_by_improvement

    def _compose(self, points: Array, warped: Array) -> Array:
        """Return the warped values, given the inner model's warped outputs."""
        values = self._composition.values(points, self._inner.warps.invert(warped)[:, self._inputs])
        result = np.empty((len(points), len(self.warps.origins)))
        result[:, self._direct] = warped[:, : len(self._direct)]
        result[:, self._composite] = (
            np.where(np.isfinite(values), values, self._worst) - self.warps.origins[self._composite]
        )
        return result

    def predict(self, points: Array) -> Array:
        return self._compose(points, self._inner.predict(points))

    def predict_with_std(self, points: Array) -> tuple[Array, Array]:
        means, stds = self._inner.predict_with_std(points)
        draws = np.random.default_rng(0).standard_normal((N_DRAWS, 1, means.shape[1]))
        draws = np.vstack([draws, -draws]) / np.sqrt((draws**2).mean(axis=0))
        samples = self._compose(np.tile(points, (len(draws), 1)), np.vstack(means + draws * stds))
        return self._compose(points, means), samples.reshape(len(draws), len(points), -1).std(axis=0)

    def pieces(self, point: Array) -> tuple[Array, Array, Array]:
        warped, gradients = self._inner.linearise(point)
        inputs, slopes = self._inner.warps.invert(warped), self._inner.warps.slopes(warped)[:, None] * gradients
        rows = dict(zip(self._direct.tolist(), np.column_stack([warped, gradients])[:, None], strict=False))
        composed = self._composition.pieces(point, inputs[self._inputs], slopes[self._inputs])
        for k, pieces, worst in zip(self._composite, composed, self._worst, strict=True):
            pieces[:, 0] = np.where(np.isfinite(pieces[:, 0]), pieces[:, 0], worst) - self.warps.origins[k]
            rows[k] = np.where(np.isfinite(pieces), pieces, 0)
        table = np.vstack([rows[k] for k in sorted(rows)])
        return table[:, 0], table[:, 1:], np.repeat(sorted(rows), [len(rows[k]) for k in sorted(rows)])

    def linearise(self, point: Array) -> tuple[Array, Array]:
        values, gradients, owners = self.pieces(point)
        largest = np.lexsort((values, owners))[np.cumsum(np.bincount(owners)) - 1]
        return values[largest], gradients[largest]

    def hessian(self, weights: Array) -> Array | None:
        """Return the Hessian of the weighted values, without the curvature of the formulas themselves."""
        centre, count = self.training_set.centre, len(self._inner.warps.origins)
        means, stds = self._inner.predict(centre[None]), self._inner.training_set.values.std(axis=0)
        steps = 1e-6 * np.where(stds > 0, stds, 1)
        changed = self._compose(np.tile(centre, (count + 1, 1)), means + np.vstack([np.zeros(count), np.diag(steps)]))
        return self._inner.hessian((changed[1:] - changed[0]) @ weights / steps)

    def gauss_newton(self, point: Array) -> GaussNewton | None:
        if not self._composition.has_residuals or self._composite[0]:
            return None
        warped, gradients = self._inner.linearise(point)
        weights = self._composition.residual_weights(point, self._inner.warps.invert(warped)[self._inputs])
        slopes, noise = gradients[self._inputs], self._inner.noise[self._inputs]
        return GaussNewton(2 * (slopes.T * weights) @ slopes, float(weights @ noise**2))
