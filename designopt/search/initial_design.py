"""The initial design: the first d + 2 points in d variables, which are solved before any model can be fitted."""

import numpy as np

from designopt.problem.sampling import find_admitted_point, local_hypercube, repair_towards
from designopt.search.archive import Archive, Proposal, Strategy
from designopt.search.tuning import TUNING


class InitialDesign:
    """The user's baseline design, or else the centre of the unit cube, and a Latin hypercube around that anchor.

    For one objective the hypercube is small, because a local search needs a gradient more than it needs coverage, and
    it is smallest around a baseline. Spare workers get further hypercubes, each twice as wide. Several objectives get
    the whole cube, and so does a solver that fails on most calls. A fit begins with one step along each axis, which
    gives a Jacobian and is all that it needs. Where the solver gives gradients, only the axes without them count in d.
    """

    def __init__(self, archive: Archive, rng: np.random.Generator) -> None:
        self._archive, self._rng, task = archive, rng, archive.task
        self._anchor = find_admitted_point(task, rng)
        self._queue = [] if self._anchor is None else [self._anchor]
        if task.is_fit and self._anchor is not None:
            steps = np.where(self._anchor < 0.5, 1, -1) * np.maximum(TUNING.fit_step, task.space.steps)
            self._queue += list(task.space.snap(self._anchor + np.diag(steps)))
        width = TUNING.initial_width if task.start is None else TUNING.baseline_width
        self._next_width, self._is_local = width if task.n_objectives == 1 else 1, True

    @property
    def is_finished(self) -> bool:
        """Return whether enough results are in or pending, and a first model is possible."""
        archive, dimension = self._archive, self._archive.task.dimension
        n_known = int(archive.succeeded.sum()) + archive.n_guides
        if archive.gradients.is_leading:
            dimension = int(archive.gradients.unknown_axes.sum())
        n_needed = dimension + (1 if archive.task.is_fit or not dimension else 2)
        is_enough = n_known + archive.n_pending >= n_needed and n_known > min(dimension, 2)
        return is_enough and bool(archive.succeeded.any())

    def propose(self) -> Proposal | None:
        """Return the next new point that meets the a priori constraints, or None if none is found."""
        archive, task = self._archive, self._archive.task
        if self._anchor is None:
            return None
        if self._is_local and (~archive.succeeded).sum() > archive.size / 2:
            self._next_width, self._is_local, self._queue = 1, False, []
        for _ in range(TUNING.n_candidates):
            if not self._queue:
                self._queue = local_hypercube(task, self._anchor, self._next_width, self._rng)
                self._next_width = min(2 * self._next_width, 1)
            drawn, is_unknown = self._queue.pop(0), archive.gradients.unknown_axes
            if archive.gradients.is_leading and is_unknown.any():
                drawn = np.where(is_unknown, drawn, self._anchor)
            point = repair_towards(task, drawn, self._anchor)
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
