"""The default search for one objective: descents by model steps, restarted whenever one has run its course."""

import numpy as np
from scipy.spatial.distance import cdist

from designopt.arrays import Array
from designopt.knobs import K
from designopt.metamodels import MakeMetamodel
from designopt.sampling import pulled_inside
from designopt.search.archive import Archive, Proposal
from designopt.search.descent import Descent
from designopt.search.opening import Opening
from designopt.search.surrogate import Fitter
from designopt.task import Task

FIRST_RADIUS = K("r0", 0.25)  # over each variable's range


class Descents:
    def __init__(
        self,
        task: Task,
        archive: Archive,
        make_metamodel: MakeMetamodel,
        rng: np.random.Generator,
        opening: Opening,
        radius: float = FIRST_RADIUS,
        separation: float | None = None,
    ) -> None:
        """With a `separation`, every optimum that far from the others is wanted, and not only the best."""
        self._task, self._archive, self._rng, self._opening = task, archive, rng, opening
        self._make_metamodel, self._separation = make_metamodel, separation
        self._radius = radius * np.sqrt(task.dimension)
        self._descent: Descent | None = None
        self._optima: list[int] = []
        self._seeds: list[
            Array
        ] = []  # points under way, from which the present or the next descent may go on

    def propose(self) -> Proposal | None:
        archive = self._archive
        if self._descent is None and not self._optima:
            if not self._opening.is_over:
                return self._opening.propose()
            first = self._begin(np.flatnonzero(archive.solved).tolist(), self._radius)
            if self._task.start is not None:
                first.region.spread = 0.1
            self._seeds = list(archive.pending)
        landed = [
            row for seed in self._seeds if (row := archive.row_of(seed)) is not None and archive.solved[row]
        ]
        self._seeds = [seed for seed in self._seeds if archive.row_of(seed) is None]
        descent = self._descent or (self._begin(landed, self._restart_radius) if landed else None)
        if descent:
            for row in landed:
                descent.adopt(row)
            descent.update()
            if not self._is_over(descent):
                is_step_due = archive.is_waiting or not descent.wants_exploring
                if proposal := (descent.step() if is_step_due else None) or descent.explore():
                    return proposal
            self._optima.append(descent.centre_row)
            self._descent, self._seeds = None, []
        return self._seed()

    @property
    def _restart_radius(self) -> float:
        return float(np.sqrt(self._task.dimension) * (self._separation or K("r1", 0.15)))

    def _begin(self, rows: list[int], radius: float) -> Descent:
        fitter = Fitter(self._task, self._archive, self._make_metamodel)
        self._descent = Descent(self._task, self._archive, fitter, self._rng, radius, rows)
        return self._descent

    def _is_over(self, descent: Descent) -> bool:
        values, dimension = self._archive.values, self._task.dimension
        shrunk = descent.region.radius / np.sqrt(dimension)
        if shrunk < 1e-9:
            return True
        now = float(descent.merit(values[descent.centre_row]))
        best = float(descent.merit(values[self._optima]).min(initial=np.inf))
        if self._optima and len(descent.history) > 3:
            gaps = np.abs(self._archive.points[self._optima] - descent.centre).max(axis=1)
            is_known = gaps < (self._separation / 2 if self._separation else K("basin", 0.03))
            if (is_known & (descent.merit(values[self._optima]) < now)).any():
                return True
        window = int(K("window", 2) * dimension + 8)
        if len(descent.history) <= window:
            return False
        progress = float(descent.merit(values[descent.history[-window - 1]])) - now
        if now > best and not self._separation:
            return bool(progress < K("hopeless", 0.1) * (now - best) and shrunk < 0.05)
        total = float(descent.merit(values[descent.history[0]])) - now
        return bool(
            shrunk < K("small", 0.005) and progress <= K("ftolrun", 1e-7) * min(total, abs(now) or total)
        )

    def _seed(self) -> Proposal | None:
        """By turns near the best optimum and anywhere; away from all optima, and from calls that failed."""
        task, archive, rng = self._task, self._archive, self._rng
        values = archive.values[self._optima]
        best = archive.points[self._optima[np.lexsort((values[:, 0], values[:, 1:].clip(0).sum(axis=1)))[0]]]
        shape = (50 if self._separation else K("seeds", 5), task.dimension)
        if len(self._optima) % 2 == K("kick", 1) and not self._separation:
            points = task.space.snap(best + K("kicksize", 0.15) * rng.standard_normal(shape))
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
