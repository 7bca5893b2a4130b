"""The default search for one objective: descents by model steps, restarted whenever one has run its course."""

from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist

from designopt.arrays import Array
from designopt.knobs import K
from designopt.metamodels.base import Metamodel
from designopt.sampling import pulled_inside
from designopt.search.archive import Archive, Proposal
from designopt.search.descent import Descent
from designopt.search.opening import Opening
from designopt.search.surrogate import Fitter
from designopt.task import Task


class Descents:
    def __init__(
        self,
        task: Task,
        archive: Archive,
        make_metamodel: Callable[[], Metamodel],
        rng: np.random.Generator,
        separation: float | None,
    ) -> None:
        self._task, self._archive, self._rng = task, archive, rng
        self._make_metamodel = make_metamodel
        self._descent: Descent | None = None
        self._optima: list[int] = []
        self._seeds: list[Array] = []
        self._opening = Opening(task, archive, rng)
        self._separation = separation
        self._radius = K("r0", 0.15) * np.sqrt(task.dimension)

    def propose(self) -> Proposal | None:
        archive, task = self._archive, self._task
        if self._descent is None and not self._optima:
            if not self._opening.is_over:
                return self._opening.propose()
            self._begin(np.flatnonzero(archive.solved).tolist(), self._radius)
            self._seeds = list(archive.pending)
        for _ in range(3):
            descent = self._descent
            if descent is None:
                rows = [
                    row
                    for seed in self._seeds
                    if (row := archive.row_of(seed)) is not None and archive.solved[row]
                ]
                if not rows:
                    return self._seed()
                descent = self._begin(rows, self._radius * K("r1", 0.7))
            for seed in self._seeds:
                if (row := archive.row_of(seed)) is not None:
                    descent.adopt(row)
            self._seeds = [seed for seed in self._seeds if archive.row_of(seed) is None]
            descent.update()
            if not self._is_over(descent):
                proposal = (
                    None if descent.wants_exploring and not archive.is_waiting else descent.step()
                ) or descent.explore()
                if proposal:
                    return proposal
            self._optima.append(descent.centre_row)
            self._descent, self._seeds = None, []
        return self._seed()

    def _begin(self, rows: list[int], radius: float) -> Descent:
        fitter = Fitter(self._task, self._archive, self._make_metamodel)
        self._descent = Descent(self._task, self._archive, fitter, self._rng, radius, rows)
        return self._descent

    def _is_over(self, descent: Descent) -> bool:
        values, window = self._archive.values, int(K("window", 3) * self._task.dimension + 10)
        if descent.region.radius < 1e-9:
            return True
        now = float(descent.merit(values[descent.centre_row]))
        best = float(descent.merit(values[self._optima]).min(initial=np.inf))
        if now > best and len(descent.history) > 3:
            gaps = np.linalg.norm(self._archive.points[self._optima] - descent.centre, axis=1)
            if gaps.min() < K("basin", 0.03) * np.sqrt(self._task.dimension):
                return True
        if len(descent.history) <= window:
            return False
        progress = float(descent.merit(values[descent.history[-window - 1]])) - now
        total = float(descent.merit(values[descent.history[0]])) - now
        is_small = descent.region.radius < K("small", 0.02) * self._radius
        if now > best:
            return (
                progress < K("hopeless", 0.05) * (now - best) and descent.region.radius < 0.3 * self._radius
            )
        return is_small and progress <= K("ftolrun", 1e-7) * min(total, abs(now) or total)

    def _seed(self) -> Proposal | None:
        """Far from every optimum found, and from the calls that failed."""
        task, archive = self._task, self._archive
        best = archive.points[self._optima[int(np.argmin(archive.values[self._optima, 0]))]]
        points = task.space.sample(self._rng.random((K("seeds", 5), task.dimension)))
        if len(self._optima) % 2 == K("kick", 1):
            points = task.space.snap(best + K("kicksize", 0.15) * self._rng.standard_normal(points.shape))
        avoided = np.vstack([archive.points[self._optima], archive.points[~archive.solved], archive.pending])
        for point in points[np.argsort(-cdist(points, avoided).min(axis=1))]:
            moved = pulled_inside(task, point, best)
            if moved is not None and archive.is_new(moved):
                self._seeds.append(moved)
                return Proposal(moved)
        return None
