"""`designopt sweep`: read `--over`, sweep a run or a case, and print the rows as CSV."""

from argparse import Namespace
from collections import Counter
from decimal import Decimal
from pathlib import Path

from designopt.casefile.swept import MAX_VALUES, NUMBER
from designopt.cli.console import DONE, NO_RESULT, logger
from designopt.cli.progress import Progress
from designopt.errors import errors_at, require
from designopt.results.stored_run import StoredRun
from designopt.results.summary import csv_text
from designopt.results.sweeps import SKIPPED
from designopt.system.layout import JOURNAL
from designopt.workflows.optimize import default_directory
from designopt.workflows.sweep import SweepRequest, sweep_case, sweep_run


def main(arguments: Namespace) -> int:
    """Run the command, and return its exit code. Its CASE may also be a run directory."""
    name, values = _parse_over(arguments.over)
    request = SweepRequest(name, values, arguments.solver, arguments.set, arguments.shape, arguments.workers)
    if Path(arguments.case, JOURNAL).is_file():
        require(not arguments.out, "a run keeps its sweeps in its own directory: leave out --out")
        sweep = sweep_run(StoredRun.read(Path(arguments.case)), request, Progress)
    else:
        sweep = sweep_case(arguments.case, arguments.out or default_directory(arguments.case), request, Progress)
    rows = sweep.rows(missing="")
    print(csv_text([rows[0].keys(), *(row.values() for row in rows)]), end="", flush=True)
    steps = [step for curve in sweep.curves for step in curve.steps]
    for cause, count in Counter(step.cause for step in steps if step.cause).most_common(5):
        logger.info(f"{count} x {cause}")
    if skipped := sum(step.status == SKIPPED for step in steps):
        logger.info(f"{skipped} x {SKIPPED}, as the design would break a limit that needs no solver")
    return DONE if any(step.outputs for step in steps) else NO_RESULT


def _parse_over(text: str) -> tuple[str, list[str]]:
    """Return the name and the values in NAME=FIRST:LAST:STEP, which includes LAST, or in NAME=a,b,c."""
    name, _, given = (part.strip() for part in text.replace("−", "-").rpartition("="))
    with errors_at(f"--over {text:.80}"):
        require(name and given, "expected NAME=FIRST:LAST:STEP or NAME=a,b,c")
        if ":" in given:
            return name, _parse_range(given)
        require(";" not in given, "put commas between the values, and points in decimals")
        return name, list(dict.fromkeys(word.strip() for word in given.split(",") if word.strip()))


def _parse_range(text: str) -> list[str]:
    """Return the values of FIRST:LAST:STEP. The arithmetic is decimal, so that 0:1:0.1 has 0.3 and ends at 1."""
    parts = [part.strip() for part in text.split(":")]
    hint = " Write decimals with a point." if "," in text else ""
    require(len(parts) == 3 and all(map(NUMBER.fullmatch, parts)), f"expected FIRST:LAST:STEP, as numbers.{hint}")
    first, last, step = map(Decimal, parts)
    require(step, "the step must not be zero")
    step = abs(step) if last >= first else -abs(step)
    require((last - first) / step < MAX_VALUES, f"that is more than the limit of {MAX_VALUES} values")
    values = [first + k * step for k in range(int((last - first) / step) + 1)]
    is_reached = abs(last - values[-1]) < abs(step) / 100
    return [str(value) for value in [*(values[:-1] if is_reached else values), last]]
