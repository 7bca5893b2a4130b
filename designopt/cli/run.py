"""designopt run"""

import shlex
import sys
from argparse import Namespace
from contextlib import closing
from pathlib import Path

from designopt.casefile.document import case_file
from designopt.casefile.reader import open_case
from designopt.cli.main import DONE, NO_RESULT, say
from designopt.cli.progress import Progress
from designopt.cli.summary import describe_failure, print_summary
from designopt.driver import drive
from designopt.errors import require
from designopt.evaluation.executors import executor_for
from designopt.ledger import Ledger
from designopt.report.files import write_files
from designopt.stopping import SOLVER_FAILS
from designopt.storage.journal import FILE_NAME

FLAGS = ("budget", "workers", "seed", "engine", "metamodel")
OUR_FILES = ("work", "geometry", "result.json", "evaluations.csv", "report.html")


def main(arguments: Namespace) -> int:
    flags = [f"search.{name}={value}" for name in FLAGS if (value := getattr(arguments, name)) is not None]
    case = open_case(arguments.case, [*arguments.set, *flags], arguments.solver, say)
    directory = arguments.out or Path("runs") / _short_name(arguments.case)
    for name in () if (directory / FILE_NAME).exists() else OUR_FILES:
        require(
            not (directory / name).exists(), f"a run would overwrite {directory / name}: choose another --out"
        )
    with closing(executor_for(case, directory)) as executor, closing(Ledger(case, directory, say)) as ledger:
        if ledger.history.results:
            say(f"Resuming {directory}, which holds {len(ledger.history.results)} evaluations.")
        try:
            with Progress(case, ledger.history.evaluations) as progress:
                run = drive(ledger, executor, progress.show)
        except (KeyboardInterrupt, OSError):
            say(f"\nStopped. {len(ledger.history.results)} evaluations are safe in {directory}. To go on:")
            say(f"  {shlex.join(['designopt', *sys.argv[1:]])}")
            raise
        write_files(run, case.geometry, case.solver)
    is_broken = run.stop_reason == SOLVER_FAILS or len(run.failures) == len(run.evaluations) > 0
    if is_broken:
        say(f"The solver keeps failing. {describe_failure(run.failures[-1], directory)}")
        say("Mend it, try it with `designopt evaluate`, and give the same command again.")
    print_summary(run, f"Finished: {run.stop_reason}.")
    return DONE if run.best and not is_broken else NO_RESULT


def _short_name(case: str) -> str:
    path = case_file(case).absolute()
    return path.parent.name if path.stem == "case" else path.stem
