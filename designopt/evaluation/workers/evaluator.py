"""One solver call from end to end, in whatever process it runs. Failure comes back as a value."""

import traceback
from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import isfinite
from multiprocessing import parent_process
from pathlib import Path
from time import perf_counter

from designopt.errors import FailureKind, InputError, SolverError, suggest
from designopt.evaluation.folders import DISK_FULL, SHARED, new_folder, require_space, write_receipt
from designopt.plugins import Call, Geometry, Solver
from designopt.problem import Problem
from designopt.problem.failures import formula_error, kind_from_log, misnamed_output
from designopt.problem.records import Evaluation, Trial, validate_outputs

LONGEST_DETAIL = 4000


@dataclass(frozen=True)
class Evaluator:
    solver: Solver
    geometry: Geometry | None
    problem: Problem
    directory: Path | None
    shape: object = None  # from a file, in place of the one that the variables make

    def folder_for(self, trial: Trial) -> str:
        return new_folder(self.directory, trial.number) if self.directory else ""

    def __call__(self, trial: Trial, folder: str) -> Evaluation:
        """Raises only what is no fault of the design: bad input, or a full disk."""
        started = perf_counter()
        evaluation = Evaluation(trial.number, trial.variables, folder=folder)
        place = self.directory / folder if self.directory else None
        try:
            outputs = self._outputs(trial, place)
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            if isinstance(error, SystemExit) and parent_process() is None:
                raise
            if isinstance(error, OSError) and error.errno in DISK_FULL:
                raise
            if place:
                require_space(place)
            failed = evaluation.failed_with(error if isinstance(error, SolverError) else _as_solver_error(error))
            return replace(failed, detail=failed.detail[-LONGEST_DETAIL:], seconds=perf_counter() - started)
        evaluation = Evaluation(trial.number, trial.variables, outputs, "", "", perf_counter() - started, folder)
        if place:
            write_receipt(place, evaluation)
        return evaluation

    def _outputs(self, trial: Trial, place: Path | None) -> dict[str, float]:
        problem, shape, measured = self.problem, self.shape, dict[str, float]()
        if self.geometry:
            shape = self.geometry.shape(trial.variables) if shape is None else shape
            measured = self.geometry.measure(shape)
        derived = {name: float(value) for name, value in problem.formulas.values(measured | trial.variables).items()}
        for name in (name for name, value in derived.items() if not isfinite(value)):
            raise formula_error(f"{name} = {problem.derived[name]} is {derived[name]}")
        shared = self.directory and self.directory / SHARED
        answer = self.solver.solve(Call(trial.number, trial.variables | derived, shape, place, shared))
        needed = problem.solver_outputs(measured)
        if self.shape is not None:  # a foreign shape may lack some of the geometry's measures
            goals = problem.formulas.inputs(objective.name for objective in problem.objectives)
            needed = [name for name in goals if name in needed and name in (self.solver.provides or goals)]
        if isinstance(answer, Mapping):
            self._require_formulas_outputs(answer, needed)
        solved = validate_outputs(answer, needed)
        wanted = [name for name in problem.output_names if name in measured and self.shape is None]
        return solved | validate_outputs(measured, wanted)

    def _require_formulas_outputs(self, answer: Mapping[str, float], needed: list[str]) -> None:
        for name, formula in self.problem.formulas.formulas.items():
            for word in (word for word in formula.names if word in needed and word not in answer):
                known = suggest(word, [*map(str, answer), *self.problem.variable_names])
                raise misnamed_output(f'[derived] {name}: "{word}" is no variable or output. {known}')


def _as_solver_error(error: BaseException) -> SolverError:
    """Return a failure named after the exception, whose detail is the traceback without designopt's own frames."""
    frames = traceback.extract_tb(error.__traceback__)
    own = str(Path(__file__).parents[1])
    lines = traceback.format_list([frame for frame in frames if not frame.filename.startswith(own)])
    detail = "".join(lines + traceback.format_exception_only(error)).rstrip()
    return SolverError(type(error).__name__, detail, kind_from_log(detail, FailureKind.EXCEPTION))
