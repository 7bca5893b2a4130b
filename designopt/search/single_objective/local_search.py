"""A trust-region search for a local optimum of one objective, on a surrogate that is refitted around its centre.

A *model step* goes to the surrogate's optimum in the region. A *geometry step* is another point nearby, which improves
the surrogate (Conn, Scheinberg and Vicente 2009). Designs are compared by a merit function, and a *gain* is a decrease
in merit. A *row* is an index into the archive, and points lie in the unit cube.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
from scipy.spatial.distance import cdist

from designopt.arrays import ROUND_OFF, Array
from designopt.metamodels.base import Model
from designopt.search.archive import Archive, Proposal
from designopt.search.single_objective.merit import MeritFunction
from designopt.search.single_objective.trust_region import TrustRegion
from designopt.search.step.grid import best_new_design
from designopt.search.step.model_step import ModelStep
from designopt.search.surrogate import SurrogateFitter
from designopt.search.tuning import TUNING


@dataclass(frozen=True)
class Step:
    """A point that is being solved, with the state in which it was chosen."""

    point: Array
    centre_row: int
    predicted_gain: float
    radius: float  # of the region of a model step; 0 for a geometry step
    length: float


class LocalSearch:
    """One local search. Its centre is the best of the initial `rows` and of the rows that it proposes or adopts.

    `history` has the centre's row after each result. Of n points that are solved at once, none has learnt from the
    others, so they count as √n results, there and in shrinking the region.
    """

    def __init__(
        self, archive: Archive, fitter: SurrogateFitter, rng: np.random.Generator, size: float, rows: list[int]
    ) -> None:
        self._task, self._archive, self._fitter, self._rng = archive.task, archive, fitter, rng
        self.region, self.merit = TrustRegion(archive.task.dimension, size), MeritFunction(archive)
        self._rows, self._adopted, self._pending = list(rows), list[Array](), list[Step]()
        self._model_step: ModelStep | None = None
        self._steps: Iterator[Proposal] | None = None  # those left; None if the surrogate lacks the latest results
        self._optimum: Array | None = None  # the point of the surrogate's first model step
        self._n_seen, self._n_results, self.history = archive.size, 0.0, list[int]()
        self.needs_geometry_step, self.is_finished, self._last_pattern_move = False, False, 0
        self._error = TUNING.success_ratio / 2  # the running mean of the geometry steps' relative prediction errors
        feasible = np.compress(archive.is_feasible[rows], rows).tolist()
        # The first penalty weights are too rough to choose among many results.
        self.centre_row = self._best_of(feasible if feasible and len(rows) > 2 * (self._task.dimension + 2) else rows)

    @property
    def centre(self) -> Array:
        return self._archive.points[self.centre_row]

    @property
    def n_pending(self) -> int:
        return len(self._pending)

    def _best_of(self, rows: list[int]) -> int:
        return int(rows[np.argmin(self.merit(self._archive.values[rows]))])

    def is_near(self, point: Array) -> bool:
        """Return whether a point lies within two radii of the centre."""
        return bool(self.region.norm(point - self.centre) < 2 * self.region.radius)

    def update(self, adopted: Array | tuple[()] = ()) -> None:
        """Take in the new results: resize the trust region, and move the centre to the best row.

        `adopted` are points that another strategy has proposed. They compete for the centre once they are solved. A
        change of penalty weights can make an old row the best, but the centre returns only to a near, feasible one.
        """
        archive = self._archive
        self._adopted += list(adopted)
        if archive.size == self._n_seen and not len(adopted):
            return
        self._n_seen, self._steps = archive.size, None
        finished = [(step, row) for step in self._pending if (row := archive.row_of(step.point)) is not None]
        new = [row for row in map(archive.row_of, self._adopted) if row is not None] + [row for _, row in finished]
        count = len(finished) / np.sqrt(max(1, self.n_pending))
        self._adopted = [point for point in self._adopted if archive.row_of(point) is None]
        self._pending = [step for step in self._pending if archive.row_of(step.point) is None]
        if finished:
            self._resize([(self.merit.gain(*archive.values[[s.centre_row, row]]), s) for s, row in finished], count)
        self._rows += new
        best = self._best_of([self.centre_row, *new, *np.compress(archive.is_feasible[self._rows], self._rows)])
        self.centre_row = best if self.is_near(archive.points[best]) else self._best_of([self.centre_row, *new])
        self._n_results += count
        self.history += [self.centre_row] * (int(self._n_results) - len(self.history))

    def _resize(self, outcomes: list[tuple[float, Step]], count: float) -> None:
        """Apply the ratio test to the best model step among some gains and their steps, which count as so many."""
        for gain, step in outcomes:
            if not step.radius and np.isfinite(gain + step.predicted_gain) and gain:
                error = abs(gain - step.predicted_gain) / (abs(gain) + abs(step.predicted_gain))
                self._error += (error - self._error) / (self._task.dimension + TUNING.patience)
        count *= max(2 * (1 - self._error) ** TUNING.roughness_power, TUNING.min_pace)
        gain, step = max(outcomes, key=lambda outcome: (outcome[1].radius > 0, outcome[0]))
        if not step.radius:
            self.region.shrink(count / 2 if gain <= 0 else 0)
            return
        is_on_boundary = step.length > TUNING.full_step * step.radius
        is_short = step.length < TUNING.success_ratio * step.radius
        if is_on_boundary and gain > TUNING.success_ratio * max(step.predicted_gain, 0):
            self.region.grow_from(step.radius)
        elif gain <= 0 or (is_short and gain <= step.predicted_gain):
            self.region.shrink(count)
        is_accurate = abs(gain - step.predicted_gain) < TUNING.accuracy * step.predicted_gain
        has_taught_enough = gain == -np.inf or (gain > 0 and (is_on_boundary or is_accurate))
        self.needs_geometry_step = not has_taught_enough

    def _refit(self) -> Iterator[Proposal]:
        """Return the model steps that are left, after fitting the surrogate to any new results."""
        if self._steps is None:
            task, region, last = self._task, self.region, self._model_step and self._model_step.surrogate.model
            if last:
                self._adapt_shape(last)
            rows, origin = self._fitter.rows_near(self.centre, region.axes), self._archive.values[self.centre_row, :1]
            surrogate = self._fitter.fit(rows, self.centre, region.axes, origin, 2 * region.radius)
            self._model_step, self._optimum = None, None
            if surrogate:
                self._model_step = ModelStep(task, surrogate, self.centre, curvature=self._curvature(surrogate.model))
            self._steps = self._model_steps(self._model_step) if self._model_step else iter(())
        return self._steps

    def _adapt_shape(self, model: Model) -> None:
        """Adapt the region's axes to the curvature of the last model."""
        if len(model.training_set.points) > 2 * self._task.dimension:  # fewer show no curvature
            self.region.adapt_shape(model, np.r_[1, self.merit.multipliers[: self._task.n_modelled - 1]])

    def _curvature(self, model: Model) -> Array | None:
        """Return the Lagrangian's Hessian if the model knows it well enough to speed up the model step, or None."""
        return None

    def model_step(self) -> Proposal | None:
        """Return the next model step on the present surrogate, or None if no other is worth a call."""
        return next(self._refit(), None)

    def _model_steps(self, step: ModelStep) -> Iterator[Proposal]:
        """Yield the step in the trust region, and then more for a batch: longer ones, a shorter and a cautious one.

        The first also updates the penalty weights, which changes every merit.
        """
        region, is_feasible, chance = self.region, self._archive.is_feasible, self._chance()
        solution = step.solve(self._basis(region.radius), chance)
        self.merit.update_weights(solution, step.gradient_norms(region.axes))
        radius, point = region.radius, solution.point
        self._optimum, length = point, float(region.norm(point - self.centre))
        yield from self._grid_step(step, point)
        if length < TUNING.coarse_tolerance * radius and is_feasible[self.centre_row]:  # the region is far too large
            region.shrink(self._task.dimension / 2 + 1)
            yield from self._integer_move(step)
            before, after = self.merit(step.predict(np.vstack([self.centre, point])))
            if before - after <= TUNING.tolerance * abs(before):
                return
        yield from self._if_worthwhile(point, radius)
        for _ in range(TUNING.n_radii - 1):
            if region.norm(point - self.centre) > TUNING.full_step * radius:
                radius, point = 2 * radius, step.solve(self._basis(2 * radius), chance).point
                yield from self._if_worthwhile(point, radius)
        # Without a batch, the shorter step stands in for one that is too close to a failed point.
        if self.n_pending or length > TUNING.full_step * region.radius or self._archive.is_new(solution.point):
            yield from self._if_worthwhile(step.solve(self._basis(length / 2), chance).point, length / 2)
        if self.n_pending and solution.multipliers.any():
            cautious = step.solve(self._basis(region.radius), TUNING.cautious_chance).point
            yield from self._if_worthwhile(cautious, region.radius, may_be_close=True)

    def _grid_step(self, step: ModelStep, rounded: Array) -> Iterator[Proposal]:
        """Yield the best design near a rounded optimum, if there are constraints and no variable is real."""
        space = self._task.space
        if self._task.inequalities and (space.is_integer & ~space.is_category).any() and not space.is_real.any():
            point = best_new_design(self._task, step, self.centre, rounded, self._archive.is_new, self._rng)
            yield from () if point is None else self._if_worthwhile(point, self.region.radius, may_be_close=True)

    def _basis(self, radius: float) -> Array:
        """Return the axes of a model step's region of this radius."""
        return np.asarray(radius * self.region.axes)

    def _chance(self) -> float:
        """Return a model step's least chance of meeting all limits. The first feasible design matters most."""
        return 0 if self._archive.is_feasible.any() else 1 / 2

    def _integer_move(self, step: ModelStep) -> Iterator[Proposal]:
        """Yield the optimum in the whole basin if it has other integers, which the reals may have to go far to suit."""
        if (is_integer := self._task.space.is_integer).any():
            point = step.solve(TUNING.basin_distance * np.sqrt(len(is_integer)) * np.eye(len(is_integer))).point
            if not np.allclose(point[is_integer], self.centre[is_integer]):
                yield from self._if_worthwhile(point, radius=0)

    def _if_worthwhile(self, point: Array, radius: float, may_be_close: bool = False) -> Iterator[Proposal]:
        """Yield a model step's proposal, unless it is invalid, known, or close to a pending or a failed point."""
        archive, length = self._archive, float(self.region.norm(point - self.centre))
        others = np.vstack([archive.pending, archive.points[~archive.succeeded]])
        is_apart = self.region.norm(others - point).min(initial=np.inf) > TUNING.cluster_radius * length
        if (is_apart or may_be_close) and archive.is_new(point) and self._task.a_priori.admits(point):
            yield self._propose(point, radius)

    def geometry_step(self) -> Proposal | None:
        """Return a random neighbour, or None if none is valid and new.

        While a model step is being solved, the neighbours surround its point, where the next model will be needed.
        Where several slow a priori constraints meet, all may violate one. The best is then projected onto them.
        """
        self._refit()
        self.needs_geometry_step = False
        around = self._optimum if self._optimum is not None and self._archive.n_pending else self.centre
        is_at_limits = self._task.start is not None and self.merit.multipliers.any()
        reach = TUNING.baseline_reach if is_at_limits else TUNING.full_step
        points = self._neighbours(around, reach)
        points = self._best_first(points, around, self._model_step) if self._model_step else points
        for candidate in chain(self._pattern_move(), points, map(self._task.a_priori.project, points[:2])):
            if candidate is not None and (point := self._archive.repair_if_new(candidate)) is not None:
                return self._propose(point, screened=len(points))
        return None

    def _neighbours(self, around: Array, reach: float) -> Array:
        """Return the random candidates of a geometry step, about `reach` radii from a point."""
        return self.region.sample(around, reach, self._task.space, self._rng)

    def _pattern_move(self) -> Iterator[Array]:
        """Yield a point that continues the centre's recent path, if that has moved twice since the last such point.

        A model takes the floor of a narrow valley to curve like its sides, so model steps alone creep along it.
        """
        if TUNING.takes_pattern_moves and len(set(self.history[self._last_pattern_move :])) > 2:
            self._last_pattern_move = len(self.history) - 1
            path = list(dict.fromkeys(self.history))[-self._task.dimension - TUNING.patience :]
            offset = self.centre - self._archive.points[path[0]]
            reach = TUNING.grow * self.region.radius / (self.region.norm(offset) + ROUND_OFF)
            yield self._task.space.snap(self.centre + min(1, reach) * offset)

    def _best_first(self, points: Array, around: Array, step: ModelStep) -> Array:
        """Return neighbours in order of predicted merit and of distance from the sampled points, the risky ones last.

        In a batch, every second one is improved by a short model step, so that it may be the best design too.
        """
        data = step.surrogate.model.training_set
        novelty = cdist(data.local(points), data.local(np.vstack([data.points, self._archive.pending]))).min(axis=1)
        ranks = self.merit(step.predict(points)).argsort().argsort() - novelty.argsort().argsort()
        points = points[np.lexsort((ranks, step.surrogate.is_risky(points)))]
        if TUNING.improves_geometry_steps and self.n_pending and self.n_pending % 2 == 0:
            radius = self.region.norm(points[0] - around) / 2 + ROUND_OFF
            return np.vstack([step.solve(radius * self.region.axes, 1 / 2, points[0]).point, points])
        return points

    def _propose(self, point: Array, radius: float = 0, screened: int = 1) -> Proposal:
        """Return the proposal for a point, and record it as pending with its predicted gain."""
        predicted, predicted_gain = None, 0.0
        if self._model_step:
            estimates = self._model_step.predict(np.vstack([self.centre, point]))
            predicted, predicted_gain = estimates[1, : self._task.n_modelled], self.merit.gain(*estimates)
        length = float(self.region.norm(point - self.centre))
        self._pending.append(Step(point, self.centre_row, predicted_gain, radius, length))
        return Proposal(point, predicted, screened)
