"""Decides which solved designs meet their reliability constraints, as far as local metamodels can tell.

A variable with a `scatter` is made with a random error. A constraint with a `reliability` must then hold by a *margin*:
the change in its output that this scatter causes with that probability. Margins are estimated from a model about a
design, and have a column for each one-sided constraint that has a reliability.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from designopt.arrays import Array, one_thread
from designopt.metamodels.base import FitError
from designopt.metamodels.margins import Margins, Scatter
from designopt.problem import Evaluation, Problem
from designopt.problem.incumbents import Incumbents
from designopt.problem.records import Key
from designopt.problem.repeats import average_repeats
from designopt.storage.history import History

MAX_FITS = 12
MAX_DESIGNS = 2000  # only so many of the best nominally feasible designs are assessed


class Reliability:
    """The margins of the nominally feasible designs. A design is unreliable until a nearby model shows otherwise.

    Attributes
    ----------
    margins : dict
        The margins that each assessed design needs, including the model's error. Infinite if no model could be fitted.
    unreliable : set
        The keys of the nominally feasible designs that do not keep their margins, or were not assessed.
    """

    def __init__(self, problem: Problem, solved: Sequence[Evaluation]) -> None:
        self.scatter = Scatter(problem)
        self._training = self.scatter.usable_evaluations(solved)
        nominal = Incumbents(problem)
        feasible = sorted(filter(nominal.is_feasible, solved), key=nominal.costs)
        self.unreliable = {e.key for e in feasible}
        self.margins: dict[Key, Array] = {}
        has_varied = all(len({e.variables[v.name] for e in self._training}) > 1 for v in problem.variables if v.scatter)
        if feasible and has_varied and len(self._training) > self.scatter.space.dimension:
            with one_thread():
                self._assess(problem, feasible[:MAX_DESIGNS])

    def model_about(self, evaluation: Evaluation) -> Margins:
        """Return a model of the margins that is fitted about this design. Raise FitError if none can be."""
        with one_thread():
            return Margins(self.scatter, self._training, evaluation.variables)

    def _assess(self, problem: Problem, feasible: list[Evaluation]) -> None:
        """Fit models about the best designs that may be reliable, and give each design its nearest model's margins."""
        violations = np.array([[limit.violation(e.outputs) for limit in self.scatter.constraints] for e in feasible])
        points = np.array([self.scatter.space.point(e.variables) for e in feasible])
        rows = {e.key: row for row, e in enumerate(feasible)}
        needed = np.full(violations.shape, np.inf)
        optimistic = np.zeros(violations.shape)  # without the model's error, which a closer model may reduce
        model_distance = np.full(len(feasible), np.inf)  # from each design to the centre of its nearest model
        for _ in range(MAX_FITS):
            ruled_out = {e.key for e, row in zip(feasible, violations + optimistic, strict=True) if row.max() > 0}
            candidates = [rows[e.key] for e in Incumbents(replace(problem, repeats=1), feasible, ruled_out).designs]
            if not model_distance[candidates].any():  # each has a model of its own, or there is none
                break
            centre = candidates[int(model_distance[candidates].argmax())]
            distances = np.linalg.norm(points - points[centre], axis=1)
            closer = np.flatnonzero(distances < model_distance)
            try:
                margins, errors = self.model_about(feasible[centre]).at([feasible[row].variables for row in closer])
            except FitError:
                break
            needed[closer], optimistic[closer], model_distance[closer] = margins + errors, margins, distances[closer]
            optimistic[centre] = needed[centre]
        self.margins = {e.key: margin for e, margin in zip(feasible, needed, strict=True)}
        self.unreliable -= {e.key for e, row in zip(feasible, violations + needed, strict=True) if row.max() <= 0}


def reliability_of(history: History) -> Reliability | None:
    """Return the margins of a run's designs, or None if no constraint has a reliability."""
    problem = history.problem
    if not any(constraint.reliability for constraint in problem.constraints):
        return None
    return Reliability(problem, average_repeats(history.imported + history.evaluations, problem.repeats))


def find_incumbents(history: History, reliability: Reliability | None) -> Incumbents:
    """Return the best design or the Pareto front, among a run's designs that are feasible and reliable."""
    unreliable = reliability.unreliable if reliability else ()
    return Incumbents(history.problem, history.imported + history.evaluations, unreliable)
