"""The optimisation problem: variables, objectives and constraints, the unit cube, and which solved design is best."""

from designopt.problem.curve import Curve
from designopt.problem.goals import Constraint, Objective
from designopt.problem.measurement import Measurement
from designopt.problem.records import Evaluation, Trial
from designopt.problem.statement import Measure, Problem
from designopt.problem.variable import Design, Variable

__all__ = ["Constraint", "Curve", "Design", "Evaluation", "Measure", "Measurement", "Objective", "Problem", "Trial"]
__all__ += ["Variable"]
