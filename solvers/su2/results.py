"""Reading what an SU2 run leaves: its log, and its history, which is a CSV table with a row for each iteration."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from designopt import FailureKind, SolverError
from designopt.toolkit import CompletedProgram, parse_result_number, read_result

COUNTERS = ("Time_Iter", "Outer_Iter", "Inner_Iter")  # columns that are not outputs


@dataclass(frozen=True)
class Result:
    """The log of a run that exited with 0, and its history's columns by name. Each has a value for each iteration."""

    log: str
    columns: dict[str, NDArray[np.float64]]
    iterations: int

    @property
    def last_row(self) -> dict[str, float]:
        """Return the final value of each column."""
        return {name: float(values[-1]) for name, values in self.columns.items()}

    @property
    def residuals(self) -> dict[str, float]:
        """Return log10 of the final residual of each equation, with the flow's first."""
        return {name: value for name, value in self.last_row.items() if name.startswith("rms[")}

    @property
    def first_residual(self) -> NDArray[np.float64]:
        """Return log10 of the first equation's residual in each iteration, or NaN if there is none."""
        return next((self.columns[name] for name in self.residuals), np.full(1, np.nan))


def _read_log(completed: CompletedProgram) -> str:
    return "".join(path.read_text(errors="replace") for path in completed.logs)


def error_message(completed: CompletedProgram) -> str:
    """Return SU2's own error message, which MPI's messages would bury, or else the end of the log."""
    match = re.search(r"Error in [^\n]*\n-+\n(.*?)\n-+ Error Exit", _read_log(completed), re.DOTALL)
    return match[1].strip() if match else completed.log_tail


def read_run(completed: CompletedProgram, history: Path) -> Result:
    """Return the result of a run, whether or not it has converged. Raise SolverError if SU2 failed."""
    if failure := completed.failure:
        if failure.kind is FailureKind.TERMINATED:
            raise failure
        message = error_message(completed)
        raise SolverError("diverged" if "diverged" in message else "SU2 error", message)
    header, *lines = read_result(history).split("\n")
    names = re.findall(r'"([^"]+)"', header)
    rows = [line.split(",") for line in lines[:-1] if line.strip()]  # a last line without its end was cut off
    if not rows or any(len(row) != len(names) for row in rows):
        detail = f"{history.name} has no rows, or rows that do not match its header"
        raise SolverError("unreadable result", detail, FailureKind.BAD_RESULT)
    try:
        table = np.array(rows, dtype=float)
    except ValueError:  # Windows has its own spellings of NaN
        table = np.array([[parse_result_number(cell.strip(), history.name) for cell in row] for row in rows])
    # A field that is asked for both alone and in its group has two equal columns.
    columns = {name: values for name, values in zip(names, table.T, strict=True) if name not in COUNTERS}
    return Result(_read_log(completed), columns, len(rows))
