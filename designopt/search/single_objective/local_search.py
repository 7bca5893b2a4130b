"""A trust-region search for a local optimum of one objective, on a surrogate that is refitted around its centre.

The caller alternates between `update`, which takes in new results, and one of two kinds of proposal. `step` goes to the
surrogate's optimum in the trust region (a *model step*). `explore` tries another point nearby, to improve the
surrogate. Designs are compared by a merit function, the objective plus constraint penalties, and a *gain* is a
decrease in merit. A *row* is an index into the archive, whose values are the objective and then the constraints.

Points lie in the unit cube. A point is *risky* if a classifier expects its call to fail or to violate a pass/fail
constraint. The numerical thresholds are empirical.
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain

import numpy as np
from scipy.spatial.distance import cdist

from designopt.arrays import Array
from designopt.search.archive import Archive, Proposal
from designopt.search.single_objective.merit import MeritFunction
from designopt.search.single_objective.step_control import FULL_STEP, SHRINK_NULL_STEP, Step, StepController
from designopt.search.single_objective.trust_region import TrustRegion
from designopt.search.step.model_step import ModelStep
from designopt.search.surrogate import Surrogate, SurrogateFitter

RADIUS_FACTORS = (1.0, 2.0, 0.5)  # of the successive model steps that one fit can supply to a batch
NULL_STEP = 1e-4  # as a fraction of the radius; a shorter step means that the centre is the surrogate's optimum
N_CANDIDATES, MAX_PROJECTED = 100, 5  # for a random exploration
PATH_RESULTS, PATH_MOVES = 30, 8  # the most results, and moves of the centre, that a pattern move looks back on


class LocalSearch:
    """One local search. Its centre is the best of the initial `rows` and of the rows that it proposes or adopts.

    Points put in `awaited` are being solved for another strategy, and are adopted when done. If there are clearly
    more initial rows than an initial design has, the first centre is a feasible one where possible, because the first
    penalty weights are too rough to choose among many results.

    `history` holds the centre's row after each result.
    """

    def __init__(
        self, archive: Archive, fitter: SurrogateFitter, rng: np.random.Generator, region: TrustRegion, rows: list[int]
    ) -> None:
        self._task, self._archive, self._fitter, self._rng = archive.task, archive, fitter, rng
        self.region, self.controller, self.merit = region, StepController(region), MeritFunction(archive)
        self._rows, self._adopted = list(rows), list[int]()
        self.awaited: list[Array] = []
        self._n_seen, self._needs_refit, self._last_pattern_move = archive.size, True, 0
        self._pending: list[Step] = []
        self._surrogate: Surrogate | None = None
        self._model_step: ModelStep | None = None
        self._radius_factors: list[float] = []  # those not yet used with the current fit
        self._model_optimum: Array | None = None
        self.history: list[int] = []
        has_many_rows = len(rows) > 1.2 * (self._task.dimension + 2)
        feasible = [row for row in rows if (archive.values[row, 1:] <= 0).all()]
        self.centre_row = self._best_of(feasible if feasible and has_many_rows else rows)

    @property
    def centre(self) -> Array:
        return self._archive.points[self.centre_row]

    def _best_of(self, rows: list[int]) -> int:
        return rows[int(np.argmin(self.merit(self._archive.values[rows])))]

    def distance_to(self, point: Array) -> float:
        """Return the point's distance from the centre, in the metric of the trust region."""
        return float(self.region.norm(point - self.centre))

    def adopt(self, rows: list[int]) -> None:
        """Let rows that another strategy proposed compete for the centre in the next `update`."""
        self._adopted += rows

    def move_to(self, row: int) -> None:
        """Make a row the centre at once."""
        self._rows.append(row)
        self.centre_row, self._needs_refit = row, True
        self.history.append(row)

    def update(self) -> None:
        """Take in the new results: update the trust region, and move the centre to the best row.

        A change of penalty weights can make an old row the best. The centre returns there only from within two radii.
        """
        archive = self._archive
        if archive.size == self._n_seen:
            return
        self._n_seen, self._needs_refit = archive.size, True
        self.adopt([row for point in self.awaited if (row := archive.row_of(point)) is not None])
        self.awaited = [point for point in self.awaited if archive.row_of(point) is None]
        finished = [(step, row) for step in self._pending if (row := archive.row_of(step.point)) is not None]
        self._pending = [step for step in self._pending if archive.row_of(step.point) is None]
        results = [replace(step, gain=self._gain(archive.values[[step.centre_row, row]])) for step, row in finished]
        self.controller.update(results)
        new, self._adopted = self._adopted + [row for _, row in finished], []
        self._rows += new
        best = self._best_of(self._rows)
        is_near = self.distance_to(archive.points[best]) < 2 * self.region.radius
        self.centre_row = best if is_near else self._best_of([self.centre_row, *new])
        self.history += [self.centre_row] * len(finished)

    def _gain(self, values: Array) -> float:
        """Return the gain from one row of values to a second; -inf if that failed or breaks more binary constraints."""
        before, after = self.merit(values)
        is_failure = not np.isfinite(after) or np.diff(self.merit.n_binary_violated(values))[0] > 0
        return -np.inf if is_failure else float(before - after)

    def _refit(self) -> None:
        """Adapt the region's shape to the previous surrogate and fit a new one, unless nothing has changed."""
        if not self._needs_refit:
            return
        task, archive, region = self._task, self._archive, self.region
        if self._surrogate and len(self._surrogate.model.training_set.points) > 1.5 * task.dimension:
            region.adapt_shape(self._surrogate.model, np.r_[1, self.merit.multipliers[: task.n_modelled - 1]])
        rows, origin = self._fitter.rows_near(self.centre, region.axes), archive.values[self.centre_row, :1]
        self._surrogate = self._fitter.fit(rows, self.centre, region.axes, origins=origin, radius=2 * region.radius)
        lacks_feasible = not (archive.values[:, 1:] <= 0).all(axis=1).any()
        self._model_step = ModelStep(task, self._surrogate, self.centre, lacks_feasible) if self._surrogate else None
        self._radius_factors, self._model_optimum, self._needs_refit = list(RADIUS_FACTORS), None, False

    def step(self) -> Proposal | None:
        """Return the surrogate's optimum in the region, or None if that gives no useful new point.

        Further calls with the same fit use twice and then half the radius, as long as the steps reach the boundary.
        A null step from a feasible centre shrinks the region. The first step of a fit also updates the penalty weights,
        which changes every merit: the choice of centre, and the caller's comparisons with global samples.
        """
        self._refit()
        while self._model_step and self._radius_factors:
            radius = self._radius_factors.pop(0) * self.region.radius
            solution = self._model_step.solve(radius * self.region.axes)
            point = self._task.space.snap(solution.point)
            if self._model_optimum is None:
                self._model_optimum = point
                self.merit.update_weights(solution, self._model_step.gradient_norms(self.region.axes))
            length = self.distance_to(point) / radius
            if length < NULL_STEP and self._archive.values[self.centre_row, 1:].max(initial=0) <= 0:
                self.controller.shrink(SHRINK_NULL_STEP)
            elif self._is_separated(point, 0.15 * (length * radius)) and self._task.a_priori.admits(point):
                return self._propose(point, length, radius)
            if length < FULL_STEP:
                self._radius_factors = []
        return None

    def _is_separated(self, point: Array, min_distance: float) -> bool:
        """Return whether the point is new, and more than `min_distance` from all pending and all failed points."""
        others = np.vstack([self._archive.pending, self._archive.points[~self._archive.succeeded]])
        return self._archive.is_new(point) and self.region.norm(others - point).min(initial=np.inf) > min_distance

    def explore(self) -> Proposal | None:
        """Return a pattern move if one is due, or else a random neighbour. Return None if no new point is found."""
        self._refit()
        self.controller.record_exploration()
        return self._pattern_move() or self._random_neighbour()

    def _pattern_move(self) -> Proposal | None:
        """Return a point that continues the centre's recent path by at most 1.5 radii, or None.

        The surrogate takes the floor of a narrow valley to curve like its sides, so model steps alone creep along it.
        The centre must have moved at least twice since the previous pattern move.
        """
        path = list(dict.fromkeys(self.history[-PATH_RESULTS:]))[-PATH_MOVES - 1 :]
        if min(len(path), len(set(self.history[self._last_pattern_move :]))) < 3:
            return None
        self._last_pattern_move = len(self.history) - 1
        offset = self.centre - self._archive.points[path[0]]
        length = float(self.region.norm(offset)) / self.region.radius
        return self._first_valid([self.centre + offset / max(1, length / 1.5)], screened=1) if length > 0.05 else None

    def _random_neighbour(self) -> Proposal | None:
        """Return the best of some random neighbours, by predicted merit and by distance from the sampled points.

        Where several slow a priori constraints are active, all neighbours may violate one. The best few are then
        projected onto the constraints, which is expensive but lets the search continue.
        """
        surrogate, archive = self._surrogate, self._archive
        around = self._model_optimum if self._model_optimum is not None and archive.n_pending else self.centre
        points = self.region.sample(around, self._task.space, N_CANDIDATES, self._rng)
        if surrogate and self._model_step:
            data = surrogate.model.training_set
            novelty = cdist(data.local(points), data.local(np.vstack([data.points, archive.pending]))).min(axis=1)
            ranks = self.merit(self._model_step.predict(points)).argsort().argsort() - novelty.argsort().argsort()
            points = points[np.lexsort((ranks, surrogate.is_risky(points)))]
        projected = (point for point in map(self._task.a_priori.project, points[:MAX_PROJECTED]) if point is not None)
        return self._first_valid(chain(points, projected), N_CANDIDATES)

    def _first_valid(self, candidates: Iterable[Array], screened: int) -> Proposal | None:
        """Return, as an exploration, the first candidate that can be repaired to a new valid point; or else None."""
        for candidate in candidates:
            if (point := self._archive.repair_if_new(self._task.space.snap(candidate))) is not None:
                return self._propose(point, length=None, radius=self.region.radius, screened=screened)
        return None

    def _propose(self, point: Array, length: float | None, radius: float, screened: int = 1) -> Proposal:
        """Return the proposal for a point, and record it as pending with its predicted gain."""
        predicted, predicted_gain = None, 0.0
        if self._model_step:
            estimates = self._model_step.predict(np.vstack([self.centre, point]))
            predicted, predicted_gain = estimates[1, : self._task.n_modelled], self._gain(estimates)
        self._pending.append(Step(point, length, radius, self.centre_row, predicted_gain))
        return Proposal(point, predicted, screened)
