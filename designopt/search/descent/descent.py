"""One descent to a local optimum of one objective, by model steps in a trust region."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain

import numpy as np
from scipy.spatial.distance import cdist

from designopt.arrays import Array
from designopt.problem.task import Task
from designopt.search.descent.merit import Merit
from designopt.search.descent.region import Region
from designopt.search.descent.steering import Outcome, Steering
from designopt.search.known.archive import Archive, Proposal
from designopt.search.known.surrogate import Fitter, Surrogate
from designopt.search.step.model_step import ModelStep

NEGLIGIBLE = 1e-4  # a step's length over the radius
OFFSPRING, MOST_MOVED = 100, 5
PATH_RESULTS, PATH_MOVES = 30, 8  # how far back a leap looks


@dataclass(frozen=True)
class _Step:
    """A proposal under way, and what is needed to judge it."""

    point: Array
    length: float | None  # of a model step, over its radius; None for an exploration
    radius: float
    centre_row: int
    promised: float  # the predicted gain in merit


class Descent:
    def __init__(
        self,
        task: Task,
        archive: Archive,
        fitter: Fitter,
        rng: np.random.Generator,
        region: Region,
        rows: list[int],
        awaited: Iterable[Array] = (),
    ) -> None:
        """The centre is the best of `rows`, and of the rows that the descent proposes, adopts or awaits."""
        self._task, self._archive, self._fitter, self._rng = task, archive, fitter, rng
        self.region, self.steering = region, Steering(region)
        self.merit = Merit(archive)
        self._rows, self._adopted = list(rows), list[int]()
        self._awaited = list(awaited)
        self._seen = archive.size
        self._steps: list[_Step] = []
        self._surrogate: Surrogate | None = None
        self._model_step: ModelStep | None = None
        self._is_stale = True
        self._radii: list[float] = []  # over the region's, of the model steps that the present fit has left
        self._optimum: Array | None = None
        self._last_leap = 0
        self.history: list[int] = []  # the centre's row after each result
        is_resumed = len(rows) > 1.2 * (task.dimension + 2)  # the prices are not yet fit to choose among many results
        feasible = [row for row in rows if (archive.values[row, 1:] <= 0).all()]
        self.centre_row = self._best_of(feasible if feasible and is_resumed else rows)

    @property
    def centre(self) -> Array:
        return self._archive.points[self.centre_row]

    def _best_of(self, rows: list[int]) -> int:
        return rows[int(np.argmin(self.merit(self._archive.values[rows])))]

    def adopt(self, rows: list[int]) -> None:
        self._adopted += rows

    def move_to(self, row: int) -> None:
        self._rows.append(row)
        self.centre_row, self._is_stale = row, True
        self.history.append(row)

    def update(self) -> None:
        """Takes in the results that have come since the last time."""
        archive = self._archive
        if archive.size == self._seen:
            return
        self._seen, self._is_stale = archive.size, True
        self.adopt([row for point in self._awaited if (row := archive.row_of(point)) is not None])
        self._awaited = [point for point in self._awaited if archive.row_of(point) is None]
        finished = [(step, row) for step in self._steps if (row := archive.row_of(step.point)) is not None]
        self._steps = [step for step in self._steps if archive.row_of(step.point) is None]
        self.steering.judge(
            [
                Outcome(self._gain(archive.values[[s.centre_row, row]]), s.promised, s.length, s.radius)
                for s, row in finished
            ]
        )
        new, self._adopted = self._adopted + [row for _, row in finished], []
        self._rows += new
        best = self._best_of(self._rows)
        is_near = self.region.length(archive.points[best] - self.centre) < 2 * self.region.radius
        self.centre_row = best if is_near else self._best_of([self.centre_row, *new])
        self.history += [self.centre_row] * len(finished)

    def _gain(self, before_and_after: Array) -> float:
        before, after = self.merit(before_and_after)
        is_failure = not np.isfinite(after) or np.diff(self.merit.noes(before_and_after))[0] > 0
        return -np.inf if is_failure else float(before - after)

    def _refit(self) -> None:
        if not self._is_stale:
            return
        task, archive, region = self._task, self._archive, self.region
        if self._surrogate and len(self._surrogate.outputs.sample.points) > 1.5 * task.dimension:
            region.follow(self._surrogate.outputs, np.r_[1, self.merit.multipliers[: task.n_modelled - 1]])
        rows = self._fitter.nearest(self.centre, region.axes)
        level = archive.values[self.centre_row, :1]
        self._surrogate = self._fitter.fit(rows, self.centre, region.axes, level, 2 * region.radius)
        lacks_feasible = not (archive.values[:, 1:] <= 0).all(axis=1).any()
        self._model_step = ModelStep(task, self._surrogate, self.centre, lacks_feasible) if self._surrogate else None
        self._radii, self._optimum, self._is_stale = [1.0, 2.0, 0.5], None, False

    def step(self) -> Proposal | None:
        """The models' optimum in the region; in a batch, then in a wider and a narrower one."""
        self._refit()
        while self._model_step and self._radii:
            radius = self._radii.pop(0) * self.region.radius
            solution = self._model_step.solve(radius * self.region.axes)
            point = self._task.space.snap(solution.point)
            if self._optimum is None:
                self._optimum = point
                self.merit.reprice(solution, self._model_step.slopes(self.region.axes))
            length = float(self.region.length(point - self.centre)) / radius
            if length < NEGLIGIBLE and self._archive.values[self.centre_row, 1:].max(initial=0) <= 0:
                self.steering.note_standstill()
            elif self._is_apart(point, length * radius) and self._task.a_priori.admits(point):
                return self._issue(point, length, radius)
            if length < 0.8:
                self._radii = []
        return None

    def _is_apart(self, point: Array, length: float) -> bool:
        """From the calls still running, and from those that failed."""
        archive = self._archive
        others = np.vstack([archive.pending, archive.points[~archive.solved]])
        return archive.is_new(point) and self.region.length(others - point).min(initial=np.inf) > 0.15 * length

    def explore(self) -> Proposal | None:
        self._refit()
        self.steering.note_exploration()
        return self._leap() or self._neighbour()

    def _leap(self) -> Proposal | None:
        """On along the centre's recent path. Models take a valley's floor to curve like its sides, and so creep."""
        path = list(dict.fromkeys(self.history[-PATH_RESULTS:]))[-PATH_MOVES - 1 :]
        if min(len(path), len(set(self.history[self._last_leap :]))) < 3:
            return None
        self._last_leap = len(self.history) - 1
        offset = self.centre - self._archive.points[path[0]]
        length = float(self.region.length(offset)) / self.region.radius
        point = self._unsolved(self.centre + offset / max(1, length / 1.5)) if length > 0.05 else None
        return None if point is None else self._issue(point, None, self.region.radius)

    def _unsolved(self, point: Array) -> Array | None:
        return self._archive.unsolved(self._task.space.snap(point))

    def _neighbour(self) -> Proposal | None:
        """The best of some random ones, by predicted merit and by distance from all known points."""
        surrogate, archive = self._surrogate, self._archive
        around = self._optimum if self._optimum is not None and archive.is_waiting else self.centre
        points = self.region.neighbours(around, self._task.space, OFFSPRING, self._rng)
        if surrogate and self._model_step:
            sample = surrogate.outputs.sample
            novelty = cdist(sample.local(points), sample.local(np.vstack([sample.points, archive.pending]))).min(axis=1)
            ranks = self.merit(self._model_step.estimates(points)).argsort().argsort() - novelty.argsort().argsort()
            points = points[np.lexsort((ranks, surrogate.is_risky(points)))]
        # Where several slow limits bind, all may lie outside. Moving a few inside is dear, but the descent goes on.
        moved = (point for point in map(self._task.a_priori.project, points[:MOST_MOVED]) if point is not None)
        for point in map(self._unsolved, chain(points, moved)):
            if point is not None:
                return self._issue(point, None, self.region.radius, OFFSPRING)
        return None

    def _issue(self, point: Array, length: float | None, radius: float, screened: int = 1) -> Proposal:
        predicted, promised = None, 0.0
        if self._model_step:
            estimates = self._model_step.estimates(np.vstack([self.centre, point]))
            predicted, promised = estimates[1, : self._task.n_modelled], self._gain(estimates)
        self._steps.append(_Step(point, length, radius, self.centre_row, promised))
        return Proposal(point, predicted, screened)
