"""Ask and tell, for those who run their own loop."""

import warnings
from collections.abc import Mapping
from contextlib import closing
from os import PathLike
from pathlib import Path
from typing import Any, Self

from designopt.api.run import Run
from designopt.driver.case import Case
from designopt.driver.driver import Driver
from designopt.driver.plans import SearchPlan
from designopt.errors import FailureKind, SolverError, require
from designopt.evaluation.gradients import GradientReader
from designopt.problem import Problem, Variable
from designopt.problem.answers import from_series, read_answer
from designopt.problem.gradient import GRADIENTS
from designopt.problem.records import Evaluation, Trial
from designopt.search.settings import SearchSettings
from designopt.workflows.execution import finish

MAX_ROUNDING = 0.01  # of a variable's range. A trial that is farther from the design of its number is another study's


class Study:
    """An optimisation whose designs you solve yourself. Close it when you are done, or use it in a `with` block.

    Parameters
    ----------
    problem : Problem
        The variables, objectives and constraints.
    directory : path, optional
        Where the study is stored. Reopening it resumes the study, and first repeats the trials that were not told.
    **search
        The keys of a case file's `[search]` table, such as `budget`, `seed`, `target`, `stall` and `wall_time`.
    """

    def __init__(self, problem: Problem, directory: str | PathLike[str] | None = None, **search: Any) -> None:
        case = Case(problem, SearchSettings.from_keys({"asynchronous": True} | search))
        case.check()
        self._driver = Driver(case, None if directory is None else Path(directory), SearchPlan())
        self._untold: dict[int, Trial] = {}  # as `ask` returned them. The user may change their variables

    def ask(self) -> Trial | None:
        """Return the next design to solve, with the values of the formulas that need no solver among its variables.

        Return None if the budget is spent, a stopping rule is met, or no new design is left until more is told.
        """
        self._driver.update_search()
        trial = self._driver.ask()
        if trial is None:
            return None
        derived = self._driver.case.problem.formulas.values(trial.variables)
        self._untold[trial.number] = Trial(trial.number, trial.variables | {k: float(v) for k, v in derived.items()})
        return self._untold[trial.number]

    def tell(self, trial: Trial, outputs: Mapping[str, Any] | None, gradients: Mapping[str, Any] | None = None) -> None:
        """Store the result of a trial. Trials may be told in any order.

        Parameters
        ----------
        trial : Trial
            What `ask` returned.
        outputs : dict or None
            The numbers and curves by name. None, or a NaN for an objective or a constraint, records a failed call.
        gradients : dict, optional
            For any of the outputs, its slope by each variable, by name. This may also be the entry "gradients" of
            `outputs`. One that is not valid is left out with a warning, and the outputs are stored all the same.

        Raises
        ------
        InputError
            If the study is closed, the trial is not one of its untold trials, or an output is missing.
        """
        dispatch = self._driver.history.dispatches.get(trial.number)
        design = dispatch.trial.variables if dispatch else {}  # the driver refuses an unknown number
        if dispatch and trial is not self._untold.get(trial.number):
            given = [v for v in self._driver.case.problem.variables if v.name in trial.variables]
            is_foreign = any(_is_far(v, design[v.name], trial.variables[v.name]) for v in given)
            require(not is_foreign, f"trial {trial.number} of this study has another design: {design!r:.200}")
        evaluation = Evaluation(trial.number, design, cause="reported as failed", kind=FailureKind.NO_RESULT)
        if outputs is not None:
            outputs = from_series(outputs)
            try:
                evaluation = self._evaluation(Trial(trial.number, design), outputs, gradients)
            except SolverError as error:  # a NaN leaves the failed evaluation from above
                require(error.kind is FailureKind.NOT_A_NUMBER, f"trial {trial.number}: {error.detail}")
        self._driver.tell(evaluation)
        self._untold.pop(trial.number, None)
        if evaluation.ok and evaluation.detail:
            warnings.warn(f"trial {trial.number}: {evaluation.detail}", RuntimeWarning, stacklevel=2)

    def _evaluation(self, trial: Trial, outputs: Mapping[str, Any], gradients: Mapping[str, Any] | None) -> Evaluation:
        """Return the evaluation that has these outputs and gradients. Raise SolverError if an output is not valid."""
        case = self._driver.case
        answer, reader = read_answer(outputs, case.solver_outputs), GradientReader(case.problem, trial.variables)
        gradients = outputs.get(GRADIENTS) if gradients is None and GRADIENTS in answer.dropped else gradients
        found = {} if gradients is None else reader.read({GRADIENTS: gradients}, answer, None)
        detail = "\n".join(reader.warnings)
        return Evaluation(
            trial.number, trial.variables, answer.numbers, detail=detail, curves=answer.curves, gradients=found
        )

    @property
    def run(self) -> Run:
        """Return the results so far."""
        return Run(self._driver.history, self._driver.directory)

    def close(self) -> None:
        """Write result.json and evaluations.csv, and release the directory. After that, only `run` may be used."""
        if not self._driver.is_closed:
            with closing(self._driver):
                finish(self._driver)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _is_far(variable: Variable, asked: Any, told: Any) -> bool:
    """Return whether a told value is not the one that was asked. A trial may have been rounded, or stored as text."""
    if variable.is_category:
        return bool(told != asked)
    values = variable.values or (variable.lower, variable.upper)
    return abs(float(told) - asked) > MAX_ROUNDING * (float(values[-1]) - float(values[0]) or abs(asked))
