"""For a noisy solver: the mean of a design's repeated calls stands for it."""

from dataclasses import replace
from statistics import fmean

from designopt.problem.records import Evaluation


class RepeatAverager:
    def __init__(self, count: int) -> None:
        self._count = count
        self._groups: dict[tuple[object, ...], list[Evaluation]] = {}

    def add(self, evaluation: Evaluation) -> Evaluation | None:
        """The mean, under the first call's number, once this good result is the last that its design needs."""
        if self._count == 1 or evaluation.number == 0:
            return evaluation
        group = self._groups.setdefault(evaluation.key, [])
        group.append(evaluation)
        return average(group) if len(group) == self._count else None


def average(group: list[Evaluation]) -> Evaluation:
    """Of one design's good results. Where they agree it is exactly their value, which may lie on a limit."""
    names = [name for name in group[-1].outputs if all(name in member.outputs for member in group)]
    columns = {name: [member.outputs[name] for member in group] for name in names}
    means = {name: values[0] if len(set(values)) == 1 else fmean(values) for name, values in columns.items()}
    return replace(min(group, key=lambda member: member.number), outputs=means)


def average_repeats(evaluations: list[Evaluation], count: int) -> list[Evaluation]:
    """One for each design that has all its good results."""
    repeats = RepeatAverager(count)
    return [mean for evaluation in evaluations if evaluation.ok and (mean := repeats.add(evaluation))]
