"""Choosing training points from the archive, and fitting models of the solver's outputs and failures to them.

`axes` is the symmetric matrix that maps the unit ball to the shape of a trust region, and distances from a centre are
measured in that shape. A constraint holds where its value is at most 0.
"""

import logging
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from designopt.arrays import TINY, Array, invert
from designopt.metamodels import MetamodelFactory
from designopt.metamodels.base import FitError, Metamodel, Model, TrainingSet
from designopt.metamodels.composite import CompositeFitter
from designopt.metamodels.curve_model import POINTS_PER_VARIABLE
from designopt.metamodels.failures import FailureClassifier, fit_failure_classifier
from designopt.metamodels.gaussian_process import LocalGP
from designopt.metamodels.gradient_enhanced.model import training_size_with_gradients
from designopt.metamodels.joined import ReplacedOutputs, WithGradients
from designopt.search.archive import Archive
from designopt.search.tuning import TUNING

_LOG = logging.getLogger("designopt")


@dataclass(frozen=True)
class Surrogate:
    """A model of the objectives and modelled constraints, with classifiers of failed calls and binary constraints."""

    model: Model
    classifiers: list[FailureClassifier]

    def is_risky(self, points: Array) -> Array:
        """Return a mask of the points at which any classifier expects a failure."""
        return np.asarray(np.any([np.zeros(len(points)), *(c.risk(points) > 0 for c in self.classifiers)], axis=0))


def training_size(dimension: int) -> int:
    """Return the number of training points: about twice the terms of a full quadratic, capped to bound the cost."""
    return min((dimension + 2) ** 2, max(TUNING.max_training, 2 * dimension))


def thin_clusters(offsets: Array, order: Array) -> Array:
    """Return the rows of `order`, nearest first, without those whose offset from the centre is like a nearer one's."""
    offsets, squares = offsets[order], (offsets[order] ** 2).sum(axis=1)
    squared_gaps = squares[:, None] + squares - 2 * offsets @ offsets.T  # several times quicker than cdist
    return order[~np.triu(squared_gaps < TUNING.cluster_radius**2 * squares, 1).any(axis=0)]


