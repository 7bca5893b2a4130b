"""Adds to a stored result all that is computed from it: formulas, misfits, their gradients, and curves' worst points.

The journal holds only what the solver returned, so that a formula, a limit or a measurement may be changed later.
"""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from designopt.errors import SolverError
from designopt.problem.chain_rule import differentiate, differentiate_numbers
from designopt.problem.curve import Curve
from designopt.problem.derived import FormulaSet
from designopt.problem.failures import formula_error, mismatch
from designopt.problem.gradient import Gradient
from designopt.problem.measurement import MISFIT
from designopt.problem.misfit import misfits
from designopt.problem.point_outputs import curves_at_points
from designopt.problem.records import Evaluation
from designopt.problem.statement import Problem


def with_computed_outputs(evaluation: Evaluation, problem: Problem, formulas: FormulaSet | None = None) -> Evaluation:
    """Return the evaluation with its computed outputs, or as failed if one that the problem needs has no value.

    `formulas` are the problem's in another arithmetic. A call that skipped steps gets those that can be computed.
    """
    if evaluation.has_failed or not (problem.derived or problem.measured or evaluation.curves):
        return evaluation
    try:
        values = _computed_values(evaluation, problem, formulas or problem.formulas)
        valid = {name: value for name, value in values.items() if _is_finite(value)}
        outputs = {name: value for name, value in evaluation.outputs.items() if name not in values}
        outputs |= {name: float(value) for name, value in valid.items() if not isinstance(value, Curve)}
        curves = {name: curve for name, curve in evaluation.curves.items() if name not in values}
        curves |= {name: value for name, value in valid.items() if isinstance(value, Curve)}
        computed = replace(evaluation, outputs=outputs | _worst_points(problem, curves), curves=curves)
    except SolverError as error:
        return evaluation.failed_with(error)
    if not evaluation.gradients:
        return computed
    stored = {name: gradient for name, gradient in evaluation.gradients.items() if name not in values}
    return replace(computed, gradients=stored | _computed_gradients(replace(evaluation, gradients=stored), problem))


def _computed_gradients(stored: Evaluation, problem: Problem) -> dict[str, Gradient]:
    """Return the gradients of the objectives and constraints that are formulas or misfits, and of derived curves."""

    def compute(known: dict[str, Any]) -> dict[str, Any]:
        values = problem.formulas.values(known)
        if problem.measured and all(each.output in known | values for each in problem.measured):
            sums = misfits(problem.measured, known | values)
            values = sums | problem.formulas.values(known | sums)
        return {name: value for name, value in values.items() if name in wanted or isinstance(value, Curve)}

    wanted, has_curves = set(problem.output_names), not stored.curves.keys().isdisjoint(stored.gradients)
    if not (problem.derived or problem.measured):
        return {}
    return (differentiate if has_curves else differentiate_numbers)(compute, stored, problem.variables)


def with_joined_curves(evaluation: Evaluation, problem: Problem, points: Collection[str]) -> Evaluation:
    """Return the evaluation with a limited curve's values at all the operating points as one list, under its name."""
    joined, gradients, variables = {}, {}, tuple(evaluation.variables)
    for name in sorted(only_limited(problem)) if evaluation.curves and points else ():
        if curves := curves_at_points(name, evaluation.curves, points):
            y = np.concatenate([curve.y for curve in curves])
            joined[name] = Curve(np.arange(len(y), dtype=float), y, is_list=True)
            parts = [evaluation.gradients.get(f"{name}_{point}") for point in points]
            if all(parts):
                slopes = np.hstack([part.by(variables) for part in parts if part])
                gradients[name] = Gradient(variables, slopes)
    if not joined:
        return evaluation
    return replace(evaluation, curves=evaluation.curves | joined, gradients=evaluation.gradients | gradients)


def only_limited(problem: Problem) -> set[str]:
    """Return the outputs that have a constraint, and that no objective, formula or measurement uses."""
    used = [*(o.name for o in problem.objectives), *problem.derived, *(each.output for each in problem.measured)]
    return {constraint.name for constraint in problem.constraints} - {*used, *problem.formulas.inputs(used)}


def uses_curves(problem: Problem, evaluation: Evaluation) -> bool:
    """Return whether the problem needs any of a result's curves."""
    return not evaluation.curves.keys().isdisjoint(problem.solver_outputs())


def _computed_values(evaluation: Evaluation, problem: Problem, formulas: FormulaSet) -> dict[str, Any]:
    """Return the formulas and the misfits by name. Raise SolverError if one that the problem needs has no value."""
    known, errors = evaluation.outputs | evaluation.curves | evaluation.variables, dict[str, SolverError]()
    values = formulas.values(known, errors)
    if evaluation.is_skipped:
        at_hand = [each for each in problem.measured if each.output in known | values]
        sums = misfits(at_hand, known | values) if at_hand else {}
        sums = {name: total for name, total in sums.items() if name != MISFIT or len(at_hand) == len(problem.measured)}
        return sums | formulas.values(known | sums)
    if problem.measured:  # a formula may give a measured curve, and another may use a misfit
        _require_values([each.output for each in problem.measured], values, errors, problem)
        sums = misfits(problem.measured, known | values)
        values = sums | formulas.values(known | sums, errors)
    _require_values(problem.output_names, values, errors, problem)
    return values


def _require_values(names: list[str], values: dict[str, Any], errors: dict[str, SolverError], problem: Problem) -> None:
    """Raise SolverError if any of these names is a formula or a misfit without a value."""
    for name in names:
        if name in errors:
            raise errors[name]
        if name in values and not _is_finite(values[name]):
            value = "not finite at some point" if isinstance(values[name], Curve) else values[name]
            raise formula_error(f"{name} = {problem.derived.get(name, 'the sum of squares')} is {value}")


def _is_finite(value: Any) -> bool:
    return bool(np.isfinite(value.y).all()) if isinstance(value, Curve) else bool(abs(value) < np.inf)


def _worst_points(problem: Problem, curves: dict[str, Curve]) -> dict[str, float]:
    """Return, for each curve that has a constraint, its value where that is nearest to broken, or broken most.

    A curve between two limits also gives both its extremes. Raise SolverError if an objective is a curve.
    """
    for name in (objective.name for objective in problem.objectives if objective.name in curves):
        advice = f'Make one of it in [derived], such as "max({name})" or "integral({name})".'
        raise mismatch(f"the objective {name} is a curve, and must be a number. {advice}")
    worst: dict[str, float] = {}
    for constraint in (constraint for constraint in problem.constraints if constraint.name in curves):
        y, limits = curves[constraint.name].y, constraint.inequalities
        extremes = {limit.extreme_name: float(y.max() if limit.is_upper else y.min()) for limit in limits}
        nearest = max(limits, key=lambda limit: limit.sign * (extremes[limit.extreme_name] - limit.bound))
        worst |= {constraint.name: extremes[nearest.extreme_name]} | (extremes if len(limits) == 2 else {})
    return worst
