"""An adapter that makes any scikit-learn regressor a metamodel."""

import warnings
from functools import partial
from typing import Any

import numpy as np

from designopt.arrays import Array
from designopt.errors import require
from designopt.metamodels.base import FitError, Model, TrainingSet
from designopt.metamodels.warps import Warps


class Regressor:
    """Fits one clone of an estimator to each output. Each unset `random_state` becomes 0, so that a run repeats."""

    def __init__(self, estimator: Any) -> None:
        from sklearn.base import clone, is_regressor

        is_valid = hasattr(estimator, "get_params") and is_regressor(estimator)
        require(is_valid, f"metamodel: {estimator!r:.80} is not a scikit-learn regressor")
        unset = [key for key, value in estimator.get_params().items() if key.endswith("random_state") and value is None]
        self._new_estimator = partial(clone, clone(estimator).set_params(**dict.fromkeys(unset, 0)))

    def fit(self, data: TrainingSet) -> Model:
        """Return a model of the training set. The estimators see local coordinates, and centred outputs of range 1."""
        offsets = data.values - data.origins
        means, ranges = offsets.mean(axis=0), np.ptp(offsets, axis=0)
        scaled = (offsets - means) / np.where(ranges > 0, ranges, 1)
        try:
            with warnings.catch_warnings(action="ignore"):
                estimators = [self._new_estimator().fit(data.local(data.points), column) for column in scaled.T]
                model = _RegressorModel(data, estimators, means, ranges)
                model.predict(data.centre[None])  # some estimators fail only when they predict
        except (ValueError, ArithmeticError) as error:
            raise FitError(f"{type(self._new_estimator()).__name__}: {error}") from None
        return model


class _RegressorModel(Model):
    """The fitted estimators, with the mean and range that undo each output's scaling. No output is warped."""

    def __init__(self, data: TrainingSet, estimators: list[Any], means: Array, ranges: Array) -> None:
        self.training_set, self._estimators, self._means, self._ranges = data, estimators, means, ranges
        self.warps = Warps(data.origins, np.zeros(len(estimators)))

    def predict(self, points: Array) -> Array:
        z = self.training_set.local(points)
        return np.asarray(self._means + self._ranges * np.column_stack([each.predict(z) for each in self._estimators]))
