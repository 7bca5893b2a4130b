"""What is asked: variables, objectives and limits, the unit cube, and which solved design is best."""

from designopt.problem.records import Evaluation, Trial
from designopt.problem.statement import Constraint, Design, Measure, Objective, Problem, Variable

__all__ = ["Constraint", "Design", "Evaluation", "Measure", "Objective", "Problem", "Trial", "Variable"]
