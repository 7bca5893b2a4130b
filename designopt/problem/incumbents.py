"""The incumbents: the best feasible design so far, or with several objectives the Pareto front."""

from collections.abc import Container, Iterable

import moocore
import numpy as np

from designopt.problem.records import Evaluation, Key
from designopt.problem.repeats import RepeatAverager
from designopt.problem.statement import Problem


class Incumbents:
    """The feasible designs that no other dominates. Of designs with equal objectives, the first stays.

    A design with repeated calls counts once it has them all, with their mean. The `unreliable` designs count as
    infeasible: they meet their constraints, but not by the margins that their scatter needs.
    """

    def __init__(
        self, problem: Problem, evaluations: Iterable[Evaluation] = (), unreliable: Container[Key] = ()
    ) -> None:
        self._unreliable = unreliable
        self._objectives = problem.objectives
        self._inequalities, self._needed = problem.inequalities, set(problem.output_names)
        self._repeats = RepeatAverager(problem.repeats)
        self._members: list[Evaluation] = []
        self._costs = np.empty((0, len(problem.objectives)))
        means = (self._repeats.add(evaluation) for evaluation in evaluations if evaluation.ok)
        if feasible := [mean for mean in means if mean and self.is_feasible(mean)]:
            costs = np.array([self.costs(evaluation) for evaluation in feasible])
            rows = np.sort(np.unique(costs, axis=0, return_index=True)[1])
            rows = rows[moocore.is_nondominated(costs[rows])] if costs.shape[1] > 1 else costs.argmin(axis=0)
            self._members, self._costs = [feasible[k] for k in rows], costs[rows]

    def __len__(self) -> int:
        return len(self._members)

    def is_feasible(self, evaluation: Evaluation) -> bool:
        """Return whether a call succeeded, lies within the bounds, is reliable, and meets every constraint."""
        if not evaluation.ok or evaluation.outside or (self._unreliable and evaluation.key in self._unreliable):
            return False
        outputs = evaluation.outputs  # those of a shape from a file may be incomplete
        return self._needed <= outputs.keys() and all(limit.violation(outputs) <= 0 for limit in self._inequalities)

    def total_violation(self, evaluation: Evaluation) -> float:
        """Return the sum of the constraint violations, each relative to its limit."""
        return sum(max(c.violation(evaluation.outputs), 0) / (abs(c.bound) or 1) for c in self._inequalities)

    def costs(self, evaluation: Evaluation) -> list[float]:
        """Return the objectives, with the sign of any that is maximised reversed."""
        return [objective.sign * evaluation.outputs[objective.name] for objective in self._objectives]

    def add(self, evaluation: Evaluation) -> bool:
        """Take in one more evaluation, and return whether it became an incumbent."""
        mean = self._repeats.add(evaluation) if evaluation.ok else None
        if mean is None or not self.is_feasible(mean):
            return False
        evaluation = mean
        costs = np.array(self.costs(evaluation))
        if (self._costs <= costs).all(axis=1).any():
            return False
        stays = np.asarray((self._costs < costs).any(axis=1))
        for dominated in np.flatnonzero(~stays)[::-1]:
            del self._members[dominated]
        self._members.append(evaluation)
        self._costs = np.vstack([self._costs[stays], costs])
        return True

    @property
    def designs(self) -> list[Evaluation]:
        """Return the incumbents, with the best in the first objective first."""
        return [self._members[i] for i in np.argsort(self._costs[:, 0], kind="stable")]

    def best_by_caption(self) -> dict[str, Evaluation]:
        """Return by caption the best design, or a front's extremes and its knee, which is nearest the ideal point."""
        if len(self._members) <= 1:
            return {"best": self._members[0]} if self._members else {}
        chosen = {f"best {o.name}": int(self._costs[:, k].argmin()) for k, o in enumerate(self._objectives)}
        scaled = (self._costs - self._costs.min(axis=0)) / np.maximum(np.ptp(self._costs, axis=0), 1e-300)
        knee = int(np.linalg.norm(scaled, axis=1).argmin())
        if knee not in chosen.values():
            chosen["knee"] = knee
        return {label: self._members[index] for label, index in chosen.items()}
