"""The optimisation problem: variables, objectives and constraints, the unit cube, and which solved design is best."""

from designopt.problem.goals import Constraint, Objective
from designopt.problem.records import Evaluation, Trial
from designopt.problem.statement import Measure, Problem
from designopt.problem.variable import Design, Variable

__all__ = ["Constraint", "Design", "Evaluation", "Measure", "Objective", "Problem", "Trial", "Variable"]
