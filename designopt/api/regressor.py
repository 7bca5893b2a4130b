"""A run's metamodel as a scikit-learn regressor."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin  # noqa: TID253  # this module is itself imported late
from sklearn.exceptions import NotFittedError  # noqa: TID253

from designopt.arrays import Array
from designopt.errors import join_names, require
from designopt.metamodels.calibrated import CalibratedGP
from designopt.problem import Variable
from designopt.problem.space import Space
from designopt.results.prediction import MAX_POINTS


class Metamodel(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """A Gaussian process of one output. X has a column for each variable in its own unit, in order or by name."""

    def __init__(self, variables: Sequence[Variable] = ()) -> None:
        self.variables = variables

    def fit(self, X: Any, y: Any) -> Self:
        """Fit the model to designs X and their outputs y, and return it."""
        self.n_features_in_ = len(self.variables)
        self.model_ = CalibratedGP(self._points(X), np.asarray(y, float).reshape(-1, 1), MAX_POINTS)
        return self

    def predict(self, X: Any, return_std: bool = False) -> Array | tuple[Array, Array]:
        """Return the prediction for each row of X, and also its standard deviation if `return_std`."""
        if "model_" not in vars(self):
            raise NotFittedError("fit it first")
        values, errors = self.model_.predict(self._points(X))
        return (values[:, 0], errors[:, 0]) if return_std else values[:, 0]

    def _points(self, X: Any) -> Array:
        """Return the rows of X as points of the unit cube."""
        names, space = [variable.name for variable in self.variables], Space(self.variables)
        rows = np.asarray(X[names] if set(names) <= set(getattr(X, "columns", ())) else X, object)
        complaint = f"X needs a column for each of {len(names)} variables: {join_names(names)}"
        require(rows.ndim == 2 and rows.shape[1] == len(names), complaint)
        return np.array([space.point(dict(zip(names, row, strict=True))) for row in rows])
