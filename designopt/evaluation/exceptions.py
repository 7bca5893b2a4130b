"""What becomes of an exception that is raised during a solver call: it fails the call, or it ends the run."""

import traceback
from multiprocessing import parent_process
from pathlib import Path

from designopt.errors import FailureKind, InputError, SolverError
from designopt.evaluation.folders import DISK_FULL
from designopt.problem.failures import detect_outage


def ends_the_run(error: BaseException) -> bool:
    """Return whether the exception is bad input, a full disk, or a `sys.exit` in the user's own process."""
    is_exit = isinstance(error, SystemExit) and parent_process() is None
    return is_exit or isinstance(error, InputError) or (isinstance(error, OSError) and error.errno in DISK_FULL)


def as_solver_error(error: BaseException) -> SolverError:
    """Return the failure. For any other exception, its detail is the traceback without designopt's own frames."""
    if isinstance(error, SolverError):
        return error
    frames = traceback.extract_tb(error.__traceback__)
    own = str(Path(__file__).parent)
    lines = traceback.format_list([frame for frame in frames if not frame.filename.startswith(own)])
    detail = "".join(lines + traceback.format_exception_only(error)).rstrip()
    return SolverError(type(error).__name__, detail, detect_outage(detail, FailureKind.EXCEPTION))
