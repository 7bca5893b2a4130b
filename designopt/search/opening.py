"""The first designs, before there is anything to model."""

import numpy as np

from designopt.arrays import Array
from designopt.knobs import K
from designopt.sampling import latin_hypercube, pulled_inside, valid_shape
from designopt.search.archive import Archive, Proposal
from designopt.task import Task


class Opening:
    """The middle or the baseline, then a Latin hypercube around it; over the whole cube if most calls fail."""

    def __init__(self, task: Task, archive: Archive, rng: np.random.Generator) -> None:
        self._task, self._archive, self._rng = task, archive, rng
        self._anchor = valid_shape(task, rng)
        self._queue: list[Array] = [] if self._anchor is None else [self._anchor]

    @property
    def is_over(self) -> bool:
        solved, dimension = int(self._archive.solved.sum()), self._task.dimension
        return solved + len(self._archive.pending) >= dimension + K("extra", 2) and solved >= min(
            dimension + 1, 3
        )

    def propose(self) -> Proposal | None:
        task, archive = self._task, self._archive
        for _ in range(200):
            if self._anchor is None:
                break
            if not self._queue:
                width = 1.0 if (~archive.solved).sum() > archive.size / 2 else K("lhs", 0.9) if task.start is None or task.n_objectives > 1 else 0.06
                corner = (self._anchor - width / 2).clip(0, 1 - width)
                self._queue = list(
                    corner + width * latin_hypercube(task.dimension + 1, task.dimension, self._rng)
                )
            point = pulled_inside(task, self._queue.pop(0), self._anchor)
            if point is not None and archive.is_new(point):
                return Proposal(point)
        return None
