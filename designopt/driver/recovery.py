"""Recovering the calls that were running when a driver was killed.

Workers outlive a killed driver until their current call ends, and leave its result as a receipt in the call's folder.
"""

import logging
from time import sleep, time

from designopt.evaluation.folders import attempt_folders, read_receipt
from designopt.problem.records import Evaluation
from designopt.storage.history import History
from designopt.system.processes import is_alive, is_local, kill_tagged, tag_prefix, tagged_processes

logger = logging.getLogger(__name__)

WAIT_FACTOR = 1.5  # a solver that is still running may take this many times as long as the slowest successful call


def recover_results(history: History) -> list[Evaluation]:
    """Wait for the solvers of dead drivers, kill those that take too long, and return the results that they left."""
    directory, unfinished = history.directory, history.unfinished
    drivers = [start["driver"] for start in history.starts]
    tags = tuple(tag_prefix(driver) for driver in drivers if is_local(driver) and not is_alive(driver))
    if tags and tagged_processes(tags):
        start_times = [folder.stat().st_mtime for t in unfinished for folder in attempt_folders(directory, t.number)]
        slowest = max((e.seconds for e in history.results.values() if e.ok), default=0.0)
        deadline = min(max(start_times, default=0.0), time()) + WAIT_FACTOR * slowest
        if (seconds := deadline - time()) > 5:
            logger.info(f"Solvers of the killed run are still at work. Waiting up to {seconds:.0f} s for them.")
        while time() < deadline and tagged_processes(tags) and not all(read_receipt(directory, t) for t in unfinished):
            sleep(0.2)
        kill_tagged(*tags)
    results = [evaluation for trial in unfinished if (evaluation := read_receipt(directory, trial))]
    if results:
        logger.info(f"Took in {len(results)} result(s) that were finished after the last run had ended.")
    return results
