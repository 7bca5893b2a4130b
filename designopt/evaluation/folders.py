"""The work folders of solver calls: making them, leaving notes in them, and removing those that are not wanted.

A *receipt* is a copy of a result in its call's folder. It saves the result if the driver is killed. Two more notes say
which step was running, and why a worker ended itself, for a call whose worker is dead.
"""

import errno
import json
import shutil
from contextlib import suppress
from itertools import count
from pathlib import Path

from designopt.errors import FailureKind, SolverError
from designopt.evaluation.program import log_excerpt, logs_in
from designopt.problem import Problem
from designopt.problem.failures import in_step
from designopt.problem.incumbents import Incumbents
from designopt.problem.records import Evaluation, Trial
from designopt.problem.serialisation import read_result_fields, result_fields
from designopt.system.layout import WORK

RECEIPT = ".designopt-result.json"
RUNNING_STEP, CAUSE_OF_DEATH = ".designopt-step", ".designopt-failure.json"
SOURCES = ".designopt-sources.txt"  # says where each output was read
DISK_FULL = (errno.ENOSPC, errno.EDQUOT)


def new_folder(directory: Path, number: int) -> str:
    """Make an empty folder for a call, and return its path relative to the run directory.

    A repeated call gets a suffix, so that the files of an earlier attempt cannot pass for its own.
    """
    (directory / WORK).mkdir(exist_ok=True)
    for attempt in count(1):
        name = f"{WORK}/{number:06}" + (f"-{attempt}" if attempt > 1 else "")
        with suppress(FileExistsError):
            (directory / name).mkdir()
            break
    return name


def attempt_folders(directory: Path, number: int) -> list[Path]:
    """Return the folders of all attempts at a call."""
    return [*(directory / WORK).glob(f"{number:06}"), *(directory / WORK).glob(f"{number:06}-*")]


def write_receipt(folder: Path, evaluation: Evaluation) -> None:
    """Write a result into its call's folder, if the disk allows."""
    with suppress(OSError):
        (folder / RECEIPT).write_text(json.dumps(result_fields(evaluation)), encoding="utf-8")


def read_receipt(directory: Path, trial: Trial) -> Evaluation | None:
    """Return the result that an attempt at this call left for this very design, or None."""
    for folder in attempt_folders(directory, trial.number):
        with suppress(OSError, ValueError, TypeError):
            evaluation = read_result_fields(json.loads((folder / RECEIPT).read_bytes()))
            if evaluation.variables == trial.variables:
                return evaluation
    return None


def write_cause_of_death(folder: Path, error: SolverError) -> None:
    """Note why the worker may be about to end itself, if the disk allows."""
    with suppress(OSError):
        (folder / CAUSE_OF_DEATH).write_text(json.dumps([error.cause, error.detail, error.kind]), encoding="utf-8")


def explain_death(folder: Path, error: SolverError) -> SolverError:
    """Return the failure of a call whose worker is dead: `error`, or the cause that the worker noted, with its step."""
    for each in (folder, *folder.glob("*/")):  # the others are those of operating points
        with suppress(OSError, ValueError):
            cause, detail, kind = json.loads((each / CAUSE_OF_DEATH).read_bytes())
            error = SolverError(cause, detail, FailureKind(kind))
        with suppress(OSError):
            step = (each / RUNNING_STEP).read_text("utf-8")
            excerpt = "" if (each / CAUSE_OF_DEATH).exists() else log_excerpt(logs_in(each))
            point = "" if each == folder else f"at the point {each.name}: "
            return in_step(SolverError(error.cause, f"{point}{error.detail}\n{excerpt}".strip(), error.kind), step)
    return error


def require_disk_space(folder: Path) -> None:
    """Raise OSError if the disk is full, so that a failure for that reason is not blamed on the design."""
    probe = folder / ".designopt-space"
    try:
        probe.write_bytes(bytes(65536))
    except OSError as error:
        if error.errno in DISK_FULL:
            raise
    finally:
        with suppress(OSError):
            probe.unlink()


class FolderCleaner:
    """Removes the work folders that the `keep` setting does not ask for.

    With "failed-and-best", the folders of failed calls, of the baseline and of the current best designs stay.
    """

    def __init__(self, directory: Path | None, keep: str, problem: Problem, best: Incumbents) -> None:
        self._directory, self._keep = directory, keep
        self._baseline = problem.baseline() if problem.has_baseline else None
        self._kept_as_best = best.designs

    def clean(self, evaluation: Evaluation, best: Incumbents) -> None:
        """Remove the folders that are no longer wanted, now that this result is stored."""
        if self._keep == "none":
            self._remove(evaluation)
        elif self._keep == "failed-and-best" and not evaluation.has_failed:
            numbers = {member.number for member in best.designs}
            candidates = [*self._kept_as_best, evaluation]
            self._kept_as_best = [e for e in candidates if e.number in numbers]
            for candidate in candidates:
                if candidate.number not in numbers and candidate.variables != self._baseline:
                    self._remove(candidate)

    def _remove(self, evaluation: Evaluation) -> None:
        if self._directory and evaluation.folder:
            shutil.rmtree(self._directory / WORK / Path(evaluation.folder).name, ignore_errors=True)
