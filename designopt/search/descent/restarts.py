"""The default search for one objective: descents by model steps, looks elsewhere, and where each descent begins.

The plan is a generator, so that it reads in the order in which it happens. It yields None while it must wait.
"""

from collections.abc import Generator, Iterator

import numpy as np
from scipy.spatial.distance import cdist

from designopt.arrays import Array
from designopt.metamodels import MakeMetamodel
from designopt.problem.sampling import repair_towards
from designopt.problem.task import Task
from designopt.search.descent.descent import Descent
from designopt.search.descent.region import Region
from designopt.search.descent.survey import Survey
from designopt.search.known.archive import Archive, Proposal
from designopt.search.known.surrogate import Fitter

Plan = Iterator[Proposal | None]

# Over each variable's range: how near a better optimum a descent may come, how far from all better designs one
# must lie to begin a descent, and that descent's first reach.
SAME_OPTIMUM, OWN_VALLEY, LATER_REACH = 0.03, 0.15, 0.07
# A descent is over when its recent progress is this share of all that it has gained, or of what it still lacks.
CONVERGED, HOPELESS = 1e-7, 0.5


class Descents:
    def __init__(
        self,
        task: Task,
        archive: Archive,
        make_metamodel: MakeMetamodel,
        rng: np.random.Generator,
        first: Region,
        separation: float | None = None,
        has_rivals: bool = True,
    ) -> None:
        """With a `separation`, every optimum that far from the others is wanted, and not only the best.

        Without rivals, no look elsewhere takes a call from a descent that is still under way.
        """
        self._task, self._archive, self._rng = task, archive, rng
        self._make_metamodel, self._separation = make_metamodel, separation
        self._survey, self._has_rivals = Survey(task, archive, rng), has_rivals and not separation
        self._optima: list[int] = []
        self._roots: list[int] = []
        self._plan = self._whole_search(first)

    def propose(self) -> Proposal | None:
        try:
            return next(self._plan)
        except StopIteration:  # an interrupt has passed through the plan, which ends a generator
            self._plan = self._whole_search(Region(self._task.dimension, self._separation))
            return next(self._plan)

    def _whole_search(self, region: Region) -> Plan:
        archive = self._archive
        rows, awaited = np.flatnonzero(archive.solved).tolist(), list(archive.pending)
        while True:
            size = archive.size + archive.n_pending
            fitter = Fitter(self._task, archive, self._make_metamodel)
            descent = Descent(self._task, archive, fitter, self._rng, region, rows, awaited)
            yield from self._follow(descent)
            self._optima.append(descent.centre_row)
            root = yield from self._far_root() if self._separation else self._next_root(descent)
            self._roots.append(root)
            rows, awaited, region = [root], [], Region(self._task.dimension, self._separation or LATER_REACH)
            if size == archive.size + archive.n_pending:
                yield None

    def _follow(self, descent: Descent) -> Plan:
        """Until it is over, or a look has found better ground out of its reach."""
        archive = self._archive
        while True:
            descent.update()
            merits = descent.merit(archive.values)
            if (winner := self._survey.winner(merits)) is not None:
                if descent.region.length(archive.points[winner] - descent.centre) > 2 * descent.region.radius:
                    return
                descent.move_to(self._survey.claim(winner))
            if self._is_over(descent, merits):
                return
            proposal = self._survey.rival_to(descent.history, merits) if self._has_rivals else None
            if not proposal and (archive.is_waiting or not descent.steering.wants_exploring):
                proposal = descent.step()
            if not (proposal := proposal or descent.explore()):
                return
            yield proposal

    def _is_over(self, descent: Descent, merits: Array) -> bool:
        """When it has converged, or has come to a known optimum, or gains too slowly ever to beat the best."""
        history, reach, window = descent.history, descent.region.reach, self._task.dimension + 4
        now, known = merits[descent.centre_row], merits[self._optima]
        gaps = np.abs(self._archive.points[self._optima] - descent.centre).max(axis=1)
        is_known = (gaps < (self._separation / 2 if self._separation else SAME_OPTIMUM)) & (known < now)
        if reach < 1e-9 or (len(history) > 3 and is_known.any()):
            return True
        if len(history) <= window:
            return False
        if (behind := now - known.min(initial=np.inf)) > 0 and not self._separation:
            return bool(merits[history[-window - 1]] - now < HOPELESS * behind)
        progress, total = merits[[history[-2 * window - 1 :][0], history[0]]] - now
        return bool(reach < 0.02 and progress <= CONVERGED * min(total, abs(now) or total))

    def _next_root(self, last: Descent) -> Generator[Proposal | None, None, int]:
        """A look that has won; or else the best design in a valley of its own. It looks on until there is one."""
        archive = self._archive
        while True:
            merits = last.merit(archive.values)
            if (winner := self._survey.winner(merits)) is not None:
                return self._survey.claim(winner)
            rows = self._survey.rows(merits)
            rows = rows[archive.solved[rows]]
            points = archive.points[rows]
            to_better = np.where(np.tri(len(rows), k=-1), cdist(points, points), np.inf).min(axis=1)
            to_tried = cdist(points, archive.points[self._optima + self._roots]).min(axis=1)
            if (is_own := np.minimum(to_better, to_tried) > OWN_VALLEY * np.sqrt(self._task.dimension)).any():
                return int(rows[is_own.argmax()])
            yield self._survey.look(merits)

    def _far_root(self) -> Generator[Proposal | None, None, int]:
        """A new design, away from all that are known."""
        task, archive, seeds = self._task, self._archive, list[Array]()
        while not (landed := [k for seed in seeds if (k := archive.row_of(seed)) is not None and archive.solved[k]]):
            points = task.space.sample(self._rng.random((50, task.dimension)))
            points = points[np.argsort(-cdist(points, np.vstack([archive.points, archive.pending])).min(axis=1))]
            inside = (repair_towards(task, point, archive.points[self._optima[0]]) for point in points)
            seed = next((point for point in inside if point is not None and archive.is_new(point)), None)
            seeds += [] if seed is None else [seed]
            yield None if seed is None else Proposal(seed)
        return landed[0]
