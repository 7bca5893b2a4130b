"""Ordinary Kriging through SMT. With many variables, KPLS (Kriging with partial least squares) is tried as well.

SMT's own search for hyperparameters takes seconds. The data change little from one fit to the next, so each fit here
compares the previous hyperparameters with just one neighbouring setting, and keeps the more likely. An output's first
fit tries all neighbours. `z` is the training set's local coordinates.
"""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular

from designopt.arrays import Array
from designopt.metamodels.base import FitError, Model, TrainingSet
from designopt.metamodels.warps import Warps, candidate_warps, warp

PLS_THRESHOLD = 10  # KPLS is tried with more variables than this
PLS_COMPONENTS = 3


@dataclass(frozen=True)
class _Hyperparameters:
    """The settings of one output's Kriging model."""

    theta: float = 0.1  # of the correlation exp(-θ r²), with r in local coordinates
    nugget: float = 1e-10
    warp_index: int = 0  # into `candidate_warps`; 0 is no warp
    uses_pls: bool = False

    def neighbours(self, dimension: int) -> list["_Hyperparameters"]:
        """Return the settings that differ from this one by one step in one hyperparameter."""
        neighbours = [
            replace(self, theta=max(self.theta / 3, 1e-3)),
            replace(self, nugget=min(self.nugget * 1e3, 0.1)),
            replace(self, warp_index=min(self.warp_index + 1, 8) if self.warp_index else 4),
            replace(self, theta=min(self.theta * 3, 10)),
            replace(self, nugget=max(self.nugget / 100, 1e-13)),
            replace(self, warp_index=self.warp_index - 1 if self.warp_index > 3 else 0),
        ]
        return [*neighbours, replace(self, uses_pls=not self.uses_pls)] if dimension > PLS_THRESHOLD else neighbours


@dataclass(frozen=True)
class _OutputFit:
    """The terms that SMT fitted to one output.

    SMT's predictor takes a millisecond and a model step needs hundreds of predictions, so `KrigingModel` predicts from
    these terms itself.
    """

    smt: Any
    warp_parameter: float
    score: float  # twice the log-likelihood, up to a constant
    theta: Array  # for each local coordinate
    mean: float
    weights: Array  # of the correlations with the training points
    cholesky: Array  # the lower factor of the correlation matrix
    process_std: float


class Kriging:
    """Fits a Kriging model to each output, and keeps each output's hyperparameters for the next fit."""

    def __init__(self) -> None:
        self._hyperparameters: dict[int, _Hyperparameters] = {}
        self._n_fits = 0

    def fit(self, data: TrainingSet) -> "KrigingModel":
        """Return a model of the training set, without its duplicate points."""
        z, offsets = data.local(data.points), data.values - data.origins
        distinct = np.sort(np.unique(z.round(7), axis=0, return_index=True)[1])
        self._n_fits += 1
        outputs = [self._fit_output(k, z[distinct], column[distinct]) for k, column in enumerate(offsets.T)]
        return KrigingModel(data, z[distinct], outputs)

    def _fit_output(self, k: int, z: Array, offsets: Array) -> _OutputFit | None:
        """Return the most likely fit of output k among the settings tried, or None if the output is constant."""
        if np.ptp(offsets) <= 1e-14 * np.abs(offsets).max():
            return None
        current = self._hyperparameters.get(k, _Hyperparameters())
        neighbours = current.neighbours(z.shape[1])
        if k in self._hyperparameters:
            neighbours = [neighbours[self._n_fits % len(neighbours)]]
        fallback = _Hyperparameters(theta=1.0, nugget=1e-4)
        for settings in (dict.fromkeys([current, *neighbours]), [fallback]):
            if fits := {setting: fit for setting in settings if (fit := _train(z, offsets, setting))}:
                self._hyperparameters[k] = max(fits, key=lambda setting: fits[setting].score)
                return fits[self._hyperparameters[k]]
        raise FitError("SMT found no Kriging model for these data")