class SurrogateFitter:
    """Fits surrogates to the archive's known points. It keeps one metamodel, which each fit warm-starts."""

    def __init__(self, archive: Archive, make_metamodel: MetamodelFactory) -> None:
        metamodel = make_metamodel()
        self._archive, self._uses_gradients = archive, isinstance(metamodel, LocalGP)
        self._metamodel = WithGradients(metamodel)
        self._composite = CompositeFitter(self._metamodel)
        self._cheap_metamodels = defaultdict[bytes, Metamodel](lambda: WithGradients(make_metamodel()))
        self._has_warned = False

    @property
    def _size(self) -> int:
        """Return the number of successful calls in a training set."""
        task = self._archive.task
        if self._uses_gradients and self._archive.gradients.is_complete:
            return training_size_with_gradients(task.dimension, task.n_modelled)
        if task.is_fit and not task.problem.constraints:
            return POINTS_PER_VARIABLE * (task.dimension + 1)
        return training_size(task.dimension)

    def rows_near(self, centre: Array, axes: Array) -> Array:
        """Return the training rows nearest a centre. If they are plentiful, a cluster gives only its nearest point."""
        local = (self._archive.known_points - centre) @ invert(axes)
        order = np.argsort((local**2).sum(axis=1), kind="stable")[: int(self._size / TUNING.cluster_radius)]
        return self._truncate(thin_clusters(local, order) if len(order) > self._size else order)

    def rows_covering(self, points: Array) -> Array:
        """Return training rows around several points: the nearest row to each, then the second nearest, and so on."""
        distances = cdist(points[:: 1 + 2 * len(points) // self._size], self._archive.known_points)
        rows = np.argsort(distances, axis=1, kind="stable")[:, : 2 * self._size].T.ravel()
        return self._truncate(rows[np.sort(np.unique(rows, return_index=True)[1])])

    def _truncate(self, order: Array) -> Array:
        """Return, sorted, the leading rows that hold enough successful calls, with the failed calls among them."""
        succeeded = ~np.isnan(self._archive.known_values[order, 0])
        return np.sort(order[np.cumsum(succeeded) <= self._size][: 2 * self._size])

    def fit(
        self, rows: Array, centre: Array, axes: Array, origins: Array | None = None, radius: float = np.inf
    ) -> Surrogate | None:
        """Return a surrogate for use within `radius` of the centre, or None if none can be fitted.

        `origins` are the objective values near which accuracy matters most, by default the lowest. Two kinds of
        constraint are modelled as a constant, which needs no fit: a binary one, which gets a classifier, and one that
        cannot become active within the radius. The first fit that fails logs a warning.

        The values that a call has although it skipped steps get models of their own, fitted to such calls too.
        """
        is_measured = self._archive.is_measured(rows)[:, : self._archive.task.n_modelled]
        is_whole = is_measured.all(axis=1)
        if is_whole.all() or np.isnan(self._archive.known_values[rows[is_whole], 0]).all():
            return self._fit(rows, centre, axes, origins, radius)
        surrogate = self._fit(rows[is_whole], centre, axes, origins, radius)
        for has_value in np.unique(is_measured.T, axis=0):
            if surrogate and (has_value & ~is_whole).any():
                columns = np.flatnonzero((has_value == is_measured.T).all(axis=1))
                surrogate = self._with_cheap_columns(surrogate, rows[has_value], columns)
        return surrogate

    def _with_cheap_columns(self, surrogate: Surrogate, rows: Array, columns: Array) -> Surrogate:
        """Return the surrogate, in which a model of these rows gives some of the values."""
        archive, main = self._archive, surrogate.model.training_set
        rows = rows[~np.isnan(archive.known_values[rows, 0])]
        points, values, classifiers = archive.known_points[rows], archive.known_values[rows], surrogate.classifiers
        binary, smooth = columns[archive.is_binary[columns]], columns[~archive.is_binary[columns]]
        classifiers += [FailureClassifier(main, points, m) for m in (values[:, binary] <= 0).T if 0 < m.sum() < len(m)]
        if not len(smooth):
            return Surrogate(surrogate.model, classifiers)
        gradients = archive.gradients.of_values(rows) if self._uses_gradients and archive.gradients else None
        data = TrainingSet(points, values[:, : len(main.origins)], main.centre, main.axes, main.origins, gradients)
        with suppress(FitError):
            model = self._cheap_metamodels[smooth.tobytes()].fit(data.columns(smooth))
            return Surrogate(ReplacedOutputs(surrogate.model, model, smooth), classifiers)
        return surrogate

    def _fit(self, rows: Array, centre: Array, axes: Array, origins: Array | None, radius: float) -> Surrogate | None:
        table = self._archive.gradients if self._uses_gradients else None
        rows = np.union1d(rows, table.latest_rows(rows)).astype(int) if table else rows
        task, points, values = self._archive.task, self._archive.known_points[rows], self._archive.known_values[rows]
        succeeded = ~np.isnan(values[:, 0])
        values = values[succeeded, : task.n_modelled]
        if not len(values):
            return None
        is_binary = self._archive.is_binary[: task.n_modelled] & (values <= 0).any(axis=0)
        passes = values[:, is_binary] <= 0
        values[:, is_binary] = values[:, is_binary].min(axis=0)
        gradients, offsets = table.of_values(rows[succeeded]) if table else None, points[succeeded] - centre
        is_inactive = _stays_negative(values, offsets @ invert(axes), radius)
        is_inactive[: task.n_objectives] = False
        values[:, is_inactive] = values[:, is_inactive].min(axis=0)
        if gradients is not None:
            gradients[:, is_binary | is_inactive] = 0
        all_origins = np.zeros(task.n_modelled)
        all_origins[: task.n_objectives] = values[:, : task.n_objectives].min(axis=0) if origins is None else origins
        try:
            data = TrainingSet(points[succeeded], values, centre, axes, all_origins, gradients)
            model = self._fit_model(data, rows[succeeded])
        except FitError as error:
            if not self._has_warned:
                _LOG.warning("A metamodel could not be fitted (%s). The search goes on without it there.", error)
                self._has_warned = True
            return None
        classifiers = [FailureClassifier(data, points[succeeded], mask) for mask in passes.T if not mask.all()]
        failures = TUNING.classifies_failures and fit_failure_classifier(data, points, succeeded)
        return Surrogate(model, [*classifiers, failures] if failures else classifiers)

    def _fit_model(self, data: TrainingSet, rows: Array) -> Model:
        """Return a model of the solver's outputs where values are composite, unless some result lacks one of those."""
        composition = self._archive.composition
        if composition and (inputs := self._archive.inputs(rows)):
            gradients = () if data.gradients is None else self._archive.gradients.of_inputs(rows, inputs)
            return self._composite.fit(data, inputs, composition, gradients)
        return self._metamodel.fit(data)


def _stays_negative(values: Array, offsets: Array, radius: float) -> Array:
    """Return a mask of the outputs that cannot reach zero within `radius`, from a Lipschitz estimate.

    The estimate is the largest slope from the point nearest the centre to any other, times √d, because a random
    direction in d variables shows only 1/√d of a gradient. `offsets` (n, d) are the points' offsets from the centre.
    """
    count, dimension = offsets.shape
    if count < dimension + 2 or radius == np.inf:
        return np.zeros(values.shape[1], bool)
    nearest = np.linalg.norm(offsets, axis=1).argmin()
    lengths = np.linalg.norm(offsets - offsets[nearest], axis=1).clip(TINY)
    slopes = np.sqrt(dimension) * (np.abs(values - values[nearest]) / lengths[:, None]).max(axis=0)
    return np.asarray(values[nearest] + slopes * radius < 0)
