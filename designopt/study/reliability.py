"""Which solved designs keep the margins that their scatter needs, as far as the models can tell."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from designopt.arrays import Array, one_thread
from designopt.metamodels.base import FitError
from designopt.metamodels.margins import Margins, Scatter
from designopt.problem import Evaluation, Problem
from designopt.problem.incumbents import Incumbents
from designopt.problem.records import Key

MOST_FITS = 12
MOST_JUDGED = 2000  # of the best designs


class Reliability:
    """A design is in doubt until a model about it, or about a design near it, says that it holds."""

    def __init__(self, problem: Problem, solved: Sequence[Evaluation]) -> None:
        self.scatter = Scatter(problem)
        self._usable = self.scatter.usable(solved)
        nominal = Incumbents(problem)
        feasible = sorted(filter(nominal.is_feasible, solved), key=nominal.costs)
        self.unreliable = {e.key for e in feasible}
        self.margins: dict[Key, Array] = {}  # for each of the scatter's limits, the model's error included
        is_unknown = any(len({e.variables[v.name] for e in self._usable}) < 2 for v in problem.variables if v.scatter)
        if feasible and not is_unknown and len(self._usable) > self.scatter.space.dimension:
            with one_thread():
                self._judge(problem, feasible[:MOST_JUDGED])

    def about(self, evaluation: Evaluation) -> Margins:
        with one_thread():
            return Margins(self.scatter, self._usable, evaluation.variables)

    def _judge(self, problem: Problem, feasible: list[Evaluation]) -> None:
        excess = np.array([[limit.violation(e.outputs) for limit in self.scatter.limits] for e in feasible])
        points = np.array([self.scatter.space.point(e.variables) for e in feasible])
        rows = {e.key: row for row, e in enumerate(feasible)}
        needed, hoped, nearest = np.full(excess.shape, np.inf), np.zeros(excess.shape), np.full(len(feasible), np.inf)
        for _ in range(MOST_FITS):
            # The best that may hold, unless it has had a model of its own.
            doubted = {e.key for e, over in zip(feasible, excess + hoped, strict=True) if over.max() > 0}
            leaders = [rows[e.key] for e in Incumbents(replace(problem, repeats=1), feasible, doubted).designs]
            if not leaders or not nearest[leaders].any():
                break
            centre = leaders[int(nearest[leaders].argmax())]
            gaps = np.linalg.norm(points - points[centre], axis=1)
            closer = np.flatnonzero(gaps < nearest)
            try:
                margins, errors = self.about(feasible[centre]).at([feasible[row].variables for row in closer])
            except FitError:
                break
            needed[closer], hoped[closer], nearest[closer] = margins + errors, margins, gaps[closer]
            hoped[centre] = needed[centre]
        self.margins = {e.key: margin for e, margin in zip(feasible, needed, strict=True)}
        self.unreliable -= {e.key for e, over in zip(feasible, excess + needed, strict=True) if over.max() <= 0}
