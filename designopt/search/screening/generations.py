"""Running an engine: its generations become single proposals, and the results a told generation."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from designopt.arrays import Array
from designopt.engines.base import Context, Engine
from designopt.engines.population import Population
from designopt.search.known.archive import Archive, Proposal
from designopt.search.screening.screen import Screen

FRUITLESS_GENERATIONS = 30  # in a row, with no design that is new and has a valid shape


@dataclass
class _Generation:
    asked: Array
    points: Array  # as they are solved
    values: Array
    exact: Array
    awaited: list[int] = field(default_factory=list)


class Generations:
    def __init__(
        self,
        context: Context,
        make_engine: Callable[[Context], Engine],
        archive: Archive,
        screen: Screen | None,
        may_overlap: bool,
    ) -> None:
        self._context, self._engine, self._archive, self._screen = (context, make_engine(context), archive, screen)
        self._make_engine = make_engine
        self._may_overlap = may_overlap
        self._open: deque[_Generation] = deque()
        self._queue: deque[Proposal] = deque()
        self._guests: list[int] = []

    @property
    def has_queue(self) -> bool:
        return bool(self._queue)

    def invite(self, rows: list[int]) -> None:
        """These designs of the archive take the places of the worst in the next generation that is told."""
        self._guests = rows

    def propose(self) -> Proposal | None:
        for _ in range(FRUITLESS_GENERATIONS):
            while self._queue:
                proposal = self._queue.popleft()
                if self._archive.is_new(proposal.point):
                    return proposal
            self._tell_finished()
            if self._open and not self._may_overlap:
                return None
            self._open.append(self._ask())
        if not self._queue:  # the engine has collapsed onto what is known, so it begins again somewhere else
            anywhere = Population.unknown(self._context.uniform(1), self._context.task.n_values)
            self._engine = self._make_engine(replace(self._context, known=anywhere))
            self._open.clear()
        return None

    def _ask(self) -> _Generation:
        task, archive, asked = self._context.task, self._archive, self._engine.ask()
        points = task.space.snap(asked).copy()
        for point in points if task.a_priori.is_quick or task.a_priori.is_equality.any() else ():
            point[:] = settled if (settled := task.a_priori.repair(point)) is not None else point
        generation = _Generation(
            asked, points, np.full((len(points), task.n_values), np.nan), np.ones(len(points), bool)
        )
        fresh = []
        for row, point in enumerate(points):
            if not archive.is_new(point):
                generation.awaited.append(row)
                continue
            excess = generation.values[row, task.n_modelled :] = task.a_priori.violation(point)
            if task.a_priori.tolerates(excess):
                fresh.append(row)
        verdict = (
            self._screen.judge(points[fresh], generation.values[fresh], self._engine)
            if self._screen and fresh
            else None
        )
        if verdict is None:
            self._queue.extend(Proposal(points[row]) for row in fresh)
            generation.awaited += fresh
            return generation
        generation.values[fresh], generation.exact[fresh] = verdict.values, False
        for k in verdict.chosen:
            self._queue.append(
                Proposal(points[fresh[k]], verdict.values[k, : task.n_modelled], len(fresh) // len(verdict.chosen))
            )
            generation.awaited.append(fresh[k])
        return generation

    def _tell_finished(self) -> None:
        """A generation that waits for one slow call must not hold up all later ones for ever."""
        while self._open:
            generation = self._open[0]
            rows = [self._archive.row_of(generation.points[k]) for k in generation.awaited]
            if None in rows and len(self._open) <= 2 + 2 * len(self._archive.pending):
                return
            self._open.popleft()
            for k, row in zip(generation.awaited, rows, strict=True):
                if row is not None:
                    if self._screen and not generation.exact[k]:
                        self._screen.check(generation.values[k], self._archive.values[row])
                    generation.values[k], generation.exact[k] = self._archive.values[row], True
            self._context.ranking.observe(generation.values)
            self._engine.tell(self._with_guests(generation))

    def _with_guests(self, generation: _Generation) -> Population:
        told = Population(generation.asked.copy(), generation.values, generation.exact)
        guests, self._guests = self._guests[: len(told) // 2], []
        if guests:
            worst = self._context.ranking.order(told.values)[-len(guests) :]
            told.points[worst], told.values[worst] = (self._archive.points[guests], self._archive.values[guests])
            told.exact[worst] = True
        return told
