"""The search for a front: look through the models at length, then solve a few well-spread designs."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtr

from designopt.arrays import Array
from designopt.engines.pareto import isolation
from designopt.problem.task import Task
from designopt.search.front.gains import Front
from designopt.search.known.archive import Archive, Proposal
from designopt.search.known.surrogate import Fitter, Surrogate
from designopt.search.step.model_step import ModelStep

CALLS_IN_A_ROUND = 4
EARLY = 60  # results. Until then each changes the models much, so rounds are shorter and more thorough
MODEL_STEPS, OFFSPRING = 4, 150  # that compete for a round's calls; twice as many early on
REACHES = (0.002, 0.5)  # the least and the most, over each variable's range
FURTHER = 1e-4  # over the front's span: by how much a step must promise to move an end, to be sure of a call
WARINESS, OPTIMISM = 0.5, 2.0  # standard errors, as the best of many predictions flatters; and for every fourth call
FIRST_REACH, GROWTH, SHRINKAGE = 0.35, 1.2, 0.92
FAIR_SHARE = 0.2  # of the hypervolume that a step promised
MOST_LEADERS = 300
TIE_BREAK = 0.02  # the other objectives' weight in a step, so that it ends on the front and not on a flat beside it


@dataclass(frozen=True)
class _Candidate:
    point: Array
    predicted: Array
    is_step: bool


class FrontSteps:
    def __init__(self, task: Task, archive: Archive, fitter: Fitter, rng: np.random.Generator) -> None:
        self._task, self._archive, self._fitter, self._rng = task, archive, fitter, rng
        self._radius = FIRST_REACH * np.sqrt(task.dimension)
        self._queue: list[Proposal] = []
        self._under_way: list[tuple[_Candidate, Front, float]] = []
        self._rounds = self._calls = 0

    @property
    def has_queue(self) -> bool:
        return bool(self._queue)

    def propose(self) -> Proposal | None:
        self._queue = [proposal for proposal in self._queue if self._archive.is_new(proposal.point)]
        if not self._queue:
            self._judge_finished()
            self._queue = self._round()
        return self._queue.pop(0) if self._queue else None

    def _judge_finished(self) -> None:
        """The region grows while its steps bring a fair part of what they promised."""
        count, waiting = self._task.n_objectives, []
        for candidate, front, promised in self._under_way:
            row = self._archive.row_of(candidate.point)
            if row is None:
                waiting += [] if self._archive.is_new(candidate.point) else [(candidate, front, promised)]
            elif candidate.is_step:
                values = self._archive.values[row]
                is_valid = np.isfinite(values[0]) and ((values[count:] <= 0).all() or not len(front.rows))
                has_kept_promise = is_valid and front.gains(values[None, :count])[0] > max(FAIR_SHARE * promised, 0)
                self._radius *= GROWTH if has_kept_promise else SHRINKAGE
        self._radius = float(np.clip(self._radius, *np.sqrt(self._task.dimension) * np.array(REACHES)))
        self._under_way = waiting

    def _round(self) -> list[Proposal]:
        task, archive, rng = self._task, self._archive, self._rng
        self._rounds += 1
        rows = np.flatnonzero(archive.solved)
        front = Front(archive.values[rows], task.n_objectives)
        leaders = rows[front.rows] if len(front.rows) else rows[np.argsort(self._violation(archive.values[rows]))[:1]]
        leaders = leaders[np.sort(rng.permutation(len(leaders))[:MOST_LEADERS])]
        room = isolation(archive.values[leaders, : task.n_objectives]).clip(1e-9, 1)
        centre = archive.points[rng.choice(leaders, p=room / room.sum())]
        axes = np.eye(task.dimension)
        # The models cover the whole front and one of its lonelier parts by turns.
        training = (
            self._fitter.covering(archive.points[leaders])
            if self._rounds % 2 == 0
            else self._fitter.nearest(centre, axes)
        )
        surrogate = self._fitter.fit(training, centre, axes)
        if surrogate is None:
            return []
        is_near = np.isin(leaders, training)
        leaders = leaders[is_near] if is_near.any() else leaders
        is_early = archive.size < EARLY
        steps = [self._step(surrogate, front, leaders, k) for k in range(MODEL_STEPS * (1 + is_early))]
        points = task.space.snap(np.vstack([*steps, self._offspring(archive.points[leaders])]))
        if is_early:
            predicted = surrogate.outputs.values(points)
            order = np.lexsort((-front.gains(predicted[:, : task.n_objectives]), self._violation(predicted)))
            bred = task.space.snap(self._offspring(points[order[:20]]))
            points = np.vstack([points[: len(steps)], points[order[:60]], bred])
        for point in points if task.a_priori.is_equality.any() and task.a_priori.is_quick else ():
            point[:] = settled if (settled := task.a_priori.repair(point)) is not None else point
        return self._choose(surrogate, points, len(steps), archive.values[rows])

    def _violation(self, values: Array) -> Array:
        count, solved = self._task.n_objectives, self._archive.values[self._archive.solved]
        scales = np.median(np.abs(solved[:, count : values.shape[1]]), axis=0) + 1e-300
        return np.asarray((values[:, count:].clip(0) / scales).sum(axis=1))

    def _step(self, surrogate: Surrogate, front: Front, leaders: Array, turn: int) -> Array:
        """From one member: an objective's least, with the others held somewhere between it and a neighbour."""
        task, rng, count = self._task, self._rng, self._task.n_objectives
        costs, goal = self._archive.values[leaders, :count], int(rng.integers(count))
        caps = np.full(count, np.inf)
        if turn == 0 or len(leaders) < 2:  # pushes one end of the front out
            goal = (self._rounds + turn) % count
            first = int(costs[:, goal].argmin())
        else:
            gaps = np.where(
                costs[:, goal] < costs[:, goal, None], cdist(front.scaled(costs), front.scaled(costs)), np.inf
            )
            widths = np.nan_to_num(gaps.min(axis=1), posinf=0) ** 2 + 1e-300
            one = int(rng.choice(len(leaders), p=widths / widths.sum()))
            other, share = int(gaps[one].argmin()), rng.uniform(0.35, 0.65)
            first = other if share > 0.5 else one
            target = np.zeros(task.n_modelled)
            target[:count] = (costs[one] + share * (costs[other] - costs[one])).clip(
                surrogate.outputs.sample.origins[:count]
            )
            with np.errstate(invalid="ignore"):
                caps = np.nan_to_num(surrogate.outputs.warps.apply(target)[:count], nan=np.inf)
            caps[goal] = np.inf
        step = ModelStep(task, surrogate, self._archive.points[leaders[first]])
        step.aim(np.where(np.arange(count) == goal, 1, TIE_BREAK) / front.span, caps)
        return step.solve(self._radius * 2 ** rng.uniform(-1, 1) * np.eye(task.dimension)).point

    def _offspring(self, parents: Array) -> Array:
        """Blends of members, and changes of a few variables: small ones, and long ones that may find new ground."""
        rng, shape = self._rng, (OFFSPRING, self._task.dimension)
        first, second = (parents[rng.integers(len(parents), size=shape[0])] for _ in "ab")
        blends = first + rng.uniform(-0.25, 0.5, (shape[0], 1)) * (rng.random((shape[0], 1)) < 0.5) * (second - first)
        moves = rng.random(shape) < rng.choice([0, 0, 0.2, 1], (shape[0], 1))
        moves[np.arange(shape[0]), rng.integers(shape[1], size=shape[0])] = True
        sizes = np.where(
            moves.sum(axis=1, keepdims=True) == 1, 0.4, self._radius / np.sqrt(moves.sum(axis=1, keepdims=True))
        )
        sizes = np.maximum(sizes * rng.random((shape[0], 1)), 0.6 * self._task.space.steps)
        return np.asarray(blends + moves * sizes * rng.standard_normal(shape))

    def _choose(self, surrogate: Surrogate, points: Array, n_steps: int, solved: Array) -> list[Proposal]:
        """Each adds most to the front, given those before it and the calls still running."""
        task, archive, model, count = self._task, self._archive, surrogate.outputs, self._task.n_objectives
        mean, deviation = model.belief(points)
        predicted = model.warps.undo(mean)
        hoped = model.warps.undo(mean - OPTIMISM * deviation)[:, :count]
        wary = model.warps.undo(mean + WARINESS * deviation)[:, :count]
        chance = ndtr(-mean[:, count:] / (deviation[:, count:] + 1e-300)).prod(axis=1)
        violation = self._violation(predicted) + 1e30 * surrogate.is_risky(points)
        front, known = Front(solved, count), Front(solved, count)
        for candidate, *_ in self._under_way:
            front.add(candidate.predicted[:count])
        # An end's last stretch adds little hypervolume, but engineers ask for the extremes.
        extends = (np.arange(len(points)) == 0) & (known.scaled(predicted[0, :count]).min() < -FURTHER)
        extends &= archive.size >= EARLY
        size = min(CALLS_IN_A_ROUND, 1 + (CALLS_IN_A_ROUND - 1) * archive.size // EARLY)
        is_open, chosen = np.ones(len(points), bool), list[Proposal]()
        while is_open.any() and len(chosen) < size:
            self._calls += 1
            is_probe = self._calls % CALLS_IN_A_ROUND == 0  # chosen for what the models do not know
            gains = np.full(len(points), -np.inf)
            gains[is_open] = front.gains((hoped if is_probe else wary)[is_open])
            gains[gains > 0] *= chance[gains > 0]
            gains[is_open & extends] = np.inf
            for k in np.lexsort((-gains, violation)):
                if is_open[k]:
                    is_open[k] = False
                    if archive.is_new(points[k]) and (task.a_priori.violation(points[k]) <= 0).all():
                        break
            else:
                break
            is_open &= np.abs(points - points[k]).max(axis=1) > 1e-3 * self._radius
            front.add(hoped[k] if is_probe else predicted[k, :count])
            promised = float(known.gains(predicted[None, k, :count])[0])
            self._under_way.append((_Candidate(points[k], predicted[k], k < n_steps), known, promised))
            chosen.append(Proposal(points[k], predicted[k], len(points) // size))
        return chosen
