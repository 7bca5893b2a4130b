"""Which constraints and bounds hold the best designs back."""

import numpy as np

from designopt.problem import Evaluation
from designopt.problem.goals import Inequality
from designopt.problem.space import Space
from designopt.results.stored_run import StoredRun

ON_A_BOUND = 1e-4  # the distance from a bound that counts as none, over the variable's range
AT_ITS_LIMIT = 1e-4  # the margin that counts as none, over the constraint's limit
NEAR = 0.02  # a constraint binds if its margin is below this fraction of both the output's spread and its limit


def spread_of(run: StoredRun, name: str) -> float:
    """Return the width of the middle 90% of an output's values."""
    return float(np.subtract(*np.percentile([e.outputs[name] for e in run.solved], [95, 5])))


def free_margin(run: StoredRun, limit: Inequality, design: Evaluation) -> float:
    """Return how far a design is within a limit, beyond what its scatter needs."""
    return -limit.violation(design.outputs) - run.margin_needed(limit, design)


def binding_limits(run: StoredRun, designs: list[Evaluation]) -> list[Inequality]:
    """Return the limits that any of these designs has reached, or nearly."""

    def binds(limit: Inequality) -> bool:
        near = NEAR * min(spread_of(run, limit.name), abs(limit.bound) or np.inf)
        return min(free_margin(run, limit, e) for e in designs) <= max(AT_ITS_LIMIT * abs(limit.bound), near)

    return list(filter(binds, run.problem.inequalities)) if designs else []


def active_bounds(run: StoredRun, design: Evaluation) -> dict[str, str]:
    """Return "lower bound" or "upper bound" for each variable that is at one in this design."""
    unused = run.problem.unused_variables(design.variables)
    space = Space([v for v in run.problem.variables if not (v.is_category or v.permutation or v.name in unused)])
    places = zip(space.axes(), space.point(design.variables), strict=True)
    return {name: f"{'upper' if u > 0.5 else 'lower'} bound" for name, u in places if min(u, 1 - u) <= ON_A_BOUND}
