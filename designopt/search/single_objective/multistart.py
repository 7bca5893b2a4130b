"""The default search for one objective: a sequence of trust-region local searches, interleaved with global samples.

A *global sample* is the point of largest expected improvement in a model of the whole unit cube. A *merit* is the
objective plus constraint penalties, and a *row* is an index into the archive. Distances and trust-region sizes in the
constants are fractions of each variable's range.

The search is written as generators, so that it reads in the order in which it runs. They yield None while they wait.
"""

from collections.abc import Generator, Iterator

import numpy as np
from scipy.spatial.distance import cdist

from designopt.arrays import Array
from designopt.metamodels import MetamodelFactory
from designopt.problem.sampling import repair_towards
from designopt.search.archive import Archive, Proposal
from designopt.search.single_objective.global_infill import GlobalInfill
from designopt.search.single_objective.local_search import LocalSearch
from designopt.search.single_objective.trust_region import TrustRegion
from designopt.search.surrogate import SurrogateFitter

SAME_OPTIMUM_DISTANCE = 0.03  # a local search stops this close to a better optimum that is already known
NEW_BASIN_DISTANCE = 0.15  # a new start must be this far from all better designs, earlier starts and optima
RESTART_SIZE, CONVERGED_SIZE, MIN_SIZE = 0.07, 0.02, 1e-9  # of the trust region
PROGRESS_TOLERANCE, MIN_CATCH_UP = 1e-7, 0.5  # see `_is_finished`


class MultiStart:
    """The strategy that runs one local search after another. The first has the trust region `region`.

    With a `separation`, every optimum that is this far from the others is wanted, and not only the best. Global samples
    interrupt a running local search only if `interleave` is set and there is no separation.
    """

    def __init__(
        self,
        archive: Archive,
        make_metamodel: MetamodelFactory,
        rng: np.random.Generator,
        region: TrustRegion,
        separation: float | None = None,
        interleave: bool = True,
    ) -> None:
        self._task, self._archive, self._rng = archive.task, archive, rng
        self._make_metamodel, self._separation = make_metamodel, separation
        self._infill, self._interleave = GlobalInfill(archive, rng), interleave and not separation
        self._optima: list[int] = []
        self._starts: list[int] = []
        self._proposals = self._run(region)

    def propose(self) -> Proposal | None:
        """Return the next point to solve, or None if the search must wait for results."""
        try:
            return next(self._proposals)
        except StopIteration:  # an interrupt has passed through the generator, which ends it
            self._proposals = self._run(TrustRegion(self._task.dimension, self._separation))
            return next(self._proposals)

    def _run(self, region: TrustRegion) -> Iterator[Proposal | None]:
        """Yield the proposals of one local search after another, without end. The first starts from the best row."""
        archive = self._archive
        rows, awaited = np.flatnonzero(archive.succeeded).tolist(), list(archive.pending)
        while True:
            n_dispatched, fitter = archive.n_dispatched, SurrogateFitter(archive, self._make_metamodel)
            search = LocalSearch(archive, fitter, self._rng, region, rows)
            search.awaited = awaited
            yield from self._run_local(search)
            self._optima.append(search.centre_row)
            start = yield from self._distant_start() if self._separation else self._promising_start(search)
            self._starts.append(start)
            rows, awaited, region = [start], [], TrustRegion(self._task.dimension, self._separation or RESTART_SIZE)
            if n_dispatched == archive.n_dispatched:
                yield None

    def _run_local(self, search: LocalSearch) -> Iterator[Proposal]:
        """Yield proposals until the search is finished, or a global sample more than two radii away is the best."""
        archive = self._archive
        while True:
            search.update()
            merits = search.merit(archive.values)
            if (winner := self._infill.winning_row(merits)) is not None:
                if search.distance_to(archive.points[winner]) > 2 * search.region.radius:
                    return
                self._infill.reset()
                search.move_to(winner)
            if self._is_finished(search, merits):
                return
            proposal = self._infill.propose_if_better(search.history, merits) if self._interleave else None
            if not proposal and (archive.n_pending or not search.controller.should_explore):
                proposal = search.step()
            if not (proposal := proposal or search.explore()):
                return
            yield proposal

    def _is_finished(self, search: LocalSearch, merits: Array) -> bool:
        """Return whether a local search should stop, for any of four reasons.

        - Its trust region has shrunk below `MIN_SIZE`.
        - It has come close to a better optimum that is already known.
        - It lags behind the best optimum, and its last window of results gained less than `MIN_CATCH_UP` of that lag.
          This does not apply if separate optima are wanted.
        - Its region is below `CONVERGED_SIZE`, and its last two windows gained at most `PROGRESS_TOLERANCE` of both
          its total gain and its merit.
        """
        history, size, window = search.history, search.region.size, self._task.dimension + 4
        current, optima = merits[search.centre_row], merits[self._optima]
        distances = np.abs(self._archive.points[self._optima] - search.centre).max(axis=1)
        is_near = distances < (self._separation / 2 if self._separation else SAME_OPTIMUM_DISTANCE)
        if size < MIN_SIZE or (len(history) > 3 and (is_near & (optima < current)).any()):
            return True
        if len(history) <= window:
            return False
        if (lag := current - optima.min(initial=np.inf)) > 0 and not self._separation:
            return bool(merits[history[-window - 1]] - current < MIN_CATCH_UP * lag)
        recent, total = merits[[history[-2 * window - 1 :][0], history[0]]] - current
        return bool(size < CONVERGED_SIZE and recent <= PROGRESS_TOLERANCE * min(total, abs(current) or total))

    def _promising_start(self, previous: LocalSearch) -> Generator[Proposal | None, None, int]:
        """Yield global samples until there is a row to start from, and return that row.

        It is a global sample that has become the best design, or else the best design in an unexplored basin.
        """
        archive = self._archive
        while True:
            merits = previous.merit(archive.values)
            if (winner := self._infill.winning_row(merits)) is not None:
                self._infill.reset()
                return winner
            rows = self._infill.cluster_leaders(merits)
            rows = rows[archive.succeeded[rows]]
            points = archive.points[rows]
            to_better = np.where(np.tri(len(rows), k=-1), cdist(points, points), np.inf).min(axis=1)
            to_visited = cdist(points, archive.points[self._optima + self._starts]).min(axis=1)
            is_new_basin = np.minimum(to_better, to_visited) > NEW_BASIN_DISTANCE * np.sqrt(self._task.dimension)
            if is_new_basin.any():
                return int(rows[is_new_basin.argmax()])
            yield self._infill.propose(merits)

    def _distant_start(self) -> Generator[Proposal | None, None, int]:
        """Yield random points far from all known ones until one of them is solved, and return that one's row."""
        task, archive, proposed = self._task, self._archive, list[Array]()
        while True:
            for row in map(archive.row_of, proposed):
                if row is not None and archive.succeeded[row]:
                    return row
            points = task.space.sample(self._rng.random((50, task.dimension)))
            points = points[np.argsort(-cdist(points, np.vstack([archive.points, archive.pending])).min(axis=1))]
            repaired = (repair_towards(task, point, archive.points[self._optima[0]]) for point in points)
            start = next((point for point in repaired if point is not None and archive.is_new(point)), None)
            if start is not None:
                proposed.append(start)
            yield None if start is None else Proposal(start)
