"""The search for a Pareto front: assess many candidates on a surrogate, and solve the few that improve the front most.

Each *round* fits one surrogate and makes two kinds of candidate from the *leaders*, the rows of the archive that are on
the front. *Model steps* minimise one predicted objective in a trust region, with the others capped (the
epsilon-constraint method). *Offspring* come from crossover and mutation. The round then selects a few candidates,
greedily, by predicted hypervolume improvement.

Values are the objectives, which are minimised, and then the constraints, which hold at or below 0. Points lie in the
unit cube. The surrogate predicts in *warped* units, an increasing function of each output, so caps are warped too.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtr

from designopt.arrays import TINY, Array
from designopt.engines.pareto import nearest_neighbour_distance
from designopt.metamodels import MetamodelFactory
from designopt.search.archive import Archive, Proposal
from designopt.search.multi_objective.hypervolume import ParetoFront
from designopt.search.step.model_step import ModelStep
from designopt.search.surrogate import Surrogate, SurrogateFitter
from designopt.search.tuning import TUNING
from designopt.search.variation import mutate


@dataclass(frozen=True)
class _PendingCall:
    """A selected candidate, with the front that it was predicted to improve."""

    point: Array
    predicted_costs: Array
    is_model_step: bool
    front: ParetoFront


class ParetoSearch:
    """The default strategy for several objectives. `queue` holds the proposals left from the current round."""

    def __init__(self, archive: Archive, make_metamodel: MetamodelFactory, rng: np.random.Generator) -> None:
        self._task, self._archive, [self._rng] = archive.task, archive, rng.spawn(1)
        self._fitter, self._size = SurrogateFitter(archive, make_metamodel), TUNING.front_size
        self.queue, self._pending, self._n_rounds = list[Proposal](), list[_PendingCall](), 0

    @property
    def _is_early(self) -> bool:
        return self._archive.size < TUNING.front_early_results

    def propose(self) -> Proposal | None:
        """Return the next proposal, starting a new round if needed. Return None if that round finds nothing."""
        self.queue = [proposal for proposal in self.queue if self._archive.is_new(proposal.point)]
        if not self.queue:
            self._resize()
            self.queue = self._run_round()
        return self.queue.pop(0) if self.queue else None

    def _resize(self) -> None:
        """Resize the trust region by the ratio test on each finished model step, and keep the calls still running."""
        archive = self._archive
        for call in self._pending:
            if (row := archive.row_of(call.point)) is not None and call.is_model_step:
                costs, constraints = np.split(archive.values[row], [self._task.n_objectives])
                is_success = archive.succeeded[row] and ((constraints <= 0).all() or not len(call.front.rows))
                if is_success:
                    predicted, achieved = call.front.improvements(np.array([call.predicted_costs, costs]))
                    is_success = achieved > TUNING.success_ratio * max(predicted, 0)
                self._size *= np.sqrt(TUNING.grow) if is_success else TUNING.front_shrink
        self._size = float(np.clip(self._size, TUNING.coarse_tolerance, TUNING.front_size))
        self._pending = [c for c in self._pending if archive.row_of(c.point) is None and not archive.is_new(c.point)]

    def _run_round(self) -> list[Proposal]:
        """Return the proposals of a new round; none if no surrogate can be fitted.

        The training points alternate between the whole front and the surroundings of one leader, which is more likely
        to be an isolated one. While no design is feasible, the only leader is the design of least violation.
        """
        task, archive, rng, fitter = self._task, self._archive, self._rng, self._fitter
        self._n_rounds += 1
        rows, observed = np.flatnonzero(archive.succeeded), archive.values[archive.succeeded]
        front = ParetoFront(observed, task.n_objectives)
        leaders = rows[front.rows] if len(front.rows) else rows[np.argsort(self._violation(observed))[:1]]
        leaders = leaders[np.sort(rng.permutation(len(leaders))[: TUNING.max_training])]
        spacing = nearest_neighbour_distance(archive.values[leaders, : task.n_objectives]).clip(TINY, 1)
        centre, axes = archive.points[rng.choice(leaders, p=spacing / spacing.sum())], np.eye(task.dimension)
        training = (
            fitter.rows_near(centre, axes) if self._n_rounds % 2 else fitter.rows_covering(archive.points[leaders])
        )
        if (surrogate := fitter.fit(training, centre, axes)) is None:
            return []
        is_trained = np.isin(leaders, training)
        points, n_steps = self._candidates(surrogate, front, leaders[is_trained] if is_trained.any() else leaders)
        return self._select(surrogate, front, points, n_steps)

    def _candidates(self, surrogate: Surrogate, front: ParetoFront, leaders: Array) -> tuple[Array, int]:
        """Return the candidate points, and the number of model steps, which come first among them.

        In an early round, there are twice as many steps, and the best candidates breed further generations.
        """
        task, n_steps = self._task, TUNING.front_calls * (2 if self._is_early else 1)
        steps = [self._model_step(surrogate, front, leaders, k) for k in range(n_steps)]
        points = np.vstack([*steps, self._offspring(self._archive.points[leaders])])
        for _ in range(TUNING.n_generations if self._is_early else 0):
            predicted = surrogate.model.values(points)
            order = np.lexsort((-front.improvements(predicted[:, : task.n_objectives]), self._violation(predicted)))
            parents = points[order[: 2 * n_steps]]
            points = np.vstack([*steps, parents, self._offspring(parents)])
        if task.a_priori.is_equality.any() and task.a_priori.is_quick:
            for point in points:
                point[:] = repaired if (repaired := task.a_priori.repair(point)) is not None else point
        return points, n_steps

    def _violation(self, values: Array) -> Array:
        """Return each row's total constraint violation, with each constraint scaled by its median magnitude."""
        n_objectives, observed = self._task.n_objectives, self._archive.values[self._archive.succeeded]
        scales = np.median(np.abs(observed[:, n_objectives : values.shape[1]]), axis=0) + TINY
        return np.asarray((values[:, n_objectives:].clip(0) / scales).sum(axis=1))

    def _model_step(self, surrogate: Surrogate, front: ParetoFront, leaders: Array, index: int) -> Array:
        """Return the point that minimises one predicted objective near one leader.

        The first step of a round, and every step from a lone leader, extends one end of the front. The others fill a
        gap, more likely a wide one: they cap the other objectives halfway between a leader and its neighbour.
        """
        task, rng, count = self._task, self._rng, self._task.n_objectives
        costs, objective = self._archive.values[leaders, :count], int(rng.integers(count))
        if index == 0 or len(leaders) < 2:
            objective = (self._n_rounds + index) % count
            start, caps = int(costs[:, objective].argmin()), np.full(count, np.inf)
        else:
            is_better, normalised = costs[:, objective] < costs[:, objective, None], front.normalise(costs)
            gaps = np.where(is_better, cdist(normalised, normalised), np.inf)
            weights = np.nan_to_num(gaps.min(axis=1), posinf=0) ** 2 + TINY
            leader = int(rng.choice(len(leaders), p=weights / weights.sum()))
            pair, shares = [leader, int(gaps[leader].argmin())], 1 + rng.random(2)
            start, target = pair[shares.argmax()], np.zeros(task.n_modelled)  # only its objectives matter
            target[:count] = np.average(costs[pair], 0, shares).clip(surrogate.model.training_set.origins[:count])
            with np.errstate(invalid="ignore"):
                caps = np.nan_to_num(surrogate.model.warps.apply(target)[:count], nan=np.inf)
            caps[objective] = np.inf
        centre, size = self._archive.points[leaders[start]], self._size * 2 ** rng.uniform(-1, 1)
        weights = np.where(np.arange(count) == objective, 1, TUNING.front_augmentation) / front.span
        step = ModelStep(task, surrogate, centre, objective, weights, caps)
        return step.solve(size * np.sqrt(task.dimension) * np.eye(task.dimension)).point

    def _offspring(self, parents: Array) -> Array:
        """Return mutated parents, about half of them first moved along the line to a second parent."""
        rng, count = self._rng, TUNING.n_candidates
        first, second = (parents[rng.integers(len(parents), size=count)] for _ in range(2))
        shares = rng.uniform(-1 / 2, 1, (count, 1)) / 2 * rng.integers(2, size=(count, 1))
        return self._task.space.snap(mutate(first + shares * (second - first), self._task.space, rng))

    def _select(self, surrogate: Surrogate, front: ParetoFront, points: Array, n_steps: int) -> list[Proposal]:
        """Return proposals that each improve the front most, given the earlier ones and the calls still running.

        Candidates rank by predicted violation, and then by improvement times probability of feasibility. The last
        stretch at an end of the front adds little hypervolume, but engineers ask for the extremes. So after the early
        rounds, the first model step has priority if it promises to extend an end.
        """
        archive, model, count = self._archive, surrogate.model, self._task.n_objectives
        mean, std = model.predict_with_std(points)
        predicted, pessimistic = model.warps.invert(mean), model.warps.invert(mean + TUNING.front_pessimism * std)
        p_feasible = ndtr(-mean[:, count:] / (std[:, count:] + TINY)).prod(axis=1)
        violation = np.where(surrogate.is_risky(points), np.inf, self._violation(predicted))
        expected = ParetoFront(archive.values[archive.succeeded], count)
        for call in self._pending:
            expected.add(call.predicted_costs)
        extends_end = not self._is_early and front.normalise(predicted[0, :count]).min() < -TUNING.slow_gain
        n_calls = min(TUNING.front_calls, 1 + (TUNING.front_calls - 1) * archive.size // TUNING.front_early_results)
        is_available, proposals = np.ones(len(points), bool), list[Proposal]()
        while is_available.any() and len(proposals) < n_calls:
            scores = np.full(len(points), -np.inf)
            scores[is_available] = expected.improvements(pessimistic[is_available, :count])
            scores[scores > 0] *= p_feasible[scores > 0]
            scores[0] = np.inf if extends_end and is_available[0] else scores[0]
            if (k := self._take_first_valid(points, np.lexsort((-scores, violation)), is_available)) is None:
                break
            is_available &= np.abs(points - points[k]).max(axis=1) > TUNING.coarse_tolerance * self._size
            expected.add(predicted[k, :count])
            self._pending.append(_PendingCall(points[k], predicted[k, :count], k < n_steps, front))
            proposals.append(Proposal(points[k], predicted[k], len(points) // n_calls))
        return proposals

    def _take_first_valid(self, points: Array, order: Array, is_available: Array) -> int | None:
        """Return the first available index in `order` whose point is new and meets the a priori constraints, or None.

        Every index that is tried is cleared in `is_available`.
        """
        for k in order[is_available[order]]:
            is_available[k] = False
            if self._archive.is_new(points[k]) and (self._task.a_priori.violation(points[k]) <= 0).all():
                return int(k)
        return None
