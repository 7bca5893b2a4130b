"""Running an optimisation or a sample: of a case file, with all the files that it leaves, or of a Python function."""

import logging
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext, suppress
from functools import partial
from pathlib import Path

from designopt.casefile.document import case_file, is_run_directory
from designopt.casefile.input_files import input_files
from designopt.driver.case import Case
from designopt.driver.compatibility import require_same_case
from designopt.driver.driver import Driver
from designopt.driver.loop import Callback
from designopt.driver.plans import FixedPlan, SearchPlan
from designopt.errors import InputError, join_names
from designopt.report.files import write_geometry, write_pictures_and_report
from designopt.report.live import live_report
from designopt.report.words import counted
from designopt.results.stored_run import StoredRun
from designopt.results.summary import write_summary
from designopt.storage.history import History
from designopt.storage.journal import Journal, write_journal
from designopt.storage.kept_case import keep_case
from designopt.storage.saving import OUT_OF_DATE, warn_if_file_in_use
from designopt.system.layout import CHEAP, INPUTS, JOURNAL, KEPT_CASE, RUN_FILES
from designopt.workflows.execution import Monitor, execute, no_monitor
from designopt.workflows.off_design import sweep_off_design

logger = logging.getLogger(__name__)


def default_directory(case: str) -> Path:
    """Return runs/NAME, after the case file, or its folder if the file is case.toml. A run goes on where it is."""
    if is_run_directory(case):
        return Path(case)
    path = case_file(case).absolute()
    return Path("runs") / (path.parent.name if path.stem == "case" else path.stem)


def run_case(case: Case, directory: Path, sample: FixedPlan | None = None, monitor: Monitor = no_monitor) -> StoredRun:
    """Optimise a case, or solve a `sample` of it. Write the geometry and the report, and return the run.

    A cheap solver is optimised first. If it gives no result or is stopped, its own run is returned.
    """
    taken = [directory / name for name in RUN_FILES if (directory / name).exists()]
    if taken and not (directory / JOURNAL).exists():
        raise InputError(f"a run would overwrite {taken[0]}: choose another --out")
    case.log_advice(solves_baseline=sample is None)
    search = SearchPlan()
    if case.cheap and not sample:
        with closing(Journal(directory)):  # refuses a second driver before the cheap solver spends anything
            require_same_case(History.read(directory), case, directory)
        logger.info(f"First on the cheap solver, for up to {case.cheap.search.budget} calls.")
        cheap = execute(case.cheap, directory / CHEAP, search, partial(_maintain_files, monitor, False))
        search = SearchPlan([evaluation for evaluation in cheap.evaluations if not evaluation.outside])
        if cheap.is_stopped_on_request or not any(evaluation.ok for evaluation in search.low_fidelity):
            return cheap
        logger.info("Now on the costly solver.")
    run = execute(case, directory, sample or search, partial(_maintain_files, monitor, True))
    with warn_if_file_in_use(directory):
        write_geometry(run)  # first, so that it is there if the user will not wait for the rest
    if not run.is_stopped_on_request and sweep_off_design(run):
        with warn_if_file_in_use(directory):
            write_summary(run)  # again, for the warnings of that sweep
    with warn_if_file_in_use(directory):
        write_pictures_and_report(run)
    return run


@contextmanager
def _maintain_files(monitor: Monitor, has_report: bool, driver: Driver) -> Iterator[Callback | None]:
    """Yield the monitor's callback. Also archive the inputs, keep the report live, and write the geometry on a stop."""
    directory, history = driver.directory, driver.history
    assert directory is not None
    if driver.case.geometry:
        driver.case.geometry.archive_inputs(directory / INPUTS)
    if has_report and (file := driver.case.file) and file.file_name:
        _keep_case(driver.case, directory, file.home / file.file_name)
    if history.results:
        logger.info(f"Resuming {directory}, which holds {counted(len(history.results), 'evaluation')}.")
    (directory / OUT_OF_DATE).unlink(missing_ok=True)
    try:
        with monitor(driver) as callback, live_report(directory) if has_report else nullcontext():
            yield callback
    except (KeyboardInterrupt, OSError, InputError):
        with suppress(OSError):
            write_geometry(StoredRun(history, directory))
        logger.info(f"\nStopped. {len(history.results)} evaluations are safe in {directory}.")
        raise


def _keep_case(case: Case, directory: Path, path: Path) -> None:
    """Copy the case into the run directory, and tell the user which of its files a copy of the run would lack."""
    too_large = keep_case(directory, path, input_files(case))
    if too_large:
        names = join_names([file.name for file in too_large], 5)
        logger.info(f"The copy of the case in {directory / KEPT_CASE} leaves out the large files {names}.")


def rewrite_stale_files(run: StoredRun) -> None:
    """Bring result.json up to date, and write any files that another program held open when the run ended."""
    if run.directory and not run.history.is_running:
        was_held = (run.directory / OUT_OF_DATE).exists()
        (run.directory / OUT_OF_DATE).unlink(missing_ok=True)
        for write in (write_summary, write_geometry, write_pictures_and_report) if was_held else (write_summary,):
            with warn_if_file_in_use(run.directory):
                write(run)


def run_function(case: Case, directory: Path | None, sample: FixedPlan | None, monitor: Monitor) -> StoredRun:
    """Optimise a case that was made in Python, or solve a `sample` of it, and return the run. No report is written."""
    case.check()
    case.log_advice(solves_baseline=sample is None)
    return execute(case, directory, sample or SearchPlan(), monitor)


def save_to_temporary_directory(driver: Driver) -> Path | None:
    """Write the journal of a run that is only in memory, so that it can be resumed. Return its directory, or None."""
    with suppress(OSError):
        directory = Path(tempfile.mkdtemp(prefix="designopt-"))
        write_journal(directory, driver.unsaved_records)
        return directory
    return None
