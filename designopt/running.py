"""A case file run into its directory, with all the files that it leaves: for the command line and for Python."""

from contextlib import closing, nullcontext, suppress
from dataclasses import replace
from pathlib import Path

from designopt.casefile.document import case_file
from designopt.errors import InputError, require
from designopt.evaluation.folders import INPUTS, JOURNAL, RUN_FILES
from designopt.plugins import Say  # type: ignore[attr-defined]
from designopt.polars import solve_polars
from designopt.report.files import write_files, write_geometry
from designopt.report.live import live_report
from designopt.report.words import counted
from designopt.study.case import Case
from designopt.study.compatibility import require_same_case
from designopt.study.history import History
from designopt.study.journal import Journal
from designopt.study.ledger import Ledger
from designopt.study.loop import Watching, drive, unwatched
from designopt.study.saving import OUT_OF_DATE, later_if_held
from designopt.study.stored_run import StoredRun
from designopt.study.summary import write_summary

CHEAP = "cheap"


def usual_directory(case: str) -> Path:
    path = case_file(case).absolute()
    return Path("runs") / (path.parent.name if path.stem == "case" else path.stem)


def run_into(case: Case, directory: Path, say: Say, watching: Watching = unwatched) -> StoredRun:
    """If the cheap solver gives no result, its run is returned, and the costly one is not begun."""
    for name in () if (directory / JOURNAL).exists() else RUN_FILES:
        require(not (directory / name).exists(), f"a run would overwrite {directory / name}: choose another --out")
    for hint in case.advice():
        say(hint)
    if case.cheap:
        with closing(Journal(directory)):  # refuses a second driver before the cheap solver spends anything
            require_same_case(History.read(directory), case, directory)
        say(f"First on the cheap solver, for up to {case.cheap.search.budget} calls.")
        cheap = _run(case.cheap, directory / CHEAP, say, watching, is_shown=False)
        hints = [evaluation for evaluation in cheap.evaluations if not evaluation.outside]
        if not any(hint.ok for hint in hints):
            return cheap
        case = replace(case, hints=hints)
        say("Now on the costly solver.")
    run = _run(case, directory, say, watching)
    with later_if_held(directory, say):
        write_geometry(run)  # so that it is there if the user will not wait for the rest
    solve_polars(run, case.search.workers, say)
    with later_if_held(directory, say):
        write_files(run)
    return run


def catch_up(run: StoredRun, say: Say) -> None:
    """Writes the files that another program held open when the run ended."""
    if run.directory and (run.directory / OUT_OF_DATE).exists() and not run.history.is_running:
        (run.directory / OUT_OF_DATE).unlink()
        for write in (write_summary, write_geometry, write_files):
            with later_if_held(run.directory, say):
                write(run)


def _run(case: Case, directory: Path, say: Say, watching: Watching, is_shown: bool = True) -> StoredRun:
    with closing(case.executor(directory, say)) as executor, closing(Ledger(case, directory, say)) as ledger:
        if case.geometry:
            case.geometry.archive_inputs(directory / INPUTS)
        if ledger.history.results:
            say(f"Resuming {directory}, which holds {counted(len(ledger.history.results), 'evaluation')}.")
        (directory / OUT_OF_DATE).unlink(missing_ok=True)
        try:
            with (
                watching(case, ledger.history.evaluations) as watch,
                live_report(directory, say) if is_shown else nullcontext(),
            ):
                return drive(ledger, executor, watch)
        except (KeyboardInterrupt, OSError, InputError):
            with suppress(OSError):
                write_geometry(StoredRun(ledger.history, directory))
            say(f"\nStopped. {len(ledger.history.results)} evaluations are safe in {directory}.")
            raise
