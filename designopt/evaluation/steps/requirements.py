"""`requires`: the constraints that the earlier steps' outputs must meet, or a step and those after it are skipped."""

from collections.abc import Mapping, Sequence
from typing import Any

from designopt.errors import FailureKind, SolverError, join_names, require
from designopt.evaluation.steps.step import Step
from designopt.plugins import Call, SolverContext
from designopt.problem.answers import read_answer
from designopt.problem.computed import with_computed_outputs, with_joined_curves
from designopt.problem.failures import formula_error, in_step, mismatch
from designopt.problem.point_outputs import without_point
from designopt.problem.records import Evaluation


class Requirements:
    """The limits that each step requires. A constraint that the problem has dropped, as a sweep does, skips nothing."""

    def __init__(self, context: SolverContext, steps: Sequence[Step], points: Sequence[str] = ()) -> None:
        self._problem, self._geometry, self._points = context.problem, context.geometry, points
        for k, step in enumerate(steps):
            earlier, later = ({name for each in part for name in each.outputs} for part in (steps[:k], steps[k:]))
            for name in self._problem.formulas.inputs(step.requires):
                is_late = without_point(name, points, earlier | later) in later - earlier
                is_early = not is_late and (k or name not in context.outputs)
                require(is_early, f'step {step.name}: requires: "{name}" is not known before this step')

    def why_skipped(self, step: Step, outputs: Mapping[str, Any], call: Call) -> SolverError | None:
        """Return why a step is skipped after these outputs, or None. Raise SolverError if that cannot be decided."""
        problem = self._problem
        limits = [limit for limit in problem.inequalities if limit.name in step.requires]
        if not limits:
            return None
        answer, design = read_answer(outputs, ()), {name: call.variables[name] for name in problem.variable_names}
        numbers = answer.numbers | (self._geometry.measure(call.shape) if self._geometry else {})
        so_far = Evaluation(call.number, design, numbers, "skipped", kind=FailureKind.SKIPPED, curves=answer.curves)
        so_far = with_joined_curves(so_far, problem, self._points)
        known = {*design, *numbers, *so_far.curves}
        so_far = with_computed_outputs(so_far, problem)
        for name in (limit.name for limit in limits if limit.name not in so_far.outputs):
            if so_far.has_failed:
                raise SolverError(so_far.cause, so_far.detail, so_far.kind)
            if missing := [each for each in problem.formulas.inputs([name]) if each not in known]:
                raise in_step(
                    mismatch(f"it requires {name}, but no step before it gave {join_names(missing)}"), step.name
                )
            raise formula_error(f"{name} = {problem.derived.get(name)} has no value")
        broken = [limit for limit in limits if limit.violation(so_far.outputs) > limit.slack]
        detail = "; ".join(limit.describe_violation(so_far.outputs) for limit in broken)
        return SolverError(f"step {step.name} was skipped", detail, FailureKind.SKIPPED) if broken else None
