"""A run as its user sees it, finished or not."""

from functools import cached_property
from os import PathLike
from pathlib import Path

from designopt.best import Best
from designopt.errors import InputError
from designopt.records import Evaluation
from designopt.storage.history import History


class Run:
    """`evaluations` are the solver calls in order of dispatch; `best` is the best feasible one, or the front."""

    def __init__(self, history: History, directory: Path | None) -> None:
        self.directory = directory
        self.problem = history.problem
        self.evaluations = history.evaluations
        self.imported = list(history.imported)
        self.stop_reason = history.stop_reason

    @cached_property
    def _best(self) -> Best:
        return Best(self.problem, self.imported + self.evaluations)

    @property
    def best(self) -> list[Evaluation]:
        return self._best.designs

    @property
    def failures(self) -> list[Evaluation]:
        return [evaluation for evaluation in self.evaluations if not evaluation.ok]

    @property
    def baseline(self) -> Evaluation | None:
        """The solved initial design, if the problem has one."""
        if not self.problem.has_baseline:
            return None
        design = self.problem.baseline()
        return next((e for e in self.evaluations + self.imported if e.ok and e.variables == design), None)

    def is_feasible(self, evaluation: Evaluation) -> bool:
        return self._best.is_feasible(evaluation)

    def nearest_to_feasible(self) -> Evaluation | None:
        solved = [e for e in self.imported + self.evaluations if e.ok]
        return min(solved, key=self._best.violation, default=None)

    def landmarks(self) -> dict[str, Evaluation]:
        """The designs worth showing, by caption: the baseline, then the best or a front's extremes and knee."""
        baseline = self.baseline
        return ({"baseline": baseline} if baseline else {}) | self._best.landmarks()


def read_history(directory: Path) -> History:
    history = History.read(directory)
    if not history.starts:
        reason = "it has no journal" if directory.is_dir() else "there is no such folder"
        raise InputError(f"{directory} is not a run directory: {reason}")
    return history


def load(directory: str | PathLike[str]) -> Run:
    """Opens a run directory, even while it is being written."""
    return Run(read_history(Path(directory)), Path(directory))
