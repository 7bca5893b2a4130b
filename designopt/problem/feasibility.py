"""Why a given design is not feasible, in words: before a call, as far as that needs no solver, and after it."""

from designopt.errors import SolverError
from designopt.problem.records import Evaluation
from designopt.problem.statement import Measure, Problem
from designopt.problem.variable import Design


def faults_before_call(problem: Problem, measure: Measure, design: Design) -> list[str]:
    """Return a clause for a value that a variable may not take, and for each broken limit that needs no solver."""
    faults = [reason] if (reason := problem.why_outside(design)) else []
    try:
        known = {**measure(design), **design}
    except SolverError as error:
        return [*faults, f"it has no valid shape ({error})"]
    known |= problem.formulas.values(known)
    return faults + [limit.describe_violation(known) for limit in problem.broken_limits(known)]


def faults_of(problem: Problem, result: Evaluation) -> list[str]:
    """Return a clause for a value that a variable may not take, and for each limit that a result breaks."""
    faults = [reason] if (reason := problem.why_outside(result.variables)) else []
    return faults + [limit.describe_violation(result.outputs) for limit in problem.broken_limits(result.outputs)]


def describe_feasibility(problem: Problem, result: Evaluation) -> str:
    """Return a sentence or two on whether a result that has not failed is feasible."""
    if faults := faults_of(problem, result):
        return f"Not feasible: {'; '.join(faults)}." + (f" So {result.cause}." if result.is_skipped else "")
    if unknown := [c.name for c in problem.constraints if c.name not in result.outputs]:
        return f"No limit is broken, but these are not checked: {', '.join(unknown)}."
    if any(constraint.reliability for constraint in problem.constraints):
        return "Feasible, leaving aside its scatter."
    return "Feasible."
