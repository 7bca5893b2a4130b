"""One solver call from end to end, in whatever process it runs. Failure comes back as a value."""

import traceback
from dataclasses import dataclass, replace
from multiprocessing import parent_process
from pathlib import Path
from time import perf_counter

from designopt.errors import InputError, SolverError
from designopt.evaluation.folders import DISK_FULL, new_folder, require_space, write_receipt
from designopt.plugins import Call, Geometry, Solver
from designopt.problem.records import Evaluation, Trial, checked_outputs

LONGEST_DETAIL = 4000


@dataclass(frozen=True)
class Evaluator:
    solver: Solver
    geometry: Geometry | None
    needed: list[str]
    directory: Path | None

    def folder_for(self, trial: Trial) -> str:
        return new_folder(self.directory, trial.number) if self.directory else ""

    def __call__(self, trial: Trial, folder: str, shape: object = None) -> Evaluation:
        """Raises only what is no fault of the design: bad input, or a full disk."""
        started = perf_counter()
        evaluation = Evaluation(trial.number, trial.variables, folder=folder)
        place = self.directory / folder if self.directory else None
        try:
            outputs = self._outputs(trial, place, shape)
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            if isinstance(error, SystemExit) and parent_process() is None:
                raise
            if isinstance(error, OSError) and error.errno in DISK_FULL:
                raise
            if place:
                require_space(place)
            cause, detail = _explained(error)
            return replace(evaluation, cause=cause, detail=detail[-LONGEST_DETAIL:], seconds=perf_counter() - started)
        evaluation = Evaluation(trial.number, trial.variables, outputs, "", "", perf_counter() - started, folder)
        if place:
            write_receipt(place, evaluation)
        return evaluation

    def _outputs(self, trial: Trial, place: Path | None, shape: object) -> dict[str, float]:
        measured: dict[str, float] = {}
        if self.geometry:
            shape = self.geometry.shape(trial.variables) if shape is None else shape
            measured = self.geometry.measure(shape)
        answer = self.solver.solve(Call(trial.number, dict(trial.variables), shape, place))
        solved = checked_outputs(answer, [name for name in self.needed if name not in measured])
        return checked_outputs(solved | measured, self.needed) if measured else solved


def _explained(error: BaseException) -> tuple[str, str]:
    if isinstance(error, SolverError):
        return error.cause, error.detail
    frames = traceback.extract_tb(error.__traceback__)
    own = str(Path(__file__).parents[1])
    lines = traceback.format_list([frame for frame in frames if not frame.filename.startswith(own)])
    return type(error).__name__, "".join(lines + traceback.format_exception_only(error)).rstrip()
