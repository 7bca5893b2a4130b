"""The default search for one objective: descents by model steps, restarted whenever one has run its course."""

import numpy as np
from scipy.spatial.distance import cdist

from designopt.arrays import Array
from designopt.metamodels import MakeMetamodel
from designopt.sampling import pulled_inside
from designopt.search.archive import Archive, Proposal
from designopt.search.descent import Descent
from designopt.search.region import Region
from designopt.search.surrogate import Fitter
from designopt.task import Task

# Over each variable's range: how near a better optimum a descent may come, and how far from the best a restart lies.
SAME_OPTIMUM, KICK = 0.03, 0.15


class Descents:
    def __init__(
        self,
        task: Task,
        archive: Archive,
        make_metamodel: MakeMetamodel,
        rng: np.random.Generator,
        first: Region,
        separation: float | None = None,
    ) -> None:
        """With a `separation`, every optimum that far from the others is wanted, and not only the best."""
        self._task, self._archive, self._rng = task, archive, rng
        self._make_metamodel, self._first, self._separation = make_metamodel, first, separation
        self._descent: Descent | None = None
        self._optima: list[int] = []
        self._seeds: list[Array] = []  # points under way, from which the present or the next descent may go on

    def propose(self) -> Proposal | None:
        archive = self._archive
        if self._descent is None and not self._optima:
            self._begin(np.flatnonzero(archive.solved).tolist(), self._first)
            self._seeds = list(archive.pending)
        landed = [row for seed in self._seeds if (row := archive.row_of(seed)) is not None and archive.solved[row]]
        self._seeds = [seed for seed in self._seeds if archive.row_of(seed) is None]
        if self._descent is None and landed:
            self._begin(landed, Region(self._task.dimension, self._separation))
        if descent := self._descent:
            descent.adopt(landed)
            descent.update()
            if not self._is_over(descent):
                is_step_due = archive.is_waiting or not descent.steering.wants_exploring
                if proposal := (descent.step() if is_step_due else None) or descent.explore():
                    return proposal
            self._optima.append(descent.centre_row)
            self._descent, self._seeds = None, []
        return self._seed()

    def _begin(self, rows: list[int], region: Region) -> None:
        fitter = Fitter(self._task, self._archive, self._make_metamodel)
        self._descent = Descent(self._task, self._archive, fitter, self._rng, region, rows)

    def _is_over(self, descent: Descent) -> bool:
        """When it has converged, or has come to a known optimum, or gains too slowly ever to beat the best."""
        values, history, dimension = self._archive.values, descent.history, self._task.dimension
        reach = descent.region.radius / np.sqrt(dimension)
        now, known = float(descent.merit(values[descent.centre_row])), descent.merit(values[self._optima])
        gaps = np.abs(self._archive.points[self._optima] - descent.centre).max(axis=1)
        is_known = (gaps < (self._separation / 2 if self._separation else SAME_OPTIMUM)) & (known < now)
        if reach < 1e-9 or (len(history) > 3 and is_known.any()):
            return True
        window = 2 * dimension + 8
        if len(history) <= window:
            return False
        progress, total = descent.merit(values[[history[-window - 1], history[0]]]) - now
        if (behind := now - known.min(initial=np.inf)) > 0 and not self._separation:
            return bool(reach < 0.05 and progress < 0.1 * behind)
        return bool(reach < 0.02 and progress <= 1e-7 * min(total, abs(now) or total))

    def _seed(self) -> Proposal | None:
        """By turns near the best optimum and anywhere; away from all optima, and from calls that failed."""
        task, archive, rng = self._task, self._archive, self._rng
        values = archive.values[self._optima]
        best = archive.points[self._optima[np.lexsort((values[:, 0], values[:, 1:].clip(0).sum(axis=1)))[0]]]
        shape = (50 if self._separation else 5, task.dimension)
        if len(self._optima) % 2 == 0 and not self._separation:
            points = task.space.snap(best + KICK * rng.standard_normal(shape))
        else:
            points = task.space.sample(rng.random(shape))
        avoided = (
            archive.points
            if self._separation
            else np.vstack([archive.points[self._optima], archive.points[~archive.solved]])
        )
        for point in points[np.argsort(-cdist(points, np.vstack([avoided, archive.pending])).min(axis=1))]:
            moved = pulled_inside(task, point, best)
            if moved is not None and archive.is_new(moved):
                self._seeds.append(moved)
                return Proposal(moved)
        return None
