"""Whether SU2 has converged, and to what."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from designopt import SolverError
from designopt.toolkit import Column, CompletedProgram, read_result, reading_result

# Many configs ask for a residual that rounding hardly allows. A run that misses its own may still have these.
ORDERS, STEADY, LAST = 6, 1e-5, 100
COUNTERS = ("Time_Iter", "Outer_Iter", "Inner_Iter")


def error_in(finished: CompletedProgram) -> str:
    """In SU2's own words, which MPI's would bury."""
    log = "".join(path.read_text(errors="replace") for path in finished.logs)
    found = re.search(r"Error in [^\n]*\n-+\n(.*?)\n-+ Error Exit", log, re.DOTALL)
    return found[1].strip() if found else finished.log_tail


def converged_outputs(finished: CompletedProgram, history: Path, wanted: Sequence[str]) -> tuple[dict[str, float], int]:
    """The history's last row, and how many it has."""
    if finished.code:
        error = error_in(finished)
        raise SolverError("diverged" if "diverged" in error else "SU2 error", error)
    text = read_result(history)
    heading, *rows = text.strip().split("\n")
    names = [name for name in re.findall(r'"([^"]+)"', heading) if name not in COUNTERS]
    with reading_result(history.name):
        if "All convergence criteria satisfied" not in finished.logs[0].read_text(errors="replace"):
            _require_steady(heading, rows, names, wanted)
        last = f"{heading}\n{rows[-1] if rows else ''}\n"
        values = {name: _value(last, name, name in wanted) for name in names}
    return {name: value for name, value in values.items() if value is not None}, len(rows)


def _value(table: str, name: str, is_wanted: bool) -> float | None:
    try:
        return Column(table, name).number()
    except ValueError:
        if is_wanted:
            raise
        return None


def _require_steady(heading: str, rows: list[str], names: list[str], wanted: Sequence[str]) -> None:
    def column(name: str, some: list[str]) -> list[float]:
        found = Column("\n".join([heading, *some, ""]), name)
        return [found.number(k + 1) for k in range(len(some))]

    residual = next((name for name in names if name.startswith("rms[")), None)
    if residual is None or len(rows) < LAST:
        raise SolverError("not converged", f"it stopped after {len(rows)} iterations, short of its criterion")
    fall = max(column(residual, rows[:20])) - column(residual, rows[-1:])[0]
    if fall < ORDERS:
        raise SolverError("not converged", f"in {len(rows)} iterations {residual} fell by only {fall:.1f} orders")
    for name in (name for name in wanted if name in names):
        values = column(name, rows[-LAST:])
        if np.ptp(values) > STEADY * max(abs(values[-1]), 0.01):
            raise SolverError(
                "not converged", f"{name} still moved by {np.ptp(values):.2g} in its last {LAST} iterations"
            )
