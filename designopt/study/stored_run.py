"""What a run has found so far, from its history."""

from functools import cached_property
from pathlib import Path

import numpy as np

from designopt.errors import InputError
from designopt.evaluation.folders import JOURNAL
from designopt.problem.incumbents import Incumbents
from designopt.problem.records import Evaluation
from designopt.problem.repeats import average_repeats
from designopt.problem.space import Space
from designopt.problem.statement import RESERVED_NAMES
from designopt.study.history import History
from designopt.study.reliability import Reliability


class StoredRun:
    """`evaluations` are the solver calls in order of dispatch; `best` is the best feasible one, or the front."""

    def __init__(self, history: History, directory: Path | None) -> None:
        self.history = history
        self.directory = directory
        self.problem = history.problem
        self.evaluations = history.evaluations
        self.imported = list(history.imported)
        self.stop_reason = history.stop_reason
        self.is_finished = self.stop_reason not in ("", "interrupted")

    @cached_property
    def reliability(self) -> Reliability | None:
        if not any(constraint.reliability for constraint in self.problem.constraints):
            return None
        return Reliability(self.problem, average_repeats(self.imported + self.evaluations, self.problem.repeats))

    @cached_property
    def judge(self) -> Incumbents:
        return Incumbents(
            self.problem, self.imported + self.evaluations, self.reliability.unreliable if self.reliability else ()
        )

    @cached_property
    def solved(self) -> list[Evaluation]:
        """One for each of the problem's designs that has a result."""
        return average_repeats([e for e in self.imported + self.evaluations if not e.outside], self.problem.repeats)

    @cached_property
    def best(self) -> list[Evaluation]:
        return self.judge.designs

    @cached_property
    def distinct(self) -> list[Evaluation]:
        """If several optima were asked for: the best designs that have none better near them, best first."""
        search = self.history.starts[-1]["search"]
        if search["distinct"] == 1:
            return []
        space = Space(self.problem.variables)
        ranked = sorted(filter(self.is_feasible, self.solved), key=self.judge.costs)
        points, chosen = np.array([space.point(e.variables) for e in ranked]), []
        for k, evaluation in enumerate(ranked):
            if not (np.abs(points[:k] - points[k]).max(axis=1, initial=0) < search["separation"]).any():
                chosen.append(evaluation)
            if len(chosen) == search["distinct"]:
                break
        return chosen

    @cached_property
    def failures(self) -> list[Evaluation]:
        return [evaluation for evaluation in self.evaluations if not evaluation.ok]

    @cached_property
    def baseline(self) -> Evaluation | None:
        """The solved initial design, if the problem has one."""
        design = self.problem.baseline() if self.problem.has_baseline else None
        return next((e for e in self.solved if e.variables == design), None) if design else None

    def is_feasible(self, evaluation: Evaluation) -> bool:
        return self.judge.is_feasible(evaluation)

    def status(self, evaluation: Evaluation) -> str:
        if not evaluation.ok or evaluation.outside:
            return "outside" if evaluation.ok else "failed"
        return "ok" if self.is_feasible(evaluation) else "infeasible"

    def nearest_to_feasible(self) -> Evaluation | None:
        def shortfall(e: Evaluation) -> tuple[float, float]:
            """Of those that break no limit, the one with most of the margins that it needs."""
            if self.reliability is None or e.key not in self.reliability.margins:
                return self.judge.total_violation(e), 0.0
            excess = [limit.violation(e.outputs) for limit in self.reliability.scatter.limits]
            return 0.0, float((excess / self.reliability.margins[e.key].clip(1e-300)).max())

        return min(self.solved, key=shortfall, default=None)

    def representatives(self) -> dict[str, Evaluation]:
        """The designs worth showing, by caption: the baseline, then the best or a front's extremes and knee."""
        baseline = self.baseline
        others = {f"distinct {rank}": e for rank, e in enumerate(self.distinct[1:5], start=2)}
        return ({"baseline": baseline} if baseline else {}) | self.judge.representatives() | others

    def shown(self) -> dict[str, Evaluation]:
        """The landmarks, with the design nearest to feasible if none is."""
        nearest = None if self.best else self.nearest_to_feasible()
        return self.representatives() | ({"nearest to feasible": nearest} if nearest else {})

    @cached_property
    def output_names(self) -> list[str]:
        """Objectives and constraints, then whatever else the solver gave."""
        names = dict.fromkeys(self.problem.output_names)
        for evaluation in self.evaluations:
            names.update(dict.fromkeys(evaluation.outputs))
        taken = {*RESERVED_NAMES, *self.problem.variable_names}
        return [name for name in names if name not in taken]


def read_history(directory: Path) -> History:
    history = History.read(directory)
    if not history.starts:
        reason = "it has no journal" if directory.is_dir() else "there is no such folder"
        usual = Path("runs") / directory.name
        guess = f". Did you mean {usual}?" if (usual / JOURNAL).is_file() and usual != directory else ""
        raise InputError(f"{directory} is not a run directory: {reason}{guess}")
    return history
