"""A problem as the search sees it: a unit cube, objectives to minimise, excesses to keep at or below zero."""

import numpy as np

from designopt.arrays import Array
from designopt.errors import SolverError
from designopt.problem.records import Evaluation
from designopt.problem.space import Space
from designopt.problem.statement import Measure, Problem


class Task:
    """A design's *values* are its objectives, the solver's limits, then the geometric limits."""

    def __init__(self, problem: Problem, measure: Measure) -> None:
        self.problem = problem
        self.space = Space(problem.variables)
        self.dimension = self.space.dimension
        self.start = self.space.snap(self.space.point(problem.baseline())) if problem.has_baseline else None
        self._measure = measure
        measured = measure(problem.baseline())
        self._geometric_limits = [limit for limit in problem.limits if limit.name in measured]
        self._limits = [limit for limit in problem.limits if limit.name not in measured] + self._geometric_limits
        self.n_objectives = len(problem.objectives)
        self.n_values = self.n_objectives + len(self._limits)
        self.n_geometric = len(self._geometric_limits)
        self.n_modelled = self.n_values - self.n_geometric
        self.slack = np.array([limit.slack for limit in self._limits])

    def values(self, evaluation: Evaluation) -> Array:
        """All NaN for a failed call."""
        if not evaluation.ok:
            return np.full(self.n_values, np.nan)
        outputs = evaluation.outputs
        objectives = [objective.sign * outputs[objective.name] for objective in self.problem.objectives]
        return np.array(objectives + [limit.excess(outputs) for limit in self._limits])

    def geometric_excess(self, point: Array) -> Array:
        """Exact, and free of solver calls. Infinite where the variables make no shape at all."""
        if not self.n_geometric:
            return np.empty(0)
        try:
            measured = self._measure(self.space.design(point))
        except SolverError:
            return np.full(self.n_geometric, np.inf)
        excess = np.array([limit.excess(measured) for limit in self._geometric_limits])
        return np.where(np.isnan(excess), np.inf, excess)

    def tolerates(self, geometric_excess: Array) -> bool:
        """Whether a shape is within its relaxed limits, and so worth a solver call."""
        return bool((geometric_excess <= self.slack[len(self.slack) - self.n_geometric :]).all())

    def admits(self, point: Array) -> bool:
        return not self.n_geometric or self.tolerates(self.geometric_excess(point))
