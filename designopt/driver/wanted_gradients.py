"""Decides which gradients a call asks its solver for. An adjoint may cost as much as the solution itself."""

from collections.abc import Sequence

import numpy as np

from designopt.driver.case import Case
from designopt.problem import Evaluation

N_RECENT = 3  # the latest results, whose spread shows how far the next step may move a constraint
SPREADS = 2  # of those, which a constraint's slack must exceed
MIN_SLACK = 0.1  # of the constraint's range in the run. Less may be only the margin that the search keeps


def wanted_gradients(case: Case, results: Sequence[Evaluation]) -> tuple[str, ...]:
    """Return the solver's outputs, without those that only serve constraints which are far from their limits.

    A constraint counts as far only after it has had a gradient, so that its model has a slope.
    """
    problem, solved = case.problem, [e for e in results if e.ok and not e.outside]
    needed = [objective.name for objective in problem.objectives]
    for limit in problem.inequalities:
        if limit.reliability or len(solved) < 2 or not any(limit.name in e.gradients for e in solved):
            needed.append(limit.name)
            continue
        violations = np.array([limit.violation(e.outputs) for e in solved])
        recent = violations[-N_RECENT:]
        if -recent.max() <= max(SPREADS * np.ptp(recent), MIN_SLACK * np.ptp(violations)):
            needed.append(limit.name)
    inputs = set(problem.formulas.inputs(needed))
    inputs.update(problem.formulas.inputs(each.output for each in problem.measured))
    return tuple(name for name in case.solver_outputs if name in inputs)
