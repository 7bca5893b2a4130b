"""For a noisy solver: the mean of a design's repeated calls stands for it."""

from dataclasses import replace
from statistics import fmean

from designopt.problem.records import Evaluation


class Repeats:
    def __init__(self, count: int) -> None:
        self._count = count
        self._groups: dict[tuple[object, ...], list[Evaluation]] = {}

    def completed(self, evaluation: Evaluation) -> Evaluation | None:
        """The mean, under the first call's number, once this good result is the last that its design needs."""
        if self._count == 1 or evaluation.number == 0:
            return evaluation
        group = self._groups.setdefault(tuple(evaluation.variables.values()), [])
        group.append(evaluation)
        if len(group) != self._count:
            return None
        names = [name for name in evaluation.outputs if all(name in member.outputs for member in group)]
        means = {name: fmean(member.outputs[name] for member in group) for name in names}
        return replace(min(group, key=lambda member: member.number), outputs=means)


def averaged(evaluations: list[Evaluation], count: int) -> list[Evaluation]:
    """One for each design that has all its good results."""
    repeats = Repeats(count)
    return [mean for evaluation in evaluations if evaluation.ok and (mean := repeats.completed(evaluation))]
