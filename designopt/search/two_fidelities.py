"""Spending a costly solver's calls where a cheap solver's finished run, corrected, says that they will pay."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from designopt.arrays import Array
from designopt.engines.pareto import thinned
from designopt.engines.ranking import Ranking
from designopt.metamodels.corrected import Corrected
from designopt.problem.records import Evaluation
from designopt.problem.task import Task
from designopt.search.descent.region import Region
from designopt.search.descent.restarts import Descents
from designopt.search.front.gains import front_rows
from designopt.search.front.steps import FrontSteps
from designopt.search.known.archive import Archive, Proposal, Strategy
from designopt.search.known.surrogate import Fitter, training_size
from designopt.search.opening import Opened, Opening

FRONT_STARTS = 5
FIRST_REACH = 0.05  # over each variable's range: the two optima are expected to be near each other


class _BestOfCheap(Opening):
    """The cheap run's best designs; the usual opening only if the costly solver fails on them all."""

    def __init__(self, task: Task, archive: Archive, rng: np.random.Generator, starts: Array) -> None:
        super().__init__(task, archive, rng)
        self._starts = starts

    @property
    def is_over(self) -> bool:
        return bool(self._archive.solved.any()) and all(
            self._archive.row_of(start) is not None for start in self._starts
        )

    def propose(self) -> Proposal | None:
        for start in self._starts:
            if self._archive.is_new(start):
                return Proposal(start)
        return None if self._archive.is_waiting else super().propose()


def two_fidelities(task: Task, archive: Archive, hints: Sequence[Evaluation], rng: np.random.Generator) -> Strategy:
    points = np.array([task.space.point(hint.variables) for hint in hints if hint.ok])
    values = np.array([task.values(hint) for hint in hints if hint.ok])
    rows = front_rows(values, task.n_objectives)
    starts = (
        rows[thinned(values[rows, : task.n_objectives], FRONT_STARTS)] if len(rows) else Ranking(task).order(values)[:1]
    )
    opening = _BestOfCheap(task, archive, rng, points[starts])
    make = partial(Corrected, points, values[:, : task.n_modelled], training_size(task.dimension))
    if task.n_objectives == 1:
        region = Region(task.dimension, FIRST_REACH)
        return Opened(opening, Descents(task, archive, make, rng, region, has_rivals=False))  # the cheap run has looked
    return Opened(opening, FrontSteps(task, archive, Fitter(task, archive, make), rng))
