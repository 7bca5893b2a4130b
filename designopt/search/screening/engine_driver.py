"""An adapter from an engine, which asks and is told whole generations, to a strategy that proposes single points.

With a pre-screener, only the most promising offspring are solved, and the engine is told predictions for the others.
Values are the objectives, then the modelled constraints, and then the a priori constraints, which need no solver.
"""

from collections import deque
from dataclasses import dataclass, field, replace

import numpy as np

from designopt.arrays import Array
from designopt.engines.base import Context, EngineFactory
from designopt.engines.population import Population
from designopt.search.archive import Archive, Proposal
from designopt.search.screening.prescreening import Prescreener

MAX_EMPTY_GENERATIONS = 30  # in a row without a new, valid design; the engine is then restarted


@dataclass
class _Generation:
    """A generation that the engine has asked for and has not yet been told."""

    asked: Array  # the engine's own points
    points: Array  # the same points as they are solved: rounded and repaired
    values: Array
    exact: Array  # False where the values are predictions
    awaited: list[int] = field(default_factory=list)  # the members whose values will come from the archive


class EngineDriver:
    """Runs the engine that `make` returns. `queue` holds the offspring that have yet to be proposed.

    If `may_overlap` is set, a new generation may be asked before the previous one has been told.
    """

    def __init__(
        self, context: Context, make: EngineFactory, archive: Archive, screener: Prescreener | None, may_overlap: bool
    ) -> None:
        self.context, self._archive, self._screener, self._may_overlap = context, archive, screener, may_overlap
        self._make_engine, self._engine = make, make(context)
        self._generations: deque[_Generation] = deque()
        self.queue: deque[Proposal] = deque()
        self._injected: list[int] = []

    def inject(self, rows: list[int]) -> None:
        """Let these rows of the archive replace the worst members of the next generation that the engine is told."""
        self._injected = rows

    def propose(self) -> Proposal | None:
        """Return the next new offspring, or None if there is none yet.

        An engine that has collapsed onto known designs is restarted from a random point.
        """
        for _ in range(MAX_EMPTY_GENERATIONS):
            while self.queue:
                proposal = self.queue.popleft()
                if self._archive.is_new(proposal.point):
                    return proposal
            self._tell_finished()
            if self._generations and not self._may_overlap:
                return None
            self._generations.append(self._ask())
        if not self.queue:
            start = Population.unknown(self.context.uniform(1), self.context.task.n_values)
            self._engine = self._make_engine(replace(self.context, known=start))
            self._generations.clear()
        return None

    def _ask(self) -> _Generation:
        """Return the engine's next generation, and queue those of its members that are to be solved."""
        task, asked = self.context.task, self._engine.ask()
        points, values = task.space.snap(asked).copy(), np.full((len(asked), task.n_values), np.nan)
        if task.a_priori.is_quick or task.a_priori.is_equality.any():
            for point in points:
                point[:] = repaired if (repaired := task.a_priori.repair(point)) is not None else point
        generation, candidates = _Generation(asked, points, values, np.ones(len(points), bool)), []
        for k, point in enumerate(points):
            if not self._archive.is_new(point):
                generation.awaited.append(k)
                continue
            violations = values[k, task.n_modelled :] = task.a_priori.violation(point)
            if task.a_priori.tolerates(violations):
                candidates.append(k)
        self._enqueue(generation, candidates)
        return generation

    def _enqueue(self, generation: _Generation, candidates: list[int]) -> None:
        """Queue the candidate members that pass the pre-screening, or all of them if there is no model."""
        points, values, screener = generation.points[candidates], generation.values, self._screener
        if screener and candidates and (result := screener.screen(points, values[candidates], self._engine)):
            predicted, chosen = result
            values[candidates], generation.exact[candidates] = predicted, False
            modelled = predicted[:, : self.context.task.n_modelled]
            self.queue.extend(Proposal(points[k], modelled[k], len(points) // len(chosen)) for k in chosen)
            generation.awaited += [candidates[k] for k in chosen]
        else:
            self.queue.extend(Proposal(point) for point in points)
            generation.awaited += candidates

    def _tell_finished(self) -> None:
        """Tell the engine the finished generations, in order.

        One slow call must not hold up all later generations. So if too many are waiting, the oldest is told unfinished.
        """
        while self._generations:
            generation = self._generations[0]
            rows = [self._archive.row_of(generation.points[k]) for k in generation.awaited]
            if None in rows and len(self._generations) <= 2 + 2 * self._archive.n_pending:
                return
            self._generations.popleft()
            for k, row in zip(generation.awaited, rows, strict=True):
                if row is not None:
                    if self._screener and not generation.exact[k]:
                        self._screener.record(generation.values[k], self._archive.values[row])
                    generation.values[k], generation.exact[k] = self._archive.values[row], True
            self.context.ranking.observe(generation.values)
            self._engine.tell(self._to_population(generation))

    def _to_population(self, generation: _Generation) -> Population:
        """Return the generation as a population, with up to half of its members replaced by the injected rows."""
        population = Population(generation.asked.copy(), generation.values, generation.exact)
        rows, self._injected = self._injected[: len(population) // 2], []
        if rows:
            worst = self.context.ranking.order(population.values)[-len(rows) :]
            population.points[worst], population.values[worst] = self._archive.points[rows], self._archive.values[rows]
            population.exact[worst] = True
        return population
