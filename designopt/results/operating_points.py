"""Finds the operating points at which a design breaks a limit that applies only to the mean over the points.

With `[points]`, an output `stress` is the weighted mean of `stress_<point>`. A design can therefore meet a limit on
`stress`, or on a formula of it, while one of its points is far beyond that limit.
"""

from collections.abc import Mapping, Sequence

from designopt.problem import Evaluation, Problem
from designopt.problem.goals import Inequality
from designopt.problem.measurement import misfit_parts
from designopt.problem.point_outputs import named_extreme

ROUNDING = 1e-12  # the relative difference below which a point's value is taken to equal the mean


def point_warnings(problem: Problem, points: Sequence[str], designs: Mapping[str, Evaluation]) -> list[str]:
    """Return a warning for each design and each limit on a mean, naming the points that are beyond that limit.

    Parameters
    ----------
    problem : Problem
        The limits and the formulas. A formula is evaluated with each point's own outputs.
    points : sequence of str
        The names of the operating points. It is empty for a case without any.
    designs : mapping of str to Evaluation
        The results by caption, such as "best" for "the best design". Failed ones are skipped.
    """
    warnings, misfits = [], misfit_parts(problem.measured)  # a table may be named after its point
    for caption, evaluation in designs.items():
        at_points = {point: _outputs_at(problem, evaluation, point) for point in points}
        for limit in problem.inequalities:
            inputs = [name for name in problem.formulas.inputs([limit.name]) if name not in misfits]
            means = [name for name in inputs if _is_mean(name, evaluation, points)]
            if means and (beyond := _points_beyond(limit, evaluation, at_points)):
                values = " and ".join(f"{_format(v, limit.bound)} at the point {point}" for point, v in beyond.items())
                advice = _advice(limit, means[0], next(iter(beyond)), evaluation)
                warnings.append(
                    f"In the {caption} design, {limit.name} is {values}, beyond its limit of {limit.bound:.10g}. "
                    f"The limit holds only for the mean: to hold it at every point, {advice}."
                )
    return warnings


def _is_mean(name: str, evaluation: Evaluation, points: Sequence[str]) -> bool:
    """Return whether an output has a value at each of several points, and is not named as their extreme."""
    has_points = len(points) > 1 and all(f"{name}_{point}" in evaluation.outputs for point in points)
    return has_points and name in evaluation.outputs and not named_extreme(name)


def _outputs_at(problem: Problem, evaluation: Evaluation, point: str) -> dict[str, float]:
    """Return the outputs with one point's own values in place of the combined ones, and the formulas of those."""
    outputs = evaluation.outputs
    own = {name: outputs.get(f"{name}_{point}", value) for name, value in outputs.items()}
    values = problem.formulas.values(own | evaluation.curves | evaluation.variables)
    return own | {name: value for name, value in values.items() if name not in evaluation.curves}


def _points_beyond(
    limit: Inequality, evaluation: Evaluation, at_points: Mapping[str, Mapping[str, float]]
) -> dict[str, float]:
    """Return the values that break the limit, by point.

    There are none if the combined value is as bad as the worst point's, since the limit then hides nothing.
    """
    if limit.name not in evaluation.outputs:
        return {}
    beyond = {point: outputs[limit.name] for point, outputs in at_points.items() if limit.violation(outputs) > 0}
    combined = evaluation.outputs[limit.name]
    is_hidden = any(limit.sign * (value - combined) > ROUNDING * abs(combined) for value in beyond.values())
    return beyond if is_hidden else {}


def _format(value: float, bound: float) -> str:
    """Return the value with four digits, or with as many more as it takes to tell it from the bound."""
    digits = next((n for n in range(4, 17) if f"{value:.{n}g}" != f"{bound:.{n}g}"), 17)
    return f"{float(f'{value:.{digits}g}'):.{max(digits, 6)}g}"  # 12350, not 1.235e+04


def _advice(limit: Inequality, mean: str, point: str, evaluation: Evaluation) -> str:
    """Return how to make the limit hold at every point. `mean` is the limited output, or one that its formula uses."""
    if mean != limit.name:
        return f"limit a formula of each point's own outputs, such as {mean}_{point}"
    extreme = f"{mean}_{'max' if limit.is_upper else 'min'}"
    if f"{extreme}_{point}" in evaluation.outputs:  # the solver has an output of that name, which means something else
        return f"put it on each point's own output, such as {mean}_{point}"
    return f"put it on {extreme}"
