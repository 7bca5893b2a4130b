"""designopt run"""

import shlex
import sys
from argparse import Namespace
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

from designopt.casefile.document import case_file
from designopt.casefile.reader import open_case
from designopt.cli.console import DONE, NO_RESULT, say
from designopt.cli.progress import Progress
from designopt.cli.summary import describe_failure, print_summary
from designopt.errors import InputError, require
from designopt.evaluation.folders import JOURNAL, RUN_FILES
from designopt.report.files import write_files, write_geometry
from designopt.report.words import counted
from designopt.study.case import Case
from designopt.study.compatibility import require_same_case
from designopt.study.history import History
from designopt.study.journal import Journal
from designopt.study.ledger import Ledger
from designopt.study.loop import drive
from designopt.study.stopping import SOLVER_FAILS
from designopt.study.stored_run import StoredRun

FLAGS = ("budget", "workers", "seed", "engine", "metamodel")
CHEAP = "cheap"


def main(arguments: Namespace) -> int:
    flags = [f"search.{name}={value}" for name in FLAGS if (value := getattr(arguments, name)) is not None]
    case = open_case(arguments.case, [*arguments.set, *flags], arguments.solver, say)
    directory = arguments.out or Path("runs") / _short_name(arguments.case)
    for name in () if (directory / JOURNAL).exists() else RUN_FILES:
        require(not (directory / name).exists(), f"a run would overwrite {directory / name}: choose another --out")
    if case.cheap:
        with closing(Journal(directory)):  # refuses a second driver before the cheap solver spends anything
            require_same_case(History.read(directory), case, directory)
        say(f"First on the cheap solver, for up to {case.cheap.search.budget} calls.")
        cheap = _run(case.cheap, directory / CHEAP)
        if not any(evaluation.ok for evaluation in cheap.evaluations):
            say(
                f"The cheap solver keeps failing. {describe_failure(cheap.failures[-1], directory / CHEAP)}"
                if cheap.failures
                else "No shape is within the limits."
            )
            return NO_RESULT
        case = replace(case, hints=cheap.evaluations)
        say("Now on the costly solver.")
    run = _run(case, directory)
    write_files(run)
    is_broken = run.stop_reason == SOLVER_FAILS or len(run.failures) == len(run.evaluations) > 0
    if is_broken:
        say(f"The solver keeps failing. {describe_failure(run.failures[-1], directory)}")
        is_spent = len(run.evaluations) >= case.search.budget
        more = " with a larger --budget, as these calls have spent it" * is_spent
        say(f"Mend it, try it with `designopt evaluate`, and give the same command again{more}.")
    print_summary(run, f"Finished: {run.stop_reason}.")
    return DONE if run.best and not is_broken else NO_RESULT


def _run(case: Case, directory: Path) -> StoredRun:
    if case.problem.has_baseline and not case.task.admits(case.task.space.point(case.problem.baseline())):
        say("The initial design breaks a geometric limit, so it is not solved. `designopt evaluate` shows which.")
    with closing(case.executor(directory, say)) as executor, closing(Ledger(case, directory, say)) as ledger:
        if ledger.history.results:
            say(f"Resuming {directory}, which holds {counted(len(ledger.history.results), 'evaluation')}.")
        try:
            with Progress(case, ledger.history.evaluations) as progress:
                return drive(ledger, executor, progress.show)
        except (KeyboardInterrupt, OSError, InputError):
            with suppress(OSError):
                write_geometry(StoredRun(ledger.history, directory))
            say(f"\nStopped. {len(ledger.history.results)} evaluations are safe in {directory}. To go on:")
            say(f"  {shlex.join(['designopt', *sys.argv[1:]])}")
            raise


def _short_name(case: str) -> str:
    path = case_file(case).absolute()
    return path.parent.name if path.stem == "case" else path.stem
