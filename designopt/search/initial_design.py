"""The initial design: the first d + 2 points in d variables, which are solved before any model can be fitted."""

import numpy as np

from designopt.arrays import Array
from designopt.problem.sampling import find_admitted_point, local_hypercube, repair_towards
from designopt.search.archive import Archive, Proposal, Strategy

WIDE, MEDIUM, NARROW = 0.9, 0.4, 0.06  # widths of the Latin hypercube, as fractions of each variable's range
MAX_ATTEMPTS, ATTEMPTS_BEFORE_WIDENING = 200, 50  # to find one new, valid point


class InitialDesign:
    """The user's baseline design, or else the centre of the unit cube, and a Latin hypercube around that anchor.

    The hypercube is wide for several objectives. For one objective it is of medium width, because a local search needs
    a gradient more than it needs coverage. It becomes wide if most calls fail.

    `from_baseline` is true for one objective with a baseline. It makes the hypercube narrow, and the default search
    also uses it to choose its first trust radius and its first exploration spread.
    """

    def __init__(self, archive: Archive, rng: np.random.Generator) -> None:
        self._archive, self._rng, task = archive, rng, archive.task
        self._anchor = find_admitted_point(task, rng)
        self._queue: list[Array] = [] if self._anchor is None else [self._anchor]
        self.from_baseline = task.start is not None and task.n_objectives == 1
        default_width = MEDIUM if task.n_objectives == 1 else WIDE
        self._width = NARROW if self.from_baseline else default_width

    @property
    def is_finished(self) -> bool:
        """Return whether d + 2 calls have succeeded or are pending, and enough have succeeded for a first model."""
        n_succeeded, dimension = int(self._archive.succeeded.sum()), self._archive.task.dimension
        return n_succeeded + self._archive.n_pending >= dimension + 2 and n_succeeded >= min(dimension + 1, 3)

    def propose(self) -> Proposal | None:
        """Return the next new point that meets the a priori constraints, or None if none is found."""
        if self._anchor is None:
            return None
        archive, task = self._archive, self._archive.task
        if (~archive.succeeded).sum() > archive.size / 2 and self._width < WIDE:
            self._width, self._queue = WIDE, []
        for attempt in range(MAX_ATTEMPTS):
            if not self._queue:
                width = self._width if attempt < ATTEMPTS_BEFORE_WIDENING else WIDE
                self._queue = local_hypercube(task, self._anchor, width, self._rng)
            point = repair_towards(task, self._queue.pop(0), self._anchor)
            if point is not None and archive.is_new(point):
                return Proposal(point)
        return None


class WithInitialDesign:
    """A strategy that runs an initial design, and then switches for good to a strategy that needs models."""

    def __init__(self, initial: InitialDesign, strategy: Strategy) -> None:
        self._initial, self._strategy, self._has_switched = initial, strategy, False

    def propose(self) -> Proposal | None:
        self._has_switched = self._has_switched or self._initial.is_finished
        return (self._strategy if self._has_switched else self._initial).propose()
