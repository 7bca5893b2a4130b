"""Averages the repeated calls of a design, for a noisy solver."""

from collections import defaultdict
from dataclasses import replace
from statistics import fmean

import numpy as np

from designopt.problem.curve import Curve
from designopt.problem.gradient import Gradient
from designopt.problem.interpolation import mean_curve
from designopt.problem.records import Evaluation


class RepeatAverager:
    """Collects successful calls until a design has `count` of them.

    An imported result is complete, and a stale one is ignored.
    """

    def __init__(self, count: int) -> None:
        self._count = count
        self._groups: dict[tuple[object, ...], list[Evaluation]] = {}

    def add(self, evaluation: Evaluation) -> Evaluation | None:
        """Take in a successful call. Return its design's mean if this call completes the design, and otherwise None."""
        if evaluation.is_stale:
            return None
        if self._count == 1 or evaluation.is_imported:
            return evaluation
        group = self._groups.setdefault(evaluation.key, [])
        group.append(evaluation)
        return average(group) if len(group) == self._count else None


def average(group: list[Evaluation]) -> Evaluation:
    """Return the mean of one design's successful calls, under the first call's number.

    Where the calls agree, the mean is exactly their value, because that may lie exactly on a limit.
    """
    names = [name for name in group[-1].outputs if all(name in member.outputs for member in group)]
    columns = {name: [member.outputs[name] for member in group] for name in names}
    means = {name: values[0] if len(set(values)) == 1 else fmean(values) for name, values in columns.items()}
    shared = [name for name in group[0].curves if all(name in member.curves for member in group)]
    curves = {name: mean_curve([member.curves[name] for member in group]) for name in shared}
    first = min(group, key=lambda member: member.number)
    return replace(first, outputs=means, curves=curves, gradients=_mean_gradients(group, curves))


def _mean_gradients(group: list[Evaluation], curves: dict[str, Curve]) -> dict[str, Gradient]:
    """Return each output's mean gradient over the calls that gave one. A curve's must be at the mean's abscissae."""
    variables, found = tuple(group[0].variables), defaultdict(list)
    for member in group:
        for name, gradient in member.gradients.items():
            if name not in member.curves or (name in curves and np.array_equal(member.curves[name].x, curves[name].x)):
                found[name].append(gradient.by(variables))
    return {name: Gradient(variables, np.mean(slopes, axis=0)) for name, slopes in found.items()}


def average_repeats(evaluations: list[Evaluation], count: int) -> list[Evaluation]:
    """Return the mean result of each design that has `count` successful calls."""
    repeats = RepeatAverager(count)
    return [mean for evaluation in evaluations if evaluation.ok and (mean := repeats.add(evaluation))]
