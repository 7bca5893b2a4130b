"""Models of all that the solver tells, fitted to the points nearest a centre."""

import logging
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from designopt.arrays import Array
from designopt.metamodels.base import FitError, Metamodel, Model, Sample
from designopt.metamodels.failures import FailureRegion, failure_region
from designopt.problem.task import Task
from designopt.search.known.archive import Archive

_LOG = logging.getLogger("designopt")
CLUSTER = 0.15  # points this near each other, over their distance from the centre, count as one


@dataclass(frozen=True)
class Surrogate:
    outputs: Model
    regions: list[FailureRegion]  # where the solver fails, and where each yes-or-no limit says no

    def is_risky(self, points: Array) -> Array:
        return np.asarray(
            np.any([np.zeros(len(points)), *(region.risk(points) > 0 for region in self.regions)], axis=0)
        )


def training_size(dimension: int) -> int:
    """Nearly twice a full quadratic's terms, but bounded, so that a step's cost does not grow with the run."""
    wanted = max(8 * dimension, 0.9 * (dimension + 1) * (dimension + 2), 24)
    return int(min(wanted, max(200, 1.5 * dimension + 60)))


class Fitter:
    def __init__(self, task: Task, archive: Archive, make_metamodel: Callable[[], Metamodel]) -> None:
        self._task, self._archive = task, archive
        self._outputs = make_metamodel()
        self._has_warned = False

    def nearest(self, centre: Array, axes: Array) -> Array:
        """Rows of the archive: enough solved ones, and the failed ones among them."""
        distances = np.linalg.norm((self._archive.points - centre) @ np.linalg.inv(axes), axis=1)
        order = np.argsort(distances, kind="stable")[: 5 * training_size(self._task.dimension)]
        # Seen from afar, a cluster is one point, and must not crowd out all the others.
        local = (self._archive.points[order] - centre) @ np.linalg.inv(axes)
        if len(order) > training_size(self._task.dimension):
            squares = distances[order] ** 2
            gaps = squares[:, None] + squares - 2 * local @ local.T  # squared; several times quicker than cdist
            is_shadowed = np.triu(gaps < CLUSTER**2 * squares, 1)
            order = order[~is_shadowed.any(axis=0)]
        return self._enough(order)

    def covering(self, points: Array) -> Array:
        """Rows of the archive: the nearest to each of these points, then the next nearest, and so on."""
        size = training_size(self._task.dimension)
        points = points[:: 1 + 2 * len(points) // size]
        places = np.argsort(cdist(points, self._archive.points), axis=1, kind="stable")[:, : 2 * size].T.ravel()
        order = places[np.sort(np.unique(places, return_index=True)[1])]
        return self._enough(order)

    def _enough(self, order: Array) -> Array:
        size = training_size(self._task.dimension)
        return np.sort(order[np.cumsum(self._archive.solved[order]) <= size][: 2 * size])

    def fit(
        self, rows: Array, centre: Array, axes: Array, origins: Array | None = None, radius: float = np.inf
    ) -> Surrogate | None:
        """For use within `radius`. None, with a warning the first time, if there is no model to be had."""
        task, points, solved = self._task, self._archive.points[rows], self._archive.solved[rows]
        values = self._archive.values[rows][solved, : task.n_modelled]
        if not len(values):
            return None
        is_yes_no = self._archive.is_yes_no[: task.n_modelled] & (values <= 0).any(axis=0)
        answers = values[:, is_yes_no] <= 0
        values[:, is_yes_no] = values[:, is_yes_no].min(axis=0)
        is_idle = _stays_negative(values, np.linalg.solve(axes, (points[solved] - centre).T).T, radius)
        is_idle[: task.n_objectives] = False
        values[:, is_idle] = values[:, is_idle].min(axis=0)  # a constant needs no fit
        levels = np.zeros(task.n_modelled)
        levels[: task.n_objectives] = values[:, : task.n_objectives].min(axis=0) if origins is None else origins
        try:
            outputs = self._outputs.fit(Sample(points[solved], values, centre, axes, levels))
        except FitError as error:
            if not self._has_warned:
                _LOG.warning("A metamodel could not be fitted (%s). The search goes on without it there.", error)
                self._has_warned = True
            return None
        regions = [FailureRegion(outputs.sample, points[solved], yes) for yes in answers.T if not yes.all()]
        failure = failure_region(outputs.sample, points, solved)
        return Surrogate(outputs, [*regions, failure] if failure else regions)


def _stays_negative(values: Array, offsets: Array, radius: float) -> Array:
    """For each column, by its steepest rise from the nearest point. A random direction shows 1/√d of a slope."""
    count, dimension = offsets.shape
    if count < dimension + 2 or radius == np.inf:
        return np.zeros(values.shape[1], bool)
    nearest = np.linalg.norm(offsets, axis=1).argmin()
    lengths = np.linalg.norm(offsets - offsets[nearest], axis=1).clip(1e-100)
    slopes = np.sqrt(dimension) * (np.abs(values - values[nearest]) / lengths[:, None]).max(axis=0)
    return np.asarray(values[nearest] + slopes * radius < 0)