def _train(z: Array, offsets: Array, setting: _Hyperparameters) -> _OutputFit | None:
    """Return SMT's fit of one output with fixed hyperparameters, or None if the fit fails."""
    from smt.surrogate_models import KPLS, KRG  # takes a second or two

    warp_parameter = float(candidate_warps(offsets)[setting.warp_index])
    warped = warp(offsets, np.array(warp_parameter))
    unit, z_std = np.abs(warped).max(), z.std(axis=0, ddof=1)
    options = {"print_global": False, "hyper_opt": "NoOp", "nugget": setting.nugget, "theta_bounds": [1e-30, 1e3]}
    if setting.uses_pls:
        smt: Any = KPLS(n_comp=PLS_COMPONENTS, theta0=[setting.theta / PLS_COMPONENTS], **options)
    else:  # SMT standardises each variable, which this undoes
        smt = KRG(theta0=list(setting.theta * z_std**2 + 1e-29), **options)
    try:
        with warnings.catch_warnings(action="ignore"):
            smt.set_training_values(z, warped / unit)
            smt.train()
        terms, scale = smt.optimal_par, unit * smt.y_std[0]
        variance = float(np.ravel(terms["sigma2"])[0])
    except (ValueError, KeyError, ArithmeticError, StopIteration, np.linalg.LinAlgError):
        return None
    theta = (smt.coeff_pls**2 @ smt.optimal_theta if setting.uses_pls else smt.optimal_theta) / smt.X_scale**2
    misfit = len(z) * (np.log(variance + 1e-300) + 2 * np.log(unit)) + 2 * np.log(terms["C"].diagonal()).sum()
    mean = float(unit * smt.y_mean[0] + scale * terms["beta"][0, 0])
    score = -misfit - 2 * np.log1p(warp_parameter * offsets).sum()
    weights, std = scale * terms["gamma"][:, 0], unit * np.sqrt(variance)
    return _OutputFit(smt, warp_parameter, score, theta, mean, weights, terms["C"], std) if np.isfinite(score) else None


class KrigingModel(Model):
    """The Kriging predictor for the training points `z`. An output whose fit is None is constant."""

    ranks_by_improvement = True

    def __init__(self, data: TrainingSet, z: Array, outputs: list[_OutputFit | None]) -> None:
        self.training_set, self._z, self.outputs = data, z, outputs
        self.warps = Warps(data.origins, np.array([fit.warp_parameter if fit else 0.0 for fit in outputs]))
        constants = data.values[0] - data.origins
        self._means = np.array([fit.mean if fit else c for fit, c in zip(outputs, constants, strict=True)])
        self._thetas = np.array([fit.theta if fit else np.zeros(z.shape[1]) for fit in outputs]).T
        self._weights = np.array([fit.weights if fit else np.zeros(len(z)) for fit in outputs]).T

    def _correlations(self, points: Array) -> Array:
        """Return the correlations with the training points, shape (points, training points, outputs)."""
        return np.asarray(np.exp(-((self.training_set.local(points)[:, None] - self._z) ** 2) @ self._thetas))

    def predict(self, points: Array) -> Array:
        return np.asarray(self._means + (self._correlations(points) * self._weights).sum(axis=1))

    def linearise(self, point: Array) -> tuple[Array, Array]:
        """Return the warped predictions at one point, and their analytic gradients as rows."""
        terms = self._correlations(point[None])[0] * self._weights
        grad_z = -2 * self._thetas.T * (terms.T @ (self.training_set.local(point) - self._z))
        return self._means + terms.sum(axis=0), grad_z @ self.training_set.to_local

    def predict_with_std(self, points: Array) -> tuple[Array, Array]:
        """Return the warped predictions and their standard deviations, which take the fitted mean as exact."""
        correlations, stds = self._correlations(points), np.zeros((len(points), len(self.outputs)))
        for k, fit in enumerate(self.outputs):
            if fit:
                whitened = solve_triangular(fit.cholesky, correlations[..., k].T, lower=True)
                stds[:, k] = fit.process_std * np.sqrt((1 - (whitened**2).sum(axis=0)).clip(0))
        return self.predict(points), stds
