"""The calls' work folders: made fresh, signed off with a receipt, and kept as the user chose."""

import errno
import json
import shutil
from contextlib import suppress
from dataclasses import asdict
from itertools import count
from pathlib import Path

from designopt.problem import Problem
from designopt.problem.incumbents import Incumbents
from designopt.problem.records import Evaluation, Trial

WORK, JOURNAL, INPUTS, SHARED = "work", "journal.jsonl", "inputs", "shared"
RUN_FILES = (WORK, JOURNAL, "geometry", "result.json", "evaluations.csv", "report.html")  # of a run directory
RECEIPT = ".designopt-result.json"
DISK_FULL = (errno.ENOSPC, errno.EDQUOT)


def new_folder(directory: Path, number: int) -> str:
    """Never one that exists: an earlier attempt's files must not pass for this one's."""
    (directory / WORK).mkdir(exist_ok=True)
    for attempt in count(1):
        name = f"{WORK}/{number:06}" + (f"-{attempt}" if attempt > 1 else "")
        with suppress(FileExistsError):
            (directory / name).mkdir()
            break
    return name


def attempts(directory: Path, number: int) -> list[Path]:
    return [*(directory / WORK).glob(f"{number:06}"), *(directory / WORK).glob(f"{number:06}-*")]


def write_receipt(folder: Path, evaluation: Evaluation) -> None:
    """A second copy of a result, in case the driver dies before it has stored the first."""
    with suppress(OSError):
        (folder / RECEIPT).write_text(json.dumps(asdict(evaluation)), encoding="utf-8")


def read_receipt(directory: Path, trial: Trial) -> Evaluation | None:
    for folder in attempts(directory, trial.number):
        with suppress(OSError, ValueError, TypeError):
            evaluation = Evaluation(**json.loads((folder / RECEIPT).read_bytes()))
            if evaluation.variables == trial.variables:
                return evaluation
    return None


def require_space(folder: Path) -> None:
    """Raises OSError if the disk is full. A solver that failed then is not to be blamed on its design."""
    probe = folder / ".designopt-space"
    try:
        probe.write_bytes(bytes(65536))
    except OSError as error:
        if error.errno in DISK_FULL:
            raise
    finally:
        with suppress(OSError):
            probe.unlink()


class WorkFolders:
    """Removes the folders that the `keep` setting does not ask for, once their results are stored."""

    def __init__(
        self, directory: Path | None, keep: str, problem: Problem, earlier: list[Evaluation], best: Incumbents
    ) -> None:
        self._directory = directory
        self._keep = keep
        self._baseline = problem.baseline() if problem.has_baseline else None
        numbers = {evaluation.number for evaluation in best.designs}
        self._kept_as_best = [evaluation for evaluation in earlier if evaluation.number in numbers]

    def tidy(self, evaluation: Evaluation, best: Incumbents) -> None:
        if self._directory is None or self._keep == "all":
            return
        if self._keep == "none":
            self._remove(self._directory, evaluation)
        elif evaluation.ok:
            numbers = {member.number for member in best.designs}
            candidates = [*self._kept_as_best, evaluation]
            self._kept_as_best = [e for e in candidates if e.number in numbers]
            for candidate in candidates:
                if candidate.number not in numbers and candidate.variables != self._baseline:
                    self._remove(self._directory, candidate)

    @staticmethod
    def _remove(directory: Path, evaluation: Evaluation) -> None:
        if evaluation.folder:
            shutil.rmtree(directory / WORK / Path(evaluation.folder).name, ignore_errors=True)
