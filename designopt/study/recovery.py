"""Dealing with the calls that a killed driver left behind."""

import socket
from collections.abc import Callable
from pathlib import Path
from time import sleep, time

from designopt.evaluation.folders import attempts, read_receipt
from designopt.evaluation.workers.processes import driver_mark, end_marked, is_alive, marked
from designopt.problem.records import Evaluation
from designopt.study.history import History


def recover(history: History, directory: Path | None, say: Callable[[str], object]) -> list[Evaluation]:
    """Ends a dead driver's solvers, and returns the results that they finished without it.

    A solver still at work gets half as long again as the slowest finished call took: its work is paid for.
    """
    if directory is None or not history.starts:
        return []
    drivers = [start["driver"] for start in history.starts]
    marks = tuple(driver_mark(d) for d in drivers if d["host"] == socket.gethostname() and not is_alive(d))
    unfinished = history.unfinished
    begun = [folder.stat().st_mtime for trial in unfinished for folder in attempts(directory, trial.number)]
    patience = 1.5 * max((e.seconds for e in history.results.values() if e.ok), default=0.0)
    deadline = min(max(begun, default=0.0), time()) + patience
    if marks and marked(marks):
        if deadline > time() + 5:
            say(f"Solvers of the killed run are still at work. Waiting up to {deadline - time():.0f} s for them.")
        while time() < deadline and marked(marks) and not all(read_receipt(directory, t) for t in unfinished):
            sleep(0.2)
        end_marked(*marks)
    found = [evaluation for trial in unfinished if (evaluation := read_receipt(directory, trial))]
    if found:
        say(f"Took in {len(found)} result(s) that were finished after the last run had ended.")
    return found
