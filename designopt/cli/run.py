"""`designopt run`: optimise a case, and print a summary. `designopt sample` shares these functions."""

import sys
from argparse import Namespace
from pathlib import Path

from designopt.casefile.reader import open_case
from designopt.cli.console import DONE, NO_RESULT, logger
from designopt.cli.progress import Progress
from designopt.cli.summary import describe_failure, print_summary
from designopt.driver.case import Case
from designopt.driver.plans import FixedPlan
from designopt.results.stored_run import StoredRun
from designopt.storage.history import History
from designopt.system.command_line import join_command
from designopt.workflows.optimize import default_directory, run_case

SEARCH_FLAGS = ("budget", "workers", "seed", "engine", "metamodel")  # each sets the [search] key of its name


def main(arguments: Namespace) -> int:
    """Run the command, and return its exit code."""
    case, directory, _ = read_arguments(arguments)
    run = run_and_summarise(case, directory)
    return DONE if run and (run.best or run.is_stopped_on_request) else NO_RESULT


def read_arguments(arguments: Namespace) -> tuple[Case, Path, History]:
    """Return the case with the flags applied, its run directory, and the history that is there already."""
    flags = [f"search.{name}={value}" for name in SEARCH_FLAGS if (value := vars(arguments).get(name)) is not None]
    directory = arguments.out or default_directory(arguments.case)
    history = History.read(directory)
    return open_case(arguments.case, [*arguments.set, *flags], arguments.solver, history), directory, history


def run_and_summarise(case: Case, directory: Path, sample: FixedPlan | None = None) -> StoredRun | None:
    """Run the case and print how it ended. Return the run, or None if the solver or the cheap solver is broken."""
    try:
        run = run_case(case, directory, sample, Progress)
    except (KeyboardInterrupt, OSError):
        logger.info(f"To go on:\n  {join_command(['designopt', *sys.argv[1:]])}")
        raise
    if run.is_stopped_on_request:
        print_summary(run, "Stopped on request." if run.directory == directory else "Stopped on the cheap solver.")
        logger.info(f"\nTo go on:\n  {join_command(['designopt', *sys.argv[1:]])}")
        return run
    if run.directory and run.directory != directory:  # it is the cheap solver's run, which gave no result
        failure = run.failures and describe_failure(run.failures[-1], run.directory)
        logger.info(f"The cheap solver keeps failing. {failure}" if failure else "No shape is within the limits.")
        return None
    if run.is_solver_broken:
        logger.info(f"The solver keeps failing. {describe_failure(run.failures[-1], directory)}")
        is_spent = len(run.evaluations) >= case.search.budget
        more = " with a larger --budget, as these calls have spent it" if is_spent else ""
        logger.info(f"Mend it, try it with `designopt evaluate`, and give the same command again{more}.")
    print_summary(run, f"Finished: {run.stop_reason}.")
    return None if run.is_solver_broken else run
