"""Reading the outputs of an SU2 run from its history file, and judging whether the run has converged.

The history is a CSV table with quoted column names and a row for each iteration.
"""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from designopt import SolverError
from designopt.toolkit import Column, CompletedProgram, read_result, reading_result
from solvers.errors import ConvergenceError

MIN_RESIDUAL_DROP = 6  # orders of magnitude
MAX_VARIATION, WINDOW = 1e-5, 100  # an output's relative range, over this many final iterations
COUNTERS = ("Time_Iter", "Outer_Iter", "Inner_Iter")  # columns that are not outputs


def error_message(completed: CompletedProgram) -> str:
    """Return SU2's own error message, which MPI's messages would bury, or else the end of the log."""
    log = "".join(path.read_text(errors="replace") for path in completed.logs)
    match = re.search(r"Error in [^\n]*\n-+\n(.*?)\n-+ Error Exit", log, re.DOTALL)
    return match[1].strip() if match else completed.log_tail


def read_outputs(completed: CompletedProgram, history: Path, required: Sequence[str]) -> tuple[dict[str, float], int]:
    """Return the history's last row by column name, and the number of iterations.

    Raise SolverError if SU2 failed, if it has not converged, or if the value of a `required` output is unreadable.
    Other unreadable values are left out.
    """
    if completed.code:
        message = error_message(completed)
        raise SolverError("diverged" if "diverged" in message else "SU2 error", message)
    header, *rows = read_result(history).strip().split("\n")
    names = [name for name in re.findall(r'"([^"]+)"', header) if name not in COUNTERS]
    with reading_result(history.name):
        if "All convergence criteria satisfied" not in completed.logs[0].read_text(errors="replace"):
            _require_steady(header, rows, names, required)
        last_row, outputs = f"{header}\n{rows[-1] if rows else ''}\n", {}
        for name in names:
            try:
                outputs[name] = Column(last_row, name).number()
            except ValueError:
                if name in required:
                    raise
    return outputs, len(rows)


def _require_steady(header: str, rows: list[str], names: list[str], required: Sequence[str]) -> None:
    """Raise ConvergenceError unless a run that missed its own criterion is steady all the same.

    Many configs ask for a residual that rounding hardly allows. Such a run passes if its first residual column has
    fallen by `MIN_RESIDUAL_DROP` orders of magnitude, and each required output has stopped changing.
    """

    def read_column(name: str, selected: list[str]) -> list[float]:
        column = Column("\n".join([header, *selected, ""]), name)
        return [column.number(k + 1) for k in range(len(selected))]

    residual = next((name for name in names if name.startswith("rms[")), None)  # its values are log10
    if residual is None or len(rows) < WINDOW:
        raise ConvergenceError(f"it stopped after {len(rows)} iterations, short of its criterion")
    drop = max(read_column(residual, rows[:20])) - read_column(residual, rows[-1:])[0]
    if drop < MIN_RESIDUAL_DROP:
        raise ConvergenceError(f"in {len(rows)} iterations {residual} fell by only {drop:.1f} orders")
    for name in (name for name in required if name in names):
        values = read_column(name, rows[-WINDOW:])
        if np.ptp(values) > MAX_VARIATION * max(abs(values[-1]), 0.01):
            raise ConvergenceError(f"{name} still moved by {np.ptp(values):.2g} in its last {WINDOW} iterations")
