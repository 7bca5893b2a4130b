"""Ask and tell, for those who run their own loop."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from types import TracebackType
from typing import Any, Self

from designopt.api.run import Run
from designopt.errors import FailureKind, SolverError, require
from designopt.problem import Problem
from designopt.problem.records import Evaluation, Trial, validate_outputs
from designopt.search.settings import SearchSettings
from designopt.study.case import Case
from designopt.study.ledger import Ledger
from designopt.study.summary import write_summary


class Study:
    """Keyword arguments are the keys of a case file's `[search]` table.

    With a directory the study is journalled, and a new one there hands out its unfinished trials first.
    """

    def __init__(self, problem: Problem, directory: str | PathLike[str] | None = None, **search: Any) -> None:
        case = Case(problem, SearchSettings.of({"asynchronous": True} | search))
        case.check()
        self._ledger = Ledger(case, None if directory is None else Path(directory))
        self._to_reissue = self._ledger.unfinished

    def ask(self) -> Trial | None:
        """The next design to solve; None once the budget is spent or no new design is left."""
        self._ledger.learn()
        trial = self._to_reissue.pop(0) if self._to_reissue else self._ledger.ask()
        if trial is None:
            return None
        derived = self._ledger.case.problem.formulas.values(trial.variables)
        return Trial(trial.number, trial.variables | {name: float(value) for name, value in derived.items()})

    def tell(self, trial: Trial, outputs: Mapping[str, float] | None) -> None:
        """Stores a trial's outputs by name. None, or a NaN among them, records a failed call."""
        history = self._ledger.history
        require(trial.number in history.dispatches, f"trial {trial.number} was not asked of this study")
        require(trial.number not in history.results, f"trial {trial.number} has been told already")
        variables = history.dispatches[trial.number].trial.variables
        evaluation = Evaluation(trial.number, variables, cause="reported as failed")
        if outputs is not None:
            try:
                evaluation = Evaluation(
                    trial.number, variables, validate_outputs(outputs, self._ledger.case.solver_outputs)
                )
            except SolverError as error:
                require(error.kind is FailureKind.NOT_A_NUMBER, f"trial {trial.number}: {error.detail}")
        self._ledger.store(evaluation)
        self._to_reissue = [other for other in self._to_reissue if other.number != trial.number]

    @property
    def run(self) -> Run:
        return Run(self._ledger.history, self._ledger.directory)

    def close(self) -> None:
        """Writes result.json and evaluations.csv, and frees the directory."""
        try:
            write_summary(self.run)
        finally:
            self._ledger.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self.close()
