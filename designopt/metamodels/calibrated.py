"""A model of the whole sampled space, whose errors are scaled to those that it makes on results held out from it."""

from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from designopt.arrays import Array, one_thread
from designopt.metamodels.base import Sample
from designopt.metamodels.rbf import Even, RbfModel

FOLDS = 8
CLOSEST = 0.02  # over the range: nearer designs would flatter the cross-validation
COVERED = 0.95  # by two errors
BLOCK = 500  # points predicted at once, to bound the memory


class Calibrated:
    def __init__(self, points: Array, values: Array, most: int) -> None:
        """Of more points than `most`, those that spread best. The first is always among them."""
        rows, gaps = spread_rows(points, most)
        self.points, self._values = points[rows], values[rows]
        apart = int((gaps > CLOSEST).sum())
        self.n_checked = apart if apart >= FOLDS else len(rows)

    @cached_property
    def model(self) -> RbfModel:
        return _fit(self.points, self._values)

    @cached_property
    def _held_out(self) -> tuple[Array, Array]:
        """The misses, and the errors that were claimed."""
        points, values = self.points[: self.n_checked], self._values[: self.n_checked]
        misses, errors = np.empty(values.shape), np.empty(values.shape)
        for fold in range(min(FOLDS, len(points))):
            out = np.arange(len(points)) % FOLDS == fold
            model = _fit(points[~out], values[~out])
            misses[out], errors[out] = model.values(points[out]) - values[out], _claimed(model, points[out])
        return misses, errors

    @cached_property
    def relative_errors(self) -> Array:
        """Each output's cross-validated rms error, over its spread."""
        spreads = self._values[: self.n_checked].std(axis=0)
        return np.asarray(np.sqrt((self._held_out[0] ** 2).mean(axis=0)) / np.where(spreads > 0, spreads, np.inf))

    def predict(self, points: Array) -> tuple[Array, Array]:
        """The values, and their standard errors."""
        misses, errors = self._held_out
        scales = np.quantile(np.abs(misses) / errors, COVERED, axis=0, method="weibull") / 2
        blocks = np.array_split(points, 1 + len(points) // BLOCK)
        with one_thread():
            found = [(self.model.values(block), scales * _claimed(self.model, block)) for block in blocks]
        return np.vstack([values for values, _ in found]), np.vstack([errors for _, errors in found])

    def is_beyond(self, point: Array) -> bool:
        """Outside the data's box, or farther from all of them than any is from the others."""
        slack = np.ptp(self.points, axis=0) / len(self.points) + 1e-9
        is_outside = (point < self.points.min(axis=0) - 2 * slack) | (point > self.points.max(axis=0) + 2 * slack)
        gaps = np.sort(cdist(self.points, self.points), axis=1)[:, 1]
        return bool(is_outside.any() or np.linalg.norm(self.points - point, axis=1).min() > 1.5 * gaps.max())


def spread_rows(points: Array, most: int) -> tuple[list[int], Array]:
    """Each next one the farthest from those before it; with those distances."""
    rows, found, gaps = [0], [np.inf], np.abs(points - points[0]).max(axis=1)
    while len(rows) < most and gaps.max() > 1e-7:
        rows.append(int(gaps.argmax()))
        found.append(gaps.max())
        gaps = np.minimum(gaps, np.abs(points - points[rows[-1]]).max(axis=1))
    return rows, np.array(found)


def _fit(points: Array, values: Array) -> RbfModel:
    with one_thread():
        return Even().fit(
            Sample(points, values, points.mean(axis=0), np.eye(points.shape[1]), np.median(values, axis=0))
        )


def _claimed(model: RbfModel, points: Array) -> Array:
    floor = 1e-12 * np.abs(model.sample.values).max(axis=0) + 1e-300
    return np.asarray(np.hypot(model.errors(points), model.noise) + floor)
