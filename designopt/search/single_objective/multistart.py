"""The default search for one objective: trust-region local searches that alternate with global samples.

This is the scheme of TREGO (Diouane et al. 2023). A *global sample* is the point of largest expected improvement in a
model of the whole unit cube. The *leader* is the local search with the best centre. Once it has nearly converged, or
cannot use all the workers, a *challenger* descends into another basin.

A *merit* is the objective plus constraint penalties, and a *row* is an index into the archive.
"""

from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from designopt.arrays import ROUND_OFF, Array
from designopt.metamodels import MetamodelFactory
from designopt.problem.sampling import repair_towards
from designopt.search.archive import Archive, Proposal
from designopt.search.single_objective.gauss_newton import GaussNewtonSearch
from designopt.search.single_objective.global_infill import GlobalInfill
from designopt.search.single_objective.gradient_search import GradientSearch
from designopt.search.single_objective.local_search import LocalSearch
from designopt.search.surrogate import SurrogateFitter
from designopt.search.tuning import TUNING


class MultiStart:
    """The strategy that shares the calls among local searches and global samples. The first region has this `size`.

    With a `separation`, every optimum that is this far from the others is wanted, and not only the best. The leader is
    never interrupted if there is a separation, or if `interleave` is not set.
    """

    def __init__(
        self,
        archive: Archive,
        make_metamodel: MetamodelFactory,
        rng: np.random.Generator,
        size: float,
        separation: float | None = None,
        interleave: bool = True,
    ) -> None:
        self._task, self._archive, self._rng, self._size = archive.task, archive, rng, size
        self._make_metamodel, self._separation = make_metamodel, separation
        self._infill, self._interleave = GlobalInfill(archive, rng.spawn(1)[0]), interleave and not separation
        self._has_gradients = archive.gradients.is_leading
        n_unknown = int(archive.gradients.unknown_axes.sum())
        self._n_to_learn = n_unknown + TUNING.patience if self._has_gradients else self._task.dimension  # for a model
        self._window = self._n_to_learn + TUNING.patience  # in results
        self._max_pending = 2 * (self._task.dimension + 2)  # a local search has no use for more points at once
        self._challenger: LocalSearch | None = None
        self._starts, self._optima = list[int](), list[int]()  # the rows at which searches have begun and ended
        self._distant: list[Array] = []  # with a separation, the points that have been proposed as the next start

    @cached_property
    def _leader(self) -> LocalSearch:
        """Return the first leader, which starts from all results of the initial design."""
        search = self._new_search(np.flatnonzero(self._archive.succeeded).tolist(), self._size)
        search.update(self._archive.pending)
        return search

    def _new_search(self, rows: list[int], size: float | None = None) -> LocalSearch:
        fitter, [rng] = SurrogateFitter(self._archive, self._make_metamodel), self._rng.spawn(1)
        kind, default = (
            (GaussNewtonSearch, TUNING.fit_step) if self._task.is_fit else (LocalSearch, TUNING.restart_size)
        )
        kind = GradientSearch if self._has_gradients and not self._task.is_fit else kind
        search = kind(self._archive, fitter, rng, size or self._separation or default, rows)
        self._starts.append(search.centre_row)
        return search

    def propose(self) -> Proposal | None:
        """Return the next point to solve, or None if the search must wait for results."""
        merits = self._update()
        leader, archive = self._leader, self._archive
        if leader.is_finished:
            return self._explore(merits)
        if not self._interleave or archive.calls_left <= 2 * self._n_to_learn:  # the last calls refine the result
            return self._local_step(leader) or self._explore(merits)
        share, window = TUNING.slow_gain, self._window
        if leader.n_pending > TUNING.n_radii:  # in a batch, the last workers add little even sooner
            share, window = np.sqrt(share), window // 2
        elif self._task.is_fit:  # a whole new start costs a fit few calls
            share = np.sqrt(share)
        is_slow = self._has_gained_less(leader, merits, share, window)
        if leader.n_pending > self._max_pending or (is_slow and (leader.n_pending > 1 or archive.n_dispatched % 2)):
            return self._explore(merits) or self._local_step(leader)
        step = leader.model_step() if archive.n_pending else None  # in a batch, these come first
        return step or self._global_sample(merits) or self._local_step(leader) or self._explore(merits)

    def _update(self) -> Array:
        """Give the searches their results, choose the leader, end those that are done, and return all rows' merits."""
        for search in filter(None, (self._leader, self._challenger)):
            search.update()
        if self._challenger and not self._separation:
            values = self._archive.values[[self._leader.centre_row, self._challenger.centre_row]]
            if all(search.merit.gain(*values) > 0 for search in (self._leader, self._challenger)):
                self._leader, self._challenger = self._challenger, self._leader
        if (winner := self._infill.take_winner(self._merits())) is not None:
            if not self._leader.is_finished and self._leader.is_near(self._archive.points[winner]):
                self._leader.update(self._archive.points[[winner]])
            else:
                self._finish(self._leader)
                self._leader = self._new_search([winner])
        for search in filter(None, (self._leader, self._challenger)):
            if not search.is_finished and self._should_finish(search):
                self._finish(search)
        return self._merits()

    def _merits(self) -> Array:
        """Return each row's merit. A penalty is exact only nearby, so no infeasible row ranks above the leader's."""
        values, leader = self._archive.values.copy(), self._leader
        is_infeasible = ~self._archive.is_feasible
        if not is_infeasible.all():
            is_infeasible[leader.centre_row] = False
            values[is_infeasible, 0] = values[is_infeasible, 0].clip(leader.merit(values[leader.centre_row]))
        return leader.merit(values)

    def _finish(self, search: LocalSearch) -> None:
        search.is_finished = True
        self._optima.append(search.centre_row)

    def _local_step(self, search: LocalSearch) -> Proposal | None:
        """Return a search's model step, or else its geometry step. A search that has neither is finished.

        Where constraints bind, a poor step has mostly just missed them, and the next model step corrects that.
        """
        is_constrained = search.merit.multipliers.any() or not self._archive.is_feasible.any()
        is_due = (
            TUNING.takes_geometry_steps and search.needs_geometry_step and (self._has_gradients or not is_constrained)
        )
        proposal = search.model_step() if search.n_pending or not is_due else None
        if not (proposal := proposal or search.geometry_step()):
            self._finish(search)
        return proposal

    def _explore(self, merits: Array) -> Proposal | None:
        """Return the challenger's next point, or else a point that may reveal a basin for one."""
        if not self._challenger or self._challenger.is_finished:
            start = self._take_distant_row() if self._separation else self._unexplored_basin(merits)
            self._challenger = None if start is None else self._new_search([start])
        is_ready = self._challenger and self._challenger.n_pending <= self._max_pending
        proposal = self._local_step(self._challenger) if self._challenger and is_ready else None
        return proposal or (self._distant_point() if self._separation else self._infill.propose(merits))

    def _global_sample(self, merits: Array) -> Proposal | None:
        """Return a global sample if it promises more than the leader has lately gained per result, or else None.

        A leader that is young or has not yet moved is not interrupted, and it keeps two thirds of a batch. With
        gradients, or in a fit, the leader converges so soon that it is never interrupted.
        """
        leader, window = self._leader, self._window // 2 + 1
        is_young = len(leader.history) <= window or leader.centre_row in self._starts
        is_quick = self._task.is_fit or self._has_gradients
        if is_quick or is_young or self._archive.n_pending - leader.n_pending > leader.n_pending / 2:
            return None
        ages = np.arange(len(leader.history)).clip(window)
        gains = (merits[leader.history[::-1]] - merits[leader.centre_row]) / ages
        return self._infill.propose(merits, (gains * TUNING.gain_discount ** (ages / window - 1)).max())

    def _has_gained_less(self, search: LocalSearch, merits: Array, share: float, n_results: int) -> bool:
        """Return whether a search's last results gained at most a share of both its merit and its whole gain."""
        if len(search.history) <= n_results:
            return False
        current = merits[search.centre_row]
        recent, total = np.abs(merits[[search.history[-n_results - 1], search.history[0]]] - current)
        return bool(recent <= share * min(total, abs(current) or total))

    def _should_finish(self, search: LocalSearch) -> bool:
        """Return whether a local search should stop, for any of four reasons.

        - Its trust region has shrunk to round-off.
        - It has come close to a better design at which another search has ended, or to the leader.
        - It is a challenger, and its last window of results has not halved its lag. This does not apply if separate
          optima are wanted.
        - Its region is small, and its last two windows gained next to nothing.
        """
        merits, rivals = search.merit(self._archive.values), [*self._optima, self._leader.centre_row]
        lags, size, history = merits[search.centre_row] - merits[rivals], search.region.size, search.history
        distances = np.abs(self._archive.points[rivals] - search.centre).max(axis=1)
        is_near = distances < (self._separation or TUNING.basin_distance) / 2
        if size < ROUND_OFF or (len(history) > 2 and (is_near & (lags > 0)).any()):
            return True
        if search is self._challenger and not self._separation and len(history) > self._window and lags.max() > 0:
            return bool(merits[history[-self._window - 1]] - merits[search.centre_row] < lags.max() / 2)
        return size < TUNING.min_distance and self._has_gained_less(search, merits, TUNING.tolerance, 2 * self._window)

    def _unexplored_basin(self, merits: Array) -> int | None:
        """Return the best row that is far from all better ones and from where searches have been, or None.

        This is the rule of multi-level single linkage (Rinnooy Kan and Timmer 1987).
        """
        archive, rows = self._archive, self._infill.cluster_leaders(merits)
        rows = rows[archive.succeeded[rows]]
        points, visited = archive.points[rows], archive.points[[*self._optima, *self._starts, self._leader.centre_row]]
        to_better = np.where(np.tri(len(rows), k=-1), cdist(points, points), np.inf).min(axis=1)
        distances = np.minimum(to_better, cdist(points, visited).min(axis=1))
        return next(iter(rows[distances > TUNING.basin_distance * np.sqrt(self._task.dimension)].tolist()), None)

    def _take_distant_row(self) -> int | None:
        """Return the row of a distant point that has been solved, if there is one, and then forget all those points."""
        for row in map(self._archive.row_of, self._distant):
            if row is not None and self._archive.succeeded[row]:
                self._distant = []
                return row
        return None

    def _distant_point(self) -> Proposal | None:
        """Return a random point that is far from all known ones, or None if none is valid and new."""
        task, archive = self._task, self._archive
        points = task.space.sample(self._rng.random((TUNING.n_candidates, task.dimension)))
        for candidate in points[np.argsort(-cdist(points, np.vstack([archive.points, archive.pending])).min(axis=1))]:
            if (point := repair_towards(task, candidate, self._leader.centre)) is not None and archive.is_new(point):
                self._distant.append(point)
                return Proposal(point)
        return None
