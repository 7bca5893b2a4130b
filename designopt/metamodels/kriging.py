"""Kriging through SMT, with KPLS as a rival for many variables.

SMT's own search for hyperparameters takes seconds. The data change little from one fit to the next, so each
fit here keeps the last one's, and now and then tries one neighbouring choice against it by likelihood.
"""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular

from designopt.arrays import Array
from designopt.metamodels.base import FitError, Model, Sample
from designopt.metamodels.warps import Warps, candidate_bends, warp

MANY_VARIABLES = 10
PLS_COMPONENTS = 3


@dataclass(frozen=True)
class _Choice:
    theta: float = 0.1  # in exp(-θ r²), r in local coordinates
    nugget: float = 1e-10
    bend: int = 0  # among the candidates
    uses_pls: bool = False

    def neighbours(self, dimension: int) -> list["_Choice"]:
        return [
            replace(self, theta=max(self.theta / 3, 1e-3)),
            replace(self, nugget=min(self.nugget * 1e3, 0.1)),
            replace(self, bend=min(self.bend + 1, 8) if self.bend else 4),
            replace(self, theta=min(self.theta * 3, 10)),
            replace(self, nugget=max(self.nugget / 100, 1e-13)),
            replace(self, bend=self.bend - 1 if self.bend > 3 else 0),
            *[replace(self, uses_pls=not self.uses_pls)] * (dimension > MANY_VARIABLES),
        ]


@dataclass(frozen=True)
class _Output:
    """SMT's fitted terms. Its own predictor takes a millisecond a call, and a model step makes hundreds."""

    smt: Any
    bend: float
    score: float  # twice the log-likelihood, but for a constant
    theta: Array
    level: float
    weights: Array
    root: Array  # of the correlation matrix
    deviation: float


class Kriging:
    def __init__(self) -> None:
        self._choices: dict[int, _Choice] = {}
        self._fits = 0

    def fit(self, sample: Sample) -> "KrigingModel":
        sample.require_finite()
        z, offsets = sample.local(sample.points), sample.values - sample.origins
        distinct = np.sort(np.unique(z.round(7), axis=0, return_index=True)[1])
        self._fits += 1
        outputs = [self._fit_output(k, z[distinct], column[distinct]) for k, column in enumerate(offsets.T)]
        return KrigingModel(sample, z[distinct], outputs)

    def _fit_output(self, k: int, z: Array, offsets: Array) -> _Output | None:
        if np.ptp(offsets) <= 1e-14 * np.abs(offsets).max():
            return None
        rivals = (kept := self._choices.get(k, _Choice())).neighbours(z.shape[1])
        tried = [kept, *(rivals if k not in self._choices else [rivals[self._fits % len(rivals)]])]
        fits = {choice: fit for choice in dict.fromkeys(tried) if (fit := _train(z, offsets, choice))}
        if not fits and (fit := _train(z, offsets, safe := _Choice(1.0, 1e-4))):
            fits = {safe: fit}
        if not fits:
            raise FitError("SMT found no Kriging model for these data")
        self._choices[k] = max(fits, key=lambda choice: fits[choice].score)
        return fits[self._choices[k]]


def _train(z: Array, offsets: Array, choice: _Choice) -> _Output | None:
    from smt.surrogate_models import KPLS, KRG  # takes a second or two

    bend = float(candidate_bends(offsets)[choice.bend])
    warped = warp(offsets, np.array(bend))
    unit, spread = np.abs(warped).max(), z.std(axis=0, ddof=1)
    options = {"print_global": False, "hyper_opt": "NoOp", "nugget": choice.nugget, "theta_bounds": [1e-30, 1e3]}
    if choice.uses_pls:
        smt: Any = KPLS(n_comp=PLS_COMPONENTS, theta0=[choice.theta / PLS_COMPONENTS], **options)
    else:  # SMT scales each variable by its spread, which this undoes
        smt = KRG(theta0=list(choice.theta * spread**2 + 1e-29), **options)
    try:
        with warnings.catch_warnings(action="ignore"):
            smt.set_training_values(z, warped / unit)
            smt.train()
        terms, scale = smt.optimal_par, unit * smt.y_std[0]
        variance = float(np.ravel(terms["sigma2"])[0])
    except (ValueError, KeyError, ArithmeticError, StopIteration, np.linalg.LinAlgError):
        return None
    theta = smt.coeff_pls**2 @ smt.optimal_theta if choice.uses_pls else smt.optimal_theta
    misfit = len(z) * (np.log(variance + 1e-300) + 2 * np.log(unit)) + 2 * np.log(terms["C"].diagonal()).sum()
    level = float(unit * smt.y_mean[0] + scale * terms["beta"][0, 0])
    score = -misfit - 2 * np.log1p(bend * offsets).sum()
    weights, deviation = scale * terms["gamma"][:, 0], unit * np.sqrt(variance)
    return (
        _Output(smt, bend, score, theta / smt.X_scale**2, level, weights, terms["C"], deviation)
        if np.isfinite(score)
        else None
    )


class KrigingModel(Model):
    ranks_by_improvement = True

    def __init__(self, sample: Sample, z: Array, outputs: list[_Output | None]) -> None:
        self.sample, self._z, self.outputs = sample, z, outputs
        self.warps = Warps(sample.origins, np.array([output.bend if output else 0.0 for output in outputs]))
        constants = sample.values[0] - sample.origins
        self._levels = np.array([o.level if o else c for o, c in zip(outputs, constants, strict=True)])
        self._thetas = np.array([o.theta if o else np.zeros(z.shape[1]) for o in outputs]).T
        self._weights = np.array([o.weights if o else np.zeros(len(z)) for o in outputs]).T

    def _correlations(self, points: Array) -> Array:
        """(points, training points, outputs)"""
        return np.asarray(np.exp(-((self.sample.local(points)[:, None] - self._z) ** 2) @ self._thetas))

    def predict(self, points: Array) -> Array:
        return np.asarray(self._levels + (self._correlations(points) * self._weights).sum(axis=1))

    def linearise(self, point: Array) -> tuple[Array, Array]:
        terms = self._correlations(point[None])[0] * self._weights
        by_z = -2 * self._thetas.T * (terms.T @ (self.sample.local(point) - self._z))
        return self._levels + terms.sum(axis=0), by_z @ self.sample.to_local

    def deviation(self, points: Array) -> Array:
        correlations, result = self._correlations(points), np.zeros((len(points), len(self.outputs)))
        for k, output in enumerate(self.outputs):
            if output:
                known = solve_triangular(output.root, correlations[..., k].T, lower=True)
                result[:, k] = output.deviation * np.sqrt((1 - (known**2).sum(axis=0)).clip(0))
        return result
