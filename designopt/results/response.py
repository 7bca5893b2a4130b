"""Predicts how outputs change near one design, from the results around it and from any gradients that are known.

The design is the *centre*, and points are in the unit cube. In array shapes, k is the number of outputs, d the number
of axes and m the number of points. Each *fold* is a model that has not seen some of the results. The folds'
disagreement shows errors that a Gaussian process's own estimate misses.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from designopt.arrays import Array
from designopt.metamodels.base import FitError, Model, TrainingSet
from designopt.metamodels.gaussian_process import LocalGP
from designopt.problem import Evaluation
from designopt.problem.task import Task
from designopt.results.gradients import gradient_monitor
from designopt.results.nearby import NearbyResults
from designopt.results.stored_run import StoredRun
from designopt.search.surrogate import training_size

FOLDS = 4
SEPARATION = 1e-3  # between the training points
MAX_DIMENSION = 100  # beyond this, the models would take too long


class LocalResponse:
    """The outputs `names` near a design. `is_known` marks the slopes (k, d) that need no model."""

    def __init__(self, run: StoredRun, task: Task, design: Evaluation, names: Sequence[str]) -> None:
        self.names, self.space, self.design = list(names), task.space, design
        self.centre = task.space.point(design.variables)
        self._known = self._known_slopes(run, task)
        self.is_known = np.isfinite(self._known)
        self._models = list[Model]()
        with suppress(FitError):
            self._models = self._fit(run)

    def _known_slopes(self, run: StoredRun, task: Task) -> Array:
        """Return the slopes of formulas and measures, and the solver's own if the run has confirmed them, or NaN."""
        design, known = self.design, task.a_priori_slopes(self.names, self.centre)
        for name, gradient in gradient_monitor(run).confirmed(design).gradients.items():
            if name in self.names and name not in design.curves:
                known.setdefault(name, self.space.gradient(gradient, design.variables))
        return np.array([known.get(name, np.full(len(self.centre), np.nan)) for name in self.names])

    def _fit(self, run: StoredRun) -> list[Model]:
        """Return the model of all the nearby results and then the folds, or none if the results are too few."""
        dimension = self.space.dimension
        if dimension > MAX_DIMENSION:
            return []
        results = NearbyResults.of_outputs(run, self.space, self.design, self.names)
        results = results.thinned(SEPARATION, training_size(dimension))
        rows, metamodel = np.arange(len(results.points)), LocalGP()
        if len(rows) < 2 * dimension + FOLDS:
            return []
        axes, subsets = (
            results.principal_axes(),
            [rows, *(np.delete(rows, rows[k + 1 :: FOLDS]) for k in range(FOLDS))],
        )
        sets = [
            TrainingSet(results.points[s], results.values[s], self.centre, axes, results.values[0]) for s in subsets
        ]
        metamodel.fit(sets[0])  # each fit goes on from the last
        return [metamodel.fit(each) for each in sets]

    @property
    def has_models(self) -> bool:
        return bool(self._models)

    def slopes(self) -> list[Array]:
        """Return the gradients (k, d) by the model and then by each fold. Without models they may hold NaN."""
        modelled = [model.linearise(self.centre)[1] for model in self._models]
        return [np.where(self.is_known, self._known, each) for each in modelled] or [self._known]

    def changes(self, points: Array) -> tuple[Array, Array]:
        """Return the outputs' changes from the centre (m, k), and their errors. Without models, follow the tangents."""
        offsets = points - self.centre
        if not self._models:
            is_unknown = (offsets != 0) @ ~self.is_known.T
            changes = np.where(is_unknown, np.nan, offsets @ np.nan_to_num(self._known).T)
            return changes, np.zeros(changes.shape)
        first, *folds = (
            model.values(points)
            - model.values(self.centre[None])
            + offsets @ (slopes - model.linearise(self.centre)[1]).T
            for model, slopes in zip(self._models, self.slopes(), strict=True)
        )
        return first, np.maximum(np.abs(folds - first).max(axis=0), 2 * self._models[0].standard_errors(points))
