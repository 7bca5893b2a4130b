"""The first designs, before there is anything to model."""

import numpy as np

from designopt.arrays import Array
from designopt.problem.sampling import find_admitted_point, local_hypercube, repair_towards
from designopt.problem.task import Task
from designopt.search.known.archive import Archive, Proposal, Strategy

WIDE, MODEST, CLOSE = 0.9, 0.4, 0.06  # over each variable's range


class Opening:
    """The user's baseline, or the middle of the cube, and a Latin hypercube about it.

    For one objective it is narrow, as a descent needs a gradient more than a survey. It widens if most calls fail.
    """

    def __init__(self, task: Task, archive: Archive, rng: np.random.Generator) -> None:
        self._task, self._archive, self._rng = task, archive, rng
        self._anchor = find_admitted_point(task, rng)
        self._queue: list[Array] = [] if self._anchor is None else [self._anchor]
        self.is_close = task.start is not None and task.n_objectives == 1
        self._width = CLOSE if self.is_close else MODEST if task.n_objectives == 1 else WIDE

    @property
    def is_over(self) -> bool:
        solved, dimension = int(self._archive.solved.sum()), self._task.dimension
        return solved + self._archive.n_pending >= dimension + 2 and solved >= min(dimension + 1, 3)

    def propose(self) -> Proposal | None:
        task, archive = self._task, self._archive
        for attempt in range(200):
            if self._anchor is None:
                break
            if (~archive.solved).sum() > archive.size / 2 and self._width < WIDE:
                self._width, self._queue = WIDE, []
            if not self._queue:
                self._queue = local_hypercube(task, self._anchor, self._width if attempt < 50 else WIDE, self._rng)
            point = repair_towards(task, self._queue.pop(0), self._anchor)
            if point is not None and archive.is_new(point):
                return Proposal(point)
        return None


class Opened:
    """A strategy that needs models, after the opening that makes them possible."""

    def __init__(self, opening: Opening, strategy: Strategy) -> None:
        self._opening, self._strategy, self._has_begun = opening, strategy, False

    def propose(self) -> Proposal | None:
        self._has_begun = self._has_begun or self._opening.is_over
        return (self._strategy if self._has_begun else self._opening).propose()
