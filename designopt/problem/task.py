"""A problem as the search sees it: a unit cube, objectives to minimise, and violations to keep at or below zero."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from designopt.arrays import Array
from designopt.compat import ReleasedNames
from designopt.errors import require
from designopt.problem.a_priori import APrioriConstraints, MeasureGradients, no_gradients
from designopt.problem.composition import Composition, PointWeights, Target
from designopt.problem.goals import Inequality, Objective
from designopt.problem.measurement import misfit_parts
from designopt.problem.records import Evaluation
from designopt.problem.space import Space
from designopt.problem.statement import Measure, Problem
from designopt.problem.variable import Variable


class Task(ReleasedNames):
    """A problem on the unit cube. `measure` gives a design's measures, and `is_quick` says that those are cheap.

    `points` says how the outputs at any operating points are combined. `measure_gradients` gives the gradients of
    those measures that have any.

    A design's *values* are one row of numbers: its objectives, the violations of the constraints that need the solver,
    and then those of the *a priori* constraints, which do not.

    Attributes
    ----------
    space : Space
        Converts between designs and points of the cube, which has `dimension` axes.
    is_fit : bool
        Whether the only objective is a misfit, or a formula that uses one.
    start : array or None
        The baseline's point, if the problem has initial values.
    a_priori_outputs : list of str
        The outputs that need no solver.
    a_priori : APrioriConstraints
        The constraints on those outputs.
    n_objectives, n_modelled, n_values : int
        The number of objectives, of values before the a priori constraints, and of all values.
    inequalities : list of Inequality
        The constraints in the order of the values, with their `slack`: the violation up to which a design still guides
        the search.
    """

    def __init__(
        self,
        problem: Problem,
        measure: Measure,
        is_quick: bool = False,
        points: PointWeights | None = None,
        measure_gradients: MeasureGradients = no_gradients,
    ) -> None:
        self._measure_gradients = measure_gradients
        self.problem, self._measure, self._is_quick, self._points = problem, measure, is_quick, points or PointWeights()
        self.space = Space(problem.variables)
        self.dimension = self.space.dimension
        self.start = self.space.snap(self.space.point(problem.baseline())) if problem.has_baseline else None
        measured = measure(problem.baseline())
        problem.formulas.refuse_reduced_numbers({*problem.variable_names, *measured})
        self.a_priori_outputs = [*measured, *problem.formulas.computable_from({*problem.variable_names, *measured})]
        for c in problem.constraints:
            is_exact = c.equal is not None and c.tolerance is None
            complaint = "equal and tolerance must be given together, as no solver meets it exactly"
            require(not is_exact or c.name in self.a_priori_outputs, f"[constraints] {c.name}: {complaint}")
        a_priori = [limit for limit in problem.inequalities if limit.name in self.a_priori_outputs]
        self.a_priori = APrioriConstraints(problem, self.space, a_priori, measure, is_quick, measure_gradients)
        # A margin for scatter comes from the models, so an a priori constraint that needs one is modelled as well.
        modelled = [limit for limit in problem.inequalities if limit not in a_priori or limit.reliability]
        self.inequalities = modelled + a_priori
        self.n_objectives = len(problem.objectives)
        inputs = problem.formulas.inputs([problem.objectives[0].name])
        self.is_fit = self.n_objectives == 1 and not misfit_parts(problem.measured).keys().isdisjoint(inputs)
        self.n_values = self.n_objectives + len(self.inequalities)
        self.n_modelled = self.n_values - len(a_priori)
        self.slack = np.array([limit.slack for limit in self.inequalities])

    def a_priori_slopes(self, names: Sequence[str], point: Array) -> dict[str, Array]:
        """Return the gradient on the unit cube of each of these outputs that needs no solver."""
        own = [Inequality(name, 1, 0, 0) for name in names if name in self.a_priori_outputs]
        outputs = APrioriConstraints(self.problem, self.space, own, self._measure, False, self._measure_gradients)
        return {each.name: row for each, row in zip(own, outputs.linearise(point)[1], strict=True)}

    def with_log_scales(self, names: Collection[str]) -> "Task":
        """Return the same task, with a log scale for these variables too."""
        return self.with_variables([replace(v, scale="log") if v.name in names else v for v in self.problem.variables])

    def with_variables(self, variables: Sequence[Variable]) -> "Task":
        """Return the same task, with other scales or initial values for its variables."""
        problem = replace(self.problem, variables=variables)
        return Task(problem, self._measure, self._is_quick, self._points, self._measure_gradients)

    def composition(self, example: Mapping[str, Any]) -> Composition:
        """Return how modelled values follow from the solver's outputs, given all that one successful result holds.

        A constraint with a reliability is left out, because its value includes a margin.
        """
        targets = {k: Target(objective.name, objective.sign) for k, objective in enumerate(self.problem.objectives)}
        for k, limit in enumerate(self.inequalities[: self.n_modelled - self.n_objectives], start=self.n_objectives):
            targets |= {} if limit.reliability else {k: Target(limit.name, limit.sign, limit.bound)}
        return Composition(self.problem, self.space, self._points, targets, example)

    def values(self, evaluation: Evaluation) -> Array:
        """Return an evaluation's row of values. It is all NaN for a failed call, and partly for a skipped step."""
        if evaluation.has_failed:
            return np.full(self.n_values, np.nan)
        outputs = evaluation.outputs
        outputs = dict.fromkeys(self.problem.output_names, np.nan) | outputs if evaluation.is_skipped else outputs
        objectives = [objective.sign * outputs[objective.name] for objective in self.problem.objectives]
        return np.array(objectives + [limit.violation(outputs) for limit in self.inequalities])

    def gradients(self, evaluation: Evaluation) -> Array:
        """Return the gradients of an evaluation's modelled values as rows, with NaN for a slope that is not known."""
        rows = np.full((self.n_modelled, self.dimension), np.nan)
        goals: list[Objective | Inequality] = [*self.problem.objectives, *self.inequalities]
        for row, goal in zip(rows, goals, strict=False):
            if goal.name in evaluation.gradients:
                slopes = goal.sign * self.space.gradient(evaluation.gradients[goal.name], evaluation.variables)
                row[:] = slopes[:, (goal.sign * evaluation.curves[goal.name].y).argmax()] if slopes.ndim > 1 else slopes
        return rows
