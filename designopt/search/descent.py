"""One descent to a local optimum of one objective, by model steps in a trust region."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from designopt.arrays import Array
from designopt.knobs import K
from designopt.search.archive import Archive, Proposal
from designopt.search.model_step import ModelStep
from designopt.search.region import Region
from designopt.search.surrogate import Fitter, Surrogate
from designopt.task import Task


@dataclass(frozen=True)
class _Step:
    """A proposal under way, and what is needed to judge it."""

    point: Array
    is_model_step: bool
    length: float
    radius: float
    centre_row: int
    promised: float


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
        self._rows = list(rows)  # the centre is the best of these
        self._seen = archive.size
        self._steps: list[_Step] = []
        self._prices = self._first_prices()
        self._multipliers = np.zeros(task.n_values - 1)
        self._surrogate: Surrogate | None = None
        self._is_stale = True
        self._radii: list[float] = []
        self._optimum: Array | None = None
        self.owed = 0.0
        self.history: list[int] = []  # the centre's row after each result
        self.centre_row = self._best_row()

    @property
    def centre(self) -> Array:
        return self._archive.points[self.centre_row]

    def merit(self, values: Array) -> Array:
        """An exact penalty function; infinite for a failed call."""
        return np.nan_to_num(
            values[..., 0] + values[..., 1:].clip(0) @ self._prices, nan=np.inf, posinf=np.inf
        )

    def _first_prices(self) -> Array:
        values = self._archive.values[self._archive.solved]
        spreads = np.median(np.abs(values - np.median(values, axis=0)), axis=0)
        spreads = np.where(spreads > 0, spreads, np.abs(values).max(axis=0) + 1e-100)
        return np.asarray(K("price0", 3) * spreads[0] / spreads[1:])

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
            float(self.merit(archive.values[step.centre_row]) - self.merit(archive.values[row]))
            for step, row in finished
        ]
        judged = [(gain, step) for gain, (step, _) in zip(gains, finished, strict=True) if step.is_model_step]
        if judged:
            self._resize(*max(judged, key=lambda pair: pair[0]), len(finished))
        elif finished and max(gains) <= 0:
            self.region.grow(K("shrink_x", 0.97) ** (self._pace * len(finished) ** 0.5))
        elif finished:
            self.region.grow(K("grow_x", 1.0))
        self.centre_row = self._best_row()
        self.history += [self.centre_row] * len(finished)

    @property
    def _pace(self) -> float:
        return (10 / max(self._task.dimension, 2)) ** K("pace", 0.7)

    def _resize(self, gain: float, step: _Step, results: int) -> None:
        region = self.region
        if gain == -np.inf:
            region.grow(K("shrink", 0.93) ** self._pace)
            self.owed = 1
        elif gain > K("good", 0.3) * step.promised and gain > 0:
            if step.length > 0.8 * step.radius:
                region.grow(K("grow", 1.5) * step.radius / region.radius)
            elif step.length < 0.3 * step.radius:
                region.grow(K("settle", 0.9))
        elif gain <= 0:
            region.grow(K("shrink", 0.93) ** (self._pace * results**0.5))
            if step.length < K("short", 0.1) * step.radius:
                region.grow(K("shortshrink", 0.85))
            self.owed += K("explore", 1.0)
        if (
            gain > 0
            and step.length < K("long", 0.5) * step.radius
            and not abs(gain / max(step.promised, 1e-300) - 1) < K("exact", 0.05)
        ):
            self.owed += K("explore2", 1.0)

    @property
    def wants_exploring(self) -> bool:
        return self.owed >= 1

    def surrogate(self) -> Surrogate | None:
        if self._is_stale:
            self._is_stale = False
            self._refit()
        return self._surrogate

    def _refit(self) -> None:
        task, region, centre = self._task, self.region, self.centre
        if self._surrogate:
            outputs = self._surrogate.outputs
            hessian = outputs.curvature(np.r_[1, self._multipliers[: task.n_modelled - 1]])
            if K("metric", "agop") != "h":
                w = np.r_[1, self._multipliers[: task.n_modelled - 1]]
                S = outputs.sample
                pts = S.points[np.argsort(np.linalg.norm(S.local(S.points), axis=1))[: K("gpts", 60)]]
                G = outputs.gradients(pts, w)
                Z = S.local(pts)
                if K("metric", "agop") == "agop":
                    G = G / (np.linalg.norm(G, axis=1, keepdims=True) + 1e-300) ** K("gnorm", 1)
                    e, U = np.linalg.eigh(G.T @ G)
                    hessian = (U * e.clip(0) ** K("gpow", 0.5)) @ U.T
                elif K("metric", "agop") == "geo":  # H Czz H = Cgg
                    n = np.linalg.norm(Z, axis=1, keepdims=True).clip(0.2)
                    G = (G - G.mean(0)) / n
                    Z = (Z - Z.mean(0)) / n

                    def P(A, p):
                        e, U = np.linalg.eigh(A)
                        return (U * e.clip(1e-8 * e.max() + 1e-300) ** p) @ U.T

                    C = Z.T @ Z
                    C += K("greg", 0.05) * np.trace(C) / len(C) * np.eye(len(C))
                    hessian = P(C, -0.5) @ P(P(C, 0.5) @ G.T @ G @ P(C, 0.5), 0.5) @ P(C, -0.5)
            if hessian is not None and len(outputs.sample.points) > K("hstart", 1.5) * task.dimension:
                region.follow(hessian, K("rate", 0.15) * (K("crate", 1.0) if task.n_values > 1 else 1))
        rows = self._fitter.nearest(centre, region.axes)
        self._surrogate = self._fitter.fit(
            rows, centre, region.axes, self._archive.values[self.centre_row, :1]
        )
        self._model_step = self._surrogate and ModelStep(task, self._surrogate, centre)
        self._radii = [1.0, 2.0, 0.5]
        self._optimum = None

    def step(self) -> Proposal | None:
        """The models' optimum in the region; in a batch, then in a wider and a narrower one."""
        surrogate = self.surrogate()
        while surrogate and self._model_step and self._radii:
            radius = self._radii.pop(0) * self.region.radius
            solution = self._model_step.solve(radius * self.region.axes)
            point = self._task.space.snap(solution.point)
            if self._optimum is None:
                self._optimum = point
                self._reprice(solution.multipliers[: self._task.n_values - 1], solution.is_feasible)
            length = float(self.region.length(point - self.centre))
            if self._is_apart(point, length) and self._task.admits(point):
                return self._issue(point, True, length, radius, 1)
            if length < K("tiny", 1e-4) * radius and not self._archive.is_waiting:
                self.region.grow(0.5)
            if length < 0.8 * radius:
                self._radii = []
        return None

    def _reprice(self, multipliers: Array, is_feasible: bool) -> None:
        self._multipliers = multipliers
        if not len(multipliers) or not self._model_step:
            return
        slopes = np.linalg.norm(self._model_step.functions(self.centre)[1] @ self.region.axes, axis=1)
        natural = np.divide(
            slopes[0],
            slopes[1 : self._task.n_values],
            out=self._prices.copy(),
            where=slopes[1 : self._task.n_values] > 0,
        )
        wanted = (
            np.maximum(2 * multipliers, K("natural", 0.5) * natural)
            if is_feasible
            else np.maximum(2 * self._prices, 10 * natural)
        )
        self._prices = np.maximum(wanted, (wanted + self._prices) / 2).clip(1e-100, 1e100)

    def _is_apart(self, point: Array, length: float) -> bool:
        """From the calls still running, and from those that failed."""
        archive = self._archive
        others = np.vstack([archive.pending, archive.points[~archive.solved]])
        gap = self.region.length(others - point).min(initial=np.inf)
        return (
            archive.is_new(point)
            and gap > 0.15 * length
            and (
                length > K("tiny", 1e-4) * self.region.radius
                or self._archive.values[self.centre_row, 1:].max(initial=0) > 0
            )
        )

    def explore(self) -> Proposal | None:
        """The best of some random neighbours, by predicted merit and by distance from all known points."""
        task, region, rng, surrogate = self._task, self.region, self._rng, self.surrogate()
        count = K("offspring", 40)
        self.owed = max(0.0, self.owed - 1)
        around = self.centre if self._optimum is None or not self._archive.is_waiting else self._optimum
        normal = rng.standard_normal((count, task.dimension))
        if K("sparse", 0):
            normal *= 1
        offsets = K("spread", 1.0) * normal @ region.basis / np.sqrt(task.dimension)
        if K("sparse", 0):
            keep = rng.random(offsets.shape) < rng.choice([1, K("sparse", 0)], (count, 1))
            keep[np.arange(count), rng.integers(task.dimension, size=count)] = True
            offsets *= keep * np.sqrt(task.dimension / keep.sum(axis=1, keepdims=True)) ** K("sparseboost", 1)
        jumps = rng.random(offsets.shape) < 0.5 / max(1, task.space.is_integer.sum())
        points = task.space.snap(around + offsets + jumps * task.space.steps * np.sign(offsets))
        scores = np.zeros(count)
        if surrogate:
            known = np.vstack([surrogate.outputs.sample.points, self._archive.pending])
            local = surrogate.outputs.sample.local
            novelty = cdist(local(points), local(known)).min(axis=1)
            if K("novar", 0):
                novelty = surrogate.outputs.deviation(points)[:, 0]
            weight = K("novelty", 0.5)
            scores = (1 - weight) * self.merit(
                self._estimates(points)
            ).argsort().argsort() - weight * novelty.argsort().argsort()
            scores += 2 * count * surrogate.is_risky(points)
        for point in points[np.argsort(scores, kind="stable")]:
            if self._archive.is_new(point) and task.admits(point):
                return self._issue(point, False, 0.0, region.radius, count)
        return None

    def _estimates(self, points: Array) -> Array:
        assert self._model_step is not None
        return self._model_step.estimates(points)

    def _issue(
        self, point: Array, is_model_step: bool, length: float, radius: float, screened: int
    ) -> Proposal:
        predicted, promised = None, 0.0
        if self._surrogate:
            estimates = self._estimates(np.vstack([self.centre, point]))
            predicted, promised = (
                estimates[1, : self._task.n_modelled],
                float(-np.diff(self.merit(estimates))[0]),
            )
        self._steps.append(_Step(point, is_model_step, length, radius, self.centre_row, promised))
        return Proposal(point, predicted, screened)
