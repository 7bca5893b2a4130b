"""designopt run"""

import sys
from argparse import Namespace
from pathlib import Path

from designopt.casefile.reader import open_case
from designopt.cli.console import DONE, NO_RESULT, say
from designopt.cli.progress import Progress
from designopt.cli.summary import describe_failure, print_summary
from designopt.evaluation.command_line import join_command
from designopt.running import run_into, usual_directory
from designopt.study.case import Case
from designopt.study.history import History
from designopt.study.stopping import SOLVER_FAILS
from designopt.study.stored_run import StoredRun

FLAGS = ("budget", "workers", "seed", "engine", "metamodel")


def main(arguments: Namespace) -> int:
    case, directory, _ = opened(arguments)
    run = shown_run(case, directory)
    return DONE if run and run.best else NO_RESULT


def opened(arguments: Namespace) -> tuple[Case, Path, History]:
    flags = [f"search.{name}={value}" for name in FLAGS if (value := vars(arguments).get(name)) is not None]
    directory = arguments.out or usual_directory(arguments.case)
    history = History.read(directory)
    return open_case(arguments.case, [*arguments.set, *flags], arguments.solver, say, history), directory, history


def shown_run(case: Case, directory: Path) -> StoredRun | None:
    """None if the solver is broken."""
    try:
        run = run_into(case, directory, say, Progress)
    except (KeyboardInterrupt, OSError):
        say(f"To go on:\n  {join_command(['designopt', *sys.argv[1:]])}")
        raise
    if run.directory != directory:
        assert run.directory is not None
        last = [f"The cheap solver keeps failing. {describe_failure(e, run.directory)}" for e in run.failures[-1:]]
        say(last[0] if last else "No shape is within the limits.")
        return None
    is_broken = run.stop_reason == SOLVER_FAILS or len(run.failures) == len(run.evaluations) > 0
    if is_broken:
        say(f"The solver keeps failing. {describe_failure(run.failures[-1], directory)}")
        is_spent = len(run.evaluations) >= case.search.budget
        more = " with a larger --budget, as these calls have spent it" * is_spent
        say(f"Mend it, try it with `designopt evaluate`, and give the same command again{more}.")
    print_summary(run, f"Finished: {run.stop_reason}.")
    return None if is_broken else run
