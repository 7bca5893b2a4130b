"""One descent to a local optimum of one objective, by model steps in a trust region."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from designopt.arrays import Array
from designopt.knobs import K
from designopt.search.archive import Archive, Proposal
from designopt.search.merit import Merit
from designopt.search.model_step import ModelStep
from designopt.search.region import Region
from designopt.search.surrogate import Fitter, Surrogate
from designopt.task import Task

NEGLIGIBLE = 1e-4  # a step's length over the radius


@dataclass(frozen=True)
class _Step:
    """A proposal under way, and what is needed to judge it."""

    point: Array
    is_model_step: bool
    length: float  # over the radius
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
        radius: float,
        rows: list[int],
    ) -> None:
        self._task, self._archive, self._fitter, self._rng = task, archive, fitter, rng
        self.region = Region(task.dimension, radius)
        self.merit = Merit(archive.values[archive.solved])
        self._rows = list(rows)  # the centre is the best of these
        self._last_leap = 0
        self._seen = archive.size
        self._steps: list[_Step] = []
        self._errors: deque[float] = deque([K("e0", 0.3)] * 3, maxlen=K("emem", 12))
        self._surrogate: Surrogate | None = None
        self._model_step: ModelStep | None = None
        self._is_stale = True
        self._radii: list[float] = []
        self._optimum: Array | None = None
        self.owed = 0.0  # explorations before the next model step
        self.history: list[int] = []  # the centre's row after each result
        self.centre_row = self.best_row = self._best_row()
        self._counted = len(rows)

    @property
    def centre(self) -> Array:
        return self._archive.points[self.centre_row]

    @property
    def wants_exploring(self) -> bool:
        return self.owed >= 1

    @property
    def roughness(self) -> float:
        """From 0 to 1: how badly the models have predicted the explorations, which span the region."""
        return float(np.mean(self._errors))

    def _best_row(self) -> int:
        return self._rows[int(np.argmin(self.merit(self._archive.values[self._rows])))]

    def adopt(self, row: int) -> None:
        self._rows.append(row)

    def update(self) -> None:
        """Takes in the results that have come since the last time."""
        archive = self._archive
        if archive.size == self._seen:
            return
        self._seen, self._is_stale = archive.size, True
        finished = [(step, row) for step in self._steps if (row := archive.row_of(step.point)) is not None]
        self._steps = [step for step in self._steps if archive.row_of(step.point) is None]
        self._rows += [row for _, row in finished]
        gains = [
            (float(-np.diff(self.merit(archive.values[[step.centre_row, row]]))[0]), step)
            for step, row in finished
        ]
        for gain, step in gains:
            if not step.is_model_step and np.isfinite(gain) and gain and self.region.spread > 0.35:
                self._errors.append(abs(gain - step.promised) / (abs(gain) + abs(step.promised)))
        if judged := [pair for pair in gains if pair[1].is_model_step]:
            self._resize(*max(judged, key=lambda pair: pair[0]), len(finished))
        elif gains and max(gain for gain, _ in gains) <= 0:
            self._shrink(K("shrink_x", 0.97) ** (len(finished) ** 0.5 * self.region.spread / 0.8))
        elif gains:
            self.region.grow(K("grow_x", 1.0))
        self.best_row = self._best_row()
        if self.roughness < K("rough", 0.6):
            self.centre_row = (
                self.best_row
                if K("back", 0)
                else min(
                    [self.centre_row, *self._rows[self._counted :]],
                    key=lambda row: float(self.merit(archive.values[row])),
                )
            )
            if (
                self.centre_row != self.best_row
                and self.region.length(archive.points[self.best_row] - self.centre) < 2 * self.region.radius
            ):
                self.centre_row = self.best_row
        self._counted = len(self._rows)
        self.history += [self.centre_row] * len(finished)

    def _shrink(self, factor: float) -> None:
        """More slowly with many variables, which need more points at each scale; and on rough ground."""
        pace = (10 / max(self._task.dimension, 2)) ** K("pace", 0.7)
        self.region.grow(
            factor ** (pace * np.clip(K("t0", 1.6) - K("t1", 3.5) * self.roughness, K("tmin", 0.25), 2))
        )

    def _resize(self, gain: float, step: _Step, results: int) -> None:
        self.region.spread = float(np.clip(self.region.spread * (K("sup", 1.5) if gain <= 0 else K("sdown", 0.93)), K("smin", 0.1), K("smax", 0.8)))
        if gain <= 0:
            self._shrink(
                K("shrink", 0.93) ** results**0.5 * (K("shortshrink", 0.85) if step.length < 0.1 else 1)
            )
            self.owed += K("explore", 1.0)
        elif gain > K("good", 0.3) * step.promised:
            if step.length > 0.8:
                self.region.grow(K("grow", 1.5) * step.radius / self.region.radius)
            elif step.length < 0.3:
                self._shrink(K("settle", 0.9))
        # Short steps teach the models nothing about the rest of the region.
        if step.length < K("long", 0.5) and not abs(gain - step.promised) < K("exact", 0.05) * step.promised:
            self.owed += K("explore2", 1.0) * (gain > 0) + K("explore3", 0.0) * self.roughness

    def surrogate(self) -> Surrogate | None:
        if self._is_stale:
            self._is_stale = False
            self._refit()
        return self._surrogate

    def _refit(self) -> None:
        task, region, centre = self._task, self.region, self.centre
        if self._surrogate and len(self._surrogate.outputs.sample.points) > K("hstart", 1.5) * task.dimension:
            region.follow(self._surrogate.outputs, np.r_[1, self.merit.multipliers[: task.n_modelled - 1]])
        rows = self._fitter.nearest(centre, region.axes)
        self._surrogate = self._fitter.fit(
            rows, centre, region.axes, self._archive.values[self.centre_row, :1]
        )
        if self._surrogate and self.roughness >= K("rough", 0.6):
            rows = rows[np.isin(rows, self._rows) & self._archive.solved[rows]]
            values = self._archive.values[rows].copy()
            values[:, 0] += K("smooth", 0.8) * (
                self._surrogate.outputs.values(self._archive.points[rows])[:, 0] - values[:, 0]
            )
            self.centre_row = int(rows[self.merit(values).argmin()])
        self._model_step = self._surrogate and ModelStep(task, self._surrogate, self.centre)
        self._radii, self._optimum = [1.0, 2.0, 0.5], None

    def step(self) -> Proposal | None:
        """The models' optimum in the region; in a batch, then in a wider and a narrower one."""
        self.surrogate()
        while self._model_step and self._radii:
            radius = self._radii.pop(0) * self.region.radius
            solution = self._model_step.solve(radius * self.region.axes)
            point = self._task.space.snap(solution.point)
            if self._optimum is None:
                self._optimum = point
                slopes = np.linalg.norm(self._model_step.functions(self.centre)[1] @ self.region.axes, axis=1)
                self.merit.reprice(solution, slopes)
            length = float(self.region.length(point - self.centre)) / radius
            is_feasible = self._archive.values[self.centre_row, 1:].max(initial=0) <= 0
            if length < NEGLIGIBLE and is_feasible:
                self._shrink(1 if self._archive.is_waiting else 0.7)
            elif self._is_apart(point, length * radius) and self._task.admits(point):
                return self._issue(point, True, length, radius, 1)
            if length < 0.8:
                self._radii = []
        return None

    def _is_apart(self, point: Array, length: float) -> bool:
        """From the calls still running, and from those that failed."""
        archive = self._archive
        others = np.vstack([archive.pending, archive.points[~archive.solved]])
        return (
            archive.is_new(point) and self.region.length(others - point).min(initial=np.inf) > 0.15 * length
        )

    def explore(self) -> Proposal | None:
        """The best of some random neighbours, by predicted merit and by distance from all known points."""
        surrogate, archive = self.surrogate(), self._archive
        self.owed = max(0.0, self.owed - 1)
        if leap := self._leap():
            return leap
        is_ahead = self._optimum is not None and archive.is_waiting
        around = self._optimum if is_ahead else self.centre
        if K("around", 0) and self._model_step and not is_ahead and self._task.n_values == 1:
            around = self._model_step.solve(K("around", 0) * self.region.basis).point
        points = self.region.neighbours(around, self._task.space, K("offspring", 100), self._rng)
        scores = np.zeros(len(points))
        if surrogate and self._model_step:
            local = surrogate.outputs.sample.local
            known = np.vstack([surrogate.outputs.sample.points, archive.pending])
            novelty = cdist(local(points), local(known)).min(axis=1)
            merits = self.merit(self._model_step.estimates(points))
            w = self._rng.choice(K("novelty", [0.5]))
            scores = (
                (1 - w) * merits.argsort().argsort()
                - w * novelty.argsort().argsort()
                + 2 * len(points) * surrogate.is_risky(points)
            )
        for point in points[np.argsort(scores, kind="stable")]:
            if archive.is_new(point) and self._task.admits(point):
                return self._issue(point, False, 0.0, self.region.radius, len(points))
        return None

    def _leap(self) -> Proposal | None:
        """On along the centre's recent path. Models take a valley's floor to curve like its sides, and so creep."""
        path = list(dict.fromkeys(self.history[-K("lwin", 30) :]))
        moves = len(dict.fromkeys(self.history[self._last_leap :])) - 1
        if moves < K("lmoves", 2) or len(path) <= K("lmin", 2):
            return None
        self._last_leap = len(self.history) - 1
        offset = self.centre - self._archive.points[path[-1 - min(len(path) - 1, K("lback", 8))]]
        length = float(self.region.length(offset))
        if length < K("lshort", 0.05) * self.region.radius:
            return None
        point = self._task.space.snap(self.centre + min(K("lfac", 1.0), K("lmax", 1.5) * self.region.radius / length) * offset)
        if not (self._archive.is_new(point) and self._task.admits(point)):
            return None
        return self._issue(point, False, 0.0, self.region.radius, 1)

    def _issue(
        self, point: Array, is_model_step: bool, length: float, radius: float, screened: int
    ) -> Proposal:
        predicted, promised = None, 0.0
        if self._model_step:
            estimates = self._model_step.estimates(np.vstack([self.centre, point]))
            predicted, promised = (
                estimates[1, : self._task.n_modelled],
                float(-np.diff(self.merit(estimates))[0]),
            )
        self._steps.append(_Step(point, is_model_step, length, radius, self.centre_row, promised))
        return Proposal(point, predicted, screened)
