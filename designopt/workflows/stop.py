"""Asking a run to end when its running calls have finished. The request is a file, so any machine can make it."""

from pathlib import Path

from designopt.results.stored_run import StoredRun
from designopt.storage.history import History
from designopt.system.layout import CHEAP, STOP_REQUEST


def request_stop(directory: Path) -> History | None:
    """Leave the request, and return the history of the run that it is for. Return None if none is running."""
    history = History.read(directory / CHEAP)
    if not (history.starts and history.is_running):
        history = StoredRun.read(directory).history
    if not history.is_running:
        return None
    (history.directory / STOP_REQUEST).touch()
    return history
