"""Any scikit-learn regressor as a metamodel."""

import warnings
from functools import partial
from typing import Any

import numpy as np

from designopt.arrays import Array
from designopt.errors import require
from designopt.metamodels.base import FitError, Model, Sample
from designopt.metamodels.warps import Warps


class Regressor:
    def __init__(self, estimator: Any) -> None:
        from sklearn.base import clone, is_regressor

        require(
            hasattr(estimator, "get_params") and is_regressor(estimator),
            f"metamodel: {estimator!r:.80} is not a scikit-learn regressor",
        )
        unseeded = {
            key: 0 for key, value in estimator.get_params().items() if key.endswith("random_state") and value is None
        }
        self._new = partial(clone, clone(estimator).set_params(**unseeded))  # a run must be repeatable

    def fit(self, sample: Sample) -> Model:
        sample.require_finite()
        offsets = sample.values - sample.origins
        means, spreads = offsets.mean(axis=0), np.ptp(offsets, axis=0)
        scaled = (offsets - means) / np.where(spreads > 0, spreads, 1)
        try:
            with warnings.catch_warnings(action="ignore"):
                fits = [self._new().fit(sample.local(sample.points), column) for column in scaled.T]
                model = _Fitted(sample, fits, means, spreads)
                model.predict(sample.centre[None])
        except (ValueError, ArithmeticError) as error:
            raise FitError(f"{type(self._new()).__name__}: {error}") from None
        return model


class _Fitted(Model):
    def __init__(self, sample: Sample, fits: list[Any], means: Array, spreads: Array) -> None:
        self.sample, self._fits, self._means, self._spreads = sample, fits, means, spreads
        self.warps = Warps(sample.origins, np.zeros(len(fits)))

    def predict(self, points: Array) -> Array:
        z = self.sample.local(points)
        return np.asarray(self._means + self._spreads * np.column_stack([fit.predict(z) for fit in self._fits]))
