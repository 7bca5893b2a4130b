"""The search for a Pareto front: assess many candidates on a surrogate, and solve the few that improve the front most.

Each *round* fits one surrogate and makes two kinds of candidate from the *leaders*, the rows of the archive that are on
the front. *Model steps* minimise one predicted objective in a trust region, with the others capped (the
epsilon-constraint method). *Offspring* come from crossover and mutation. The round then selects a few candidates,
greedily, by predicted hypervolume improvement.

With fewer than `EARLY_RESULTS` results, each new one changes the surrogate much. Rounds then solve fewer designs, make
twice as many model steps, and breed a second generation of offspring.

Values are the objectives, which are minimised, and then the constraints, which hold at or below 0.

`observed` is the values of the successful calls. Points lie in the unit cube. A point is *risky* if a classifier
expects its call to fail or to violate a pass/fail constraint. The surrogate predicts in *warped* units, an increasing
function of each output, so caps are warped too. All numerical settings here are empirical.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtr

from designopt.arrays import Array
from designopt.engines.pareto import nearest_neighbour_distance
from designopt.metamodels import MetamodelFactory
from designopt.search.archive import Archive, Proposal
from designopt.search.multi_objective.hypervolume import ParetoFront
from designopt.search.step.model_step import ModelStep
from designopt.search.surrogate import Surrogate, SurrogateFitter

CALLS_PER_ROUND, EARLY_RESULTS = 4, 60
N_MODEL_STEPS, N_OFFSPRING, MAX_LEADERS = 4, 150, 300  # in a round
INITIAL_SIZE, SIZE_BOUNDS = 0.35, (0.002, 0.5)  # of the trust region, as fractions of each variable's range
GROW, SHRINK, SUCCESS_RATIO = 1.2, 0.92, 0.2  # see `_update_radius`
PESSIMISM, OPTIMISM, MIN_EXTENSION = 0.5, 2.0, 1e-4  # see `_select`
AUGMENTATION = 0.02  # the other objectives' weight in a model step, so that it does not end weakly dominated


@dataclass(frozen=True)
class _PendingCall:
    """A selected candidate, with the front that it was predicted to improve, and by how much."""

    point: Array
    predicted_costs: Array
    is_model_step: bool
    front: ParetoFront
    predicted_improvement: float


class ParetoSearch:
    """The default strategy for several objectives. `queue` holds the proposals left from the current round."""

    def __init__(self, archive: Archive, make_metamodel: MetamodelFactory, rng: np.random.Generator) -> None:
        self._task, self._archive, self._rng = archive.task, archive, rng
        self._fitter = SurrogateFitter(archive, make_metamodel)
        self._radius = INITIAL_SIZE * np.sqrt(self._task.dimension)
        self.queue: list[Proposal] = []
        self._pending: list[_PendingCall] = []
        self._n_rounds = self._n_calls = 0

    def propose(self) -> Proposal | None:
        """Return the next proposal, starting a new round if needed. Return None if that round finds nothing."""
        self.queue = [proposal for proposal in self.queue if self._archive.is_new(proposal.point)]
        if not self.queue:
            self._update_radius()
            self.queue = self._run_round()
        return self.queue.pop(0) if self.queue else None

    def _update_radius(self) -> None:
        """Update the trust radius from the model steps that have finished, and keep only the calls still running.

        The radius grows after a step that achieved `SUCCESS_RATIO` of its predicted improvement, and shrinks otherwise.
        """
        n_objectives, running = self._task.n_objectives, []
        for call in self._pending:
            row = self._archive.row_of(call.point)
            if row is None and not self._archive.is_new(call.point):
                running.append(call)
            elif row is not None and call.is_model_step:
                costs, constraints = np.split(self._archive.values[row], [n_objectives])
                is_valid = np.isfinite(costs[0]) and ((constraints <= 0).all() or not len(call.front.rows))
                threshold = max(SUCCESS_RATIO * call.predicted_improvement, 0)
                self._radius *= GROW if is_valid and call.front.improvements(costs[None])[0] > threshold else SHRINK
        self._radius = float(np.clip(self._radius, *np.sqrt(self._task.dimension) * np.array(SIZE_BOUNDS)))
        self._pending = running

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
        leaders = leaders[np.sort(rng.permutation(len(leaders))[:MAX_LEADERS])]
        spacing = nearest_neighbour_distance(archive.values[leaders, : task.n_objectives]).clip(1e-9, 1)
        centre, axes = archive.points[rng.choice(leaders, p=spacing / spacing.sum())], np.eye(task.dimension)
        is_local = self._n_rounds % 2 == 1
        training = fitter.rows_near(centre, axes) if is_local else fitter.rows_covering(archive.points[leaders])
        surrogate = fitter.fit(training, centre, axes)
        if surrogate is None:
            return []
        is_trained = np.isin(leaders, training)
        points, n_steps = self._candidates(surrogate, front, leaders[is_trained] if is_trained.any() else leaders)
        return self._select(surrogate, front, points, n_steps)

    def _candidates(self, surrogate: Surrogate, front: ParetoFront, leaders: Array) -> tuple[Array, int]:
        """Return the candidate points, and the number of model steps, which come first among them.

        In an early round, the best 20 candidates breed the second generation, and the best 60 are kept beside it.
        """
        task, is_early = self._task, self._archive.size < EARLY_RESULTS
        n_steps = 2 * N_MODEL_STEPS if is_early else N_MODEL_STEPS
        steps = [self._model_step(surrogate, front, leaders, k) for k in range(n_steps)]
        points = task.space.snap(np.vstack([*steps, self._offspring(self._archive.points[leaders])]))
        if is_early:
            predicted = surrogate.model.values(points)
            order = np.lexsort((-front.improvements(predicted[:, : task.n_objectives]), self._violation(predicted)))
            second_generation = task.space.snap(self._offspring(points[order[:20]]))
            points = np.vstack([points[:n_steps], points[order[:60]], second_generation])
        if task.a_priori.is_equality.any() and task.a_priori.is_quick:
            for point in points:
                point[:] = repaired if (repaired := task.a_priori.repair(point)) is not None else point
        return points, n_steps

    def _violation(self, values: Array) -> Array:
        """Return each row's total constraint violation, with each constraint scaled by its median magnitude."""
        n_objectives, observed = self._task.n_objectives, self._archive.values[self._archive.succeeded]
        scales = np.median(np.abs(observed[:, n_objectives : values.shape[1]]), axis=0) + 1e-300
        return np.asarray((values[:, n_objectives:].clip(0) / scales).sum(axis=1))

    def _model_step(self, surrogate: Surrogate, front: ParetoFront, leaders: Array, index: int) -> Array:
        """Return the point that minimises one predicted objective near one leader.

        The first step of a round, and every step from a lone leader, extends one end of the front. The others fill a
        gap, more likely a wide one: they cap the other objectives between those of a leader and of its neighbour.
        """
        task, rng, count = self._task, self._rng, self._task.n_objectives
        costs, objective = self._archive.values[leaders, :count], int(rng.integers(count))
        if index == 0 or len(leaders) < 2:
            objective = (self._n_rounds + index) % count
            start, caps = int(costs[:, objective].argmin()), np.full(count, np.inf)
        else:
            is_better, normalised = costs[:, objective] < costs[:, objective, None], front.normalise(costs)
            gaps = np.where(is_better, cdist(normalised, normalised), np.inf)
            weights = np.nan_to_num(gaps.min(axis=1), posinf=0) ** 2 + 1e-300
            leader = int(rng.choice(len(leaders), p=weights / weights.sum()))
            neighbour, fraction = int(gaps[leader].argmin()), rng.uniform(0.35, 0.65)
            start = neighbour if fraction > 0.5 else leader
            between = costs[leader] + fraction * (costs[neighbour] - costs[leader])
            target = np.zeros(task.n_modelled)  # a row of values in which only the objectives matter
            target[:count] = between.clip(surrogate.model.training_set.origins[:count])
            with np.errstate(invalid="ignore"):
                caps = np.nan_to_num(surrogate.model.warps.apply(target)[:count], nan=np.inf)
            caps[objective] = np.inf
        step = ModelStep(task, surrogate, self._archive.points[leaders[start]])
        step.scalarise(np.where(np.arange(count) == objective, 1, AUGMENTATION) / front.span, caps)
        return step.solve(self._radius * 2 ** rng.uniform(-1, 1) * np.eye(task.dimension)).point

    def _offspring(self, parents: Array) -> Array:
        """Return `N_OFFSPRING` mutated parents, about half of them first blended with a second parent.

        A mutation of several variables is on the scale of the trust radius. A mutation of a single variable is long,
        so that it may reach a new part of the front.
        """
        rng, shape, column = self._rng, (N_OFFSPRING, self._task.dimension), (N_OFFSPRING, 1)
        first, second = (parents[rng.integers(len(parents), size=N_OFFSPRING)] for _ in range(2))
        blends = first + rng.uniform(-0.25, 0.5, column) * (rng.random(column) < 0.5) * (second - first)
        is_mutated = rng.random(shape) < rng.choice([0, 0, 0.2, 1], column)
        is_mutated[np.arange(N_OFFSPRING), rng.integers(self._task.dimension, size=N_OFFSPRING)] = True
        n_mutated = is_mutated.sum(axis=1, keepdims=True)
        stds = np.where(n_mutated == 1, 0.4, self._radius / np.sqrt(n_mutated))
        stds = np.maximum(stds * rng.random(column), 0.6 * self._task.space.steps)
        return np.asarray(blends + is_mutated * stds * rng.standard_normal(shape))

    def _select(self, surrogate: Surrogate, front: ParetoFront, points: Array, n_steps: int) -> list[Proposal]:
        """Return proposals that each improve the front most, given the earlier ones and the calls still running.

        Candidates rank by predicted violation, and then by improvement times probability of feasibility. The best of
        many predictions is biased, so objectives are taken `PESSIMISM` standard deviations worse than predicted. Every
        fourth call instead explores, and takes them `OPTIMISM` standard deviations better.

        The last stretch at an end of the front adds little hypervolume, but engineers ask for the extremes. So after
        the early rounds, the first model step has priority if it promises to extend an end by `MIN_EXTENSION` spans.
        """
        archive, model, count = self._archive, surrogate.model, self._task.n_objectives
        mean, std = model.predict_with_std(points)
        predicted = model.warps.invert(mean)
        optimistic = model.warps.invert(mean - OPTIMISM * std)[:, :count]
        pessimistic = model.warps.invert(mean + PESSIMISM * std)[:, :count]
        p_feasible = ndtr(-mean[:, count:] / (std[:, count:] + 1e-300)).prod(axis=1)
        violation = self._violation(predicted) + 1e30 * surrogate.is_risky(points)
        expected = ParetoFront(archive.values[archive.succeeded], count)
        for call in self._pending:
            expected.add(call.predicted_costs)
        extends_end = archive.size >= EARLY_RESULTS and front.normalise(predicted[0, :count]).min() < -MIN_EXTENSION
        n_calls = min(CALLS_PER_ROUND, 1 + (CALLS_PER_ROUND - 1) * archive.size // EARLY_RESULTS)
        is_available, proposals = np.ones(len(points), bool), list[Proposal]()
        while is_available.any() and len(proposals) < n_calls:
            self._n_calls += 1
            explores, scores = self._n_calls % CALLS_PER_ROUND == 0, np.full(len(points), -np.inf)
            scores[is_available] = expected.improvements((optimistic if explores else pessimistic)[is_available])
            scores[scores > 0] *= p_feasible[scores > 0]
            if extends_end and is_available[0]:
                scores[0] = np.inf
            if (k := self._take_first_valid(points, np.lexsort((-scores, violation)), is_available)) is None:
                break
            is_available &= np.abs(points - points[k]).max(axis=1) > 1e-3 * self._radius
            expected.add(optimistic[k] if explores else predicted[k, :count])
            improvement = float(front.improvements(predicted[None, k, :count])[0])
            self._pending.append(_PendingCall(points[k], predicted[k, :count], k < n_steps, front, improvement))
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
