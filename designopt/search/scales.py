"""Which variables the default search takes the logarithm of: those in which that makes the results likelier."""

from copy import deepcopy

import numpy as np

from designopt.arrays import Array
from designopt.metamodels.base import FitError, Sample
from designopt.metamodels.calibrated import spread_rows
from designopt.metamodels.rbf import Rbf
from designopt.problem.task import Task
from designopt.search.known.archive import Archive
from designopt.search.known.surrogate import training_size

LEAST_RATIO = 3  # of a variable's bounds. Below it a logarithm is nearly straight
CLEARLY = 5  # the log-likelihood that a change of all must gain; twice that for one of the many single ones
MOST_OUTPUTS, MOST_SINGLY = 6, 12


class Scales:
    def __init__(self, task: Task) -> None:
        wide = [v for v in task.problem.variables if v.type == "real" and 0 < LEAST_RATIO * v.lower <= v.upper]
        self._open = sorted((v for v in wide if v.scale == "linear"), key=lambda v: v.lower / v.upper)
        self._task, self._due = task, task.dimension + 2
        self._logs: frozenset[str] = frozenset()

    def review(self, archive: Archive) -> Task | None:
        """At ever longer intervals, as long as the descent is young. Returns a task if the scales have changed."""
        solved, dimension = archive.solved, self._task.dimension
        if not self._open or solved.sum() < self._due or self._due > 10 * (dimension + 2):
            return None
        self._due = 3 * int(solved.sum()) // 2
        points, values = archive.points[solved], archive.values[solved, : self._task.n_modelled]
        spread, gaps = spread_rows(points, training_size(dimension))
        rows = np.array(spread)[gaps > 1e-3]
        if len(rows) < dimension + 2:
            return None
        values = values[rows][:, _telling(values[rows], self._task.n_objectives)]
        try:
            logs = self._likeliest(archive.space.numbers(points[rows]), values)
        except FitError:
            return None
        if logs == self._logs:
            return None
        self._logs = logs
        return self._task.with_log_scales(logs)

    def _likeliest(self, numbers: Array, values: Array) -> frozenset[str]:
        """All or none; and then each by itself, the widest first."""

        def fitted(logs: frozenset[str], metamodel: Rbf) -> tuple[float, frozenset[str], Rbf]:
            points = self._task.with_log_scales(logs).space.points(numbers)
            sample = Sample(points, values, points.mean(axis=0), np.eye(points.shape[1]), np.median(values, axis=0))
            return metamodel.fit(sample).evidence, logs, metamodel

        present = fitted(self._logs, Rbf())
        others = [logs for logs in (frozenset(), frozenset(v.name for v in self._open)) if logs != self._logs]
        best = max([present, *(fitted(logs, Rbf()) for logs in others)], key=lambda trial: trial[0])
        if best[0] < present[0] + CLEARLY:
            best = present
        start = best = fitted(*best[1:])
        for variable in self._open[: MOST_SINGLY * (len(self._open) > 1)]:
            trial = fitted(best[1] ^ {variable.name}, deepcopy(start[2]))
            if trial[0] > best[0] + 2 * CLEARLY:
                best = trial
        return best[1]


def _telling(values: Array, n_objectives: int) -> Array:
    """The objectives, and the limits that come nearest to binding."""
    room = -values.mean(axis=0) / (values.std(axis=0) + 1e-300)
    room[:n_objectives] = -np.inf
    return np.sort(np.argsort(room, kind="stable")[:MOST_OUTPUTS])
