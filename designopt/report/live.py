"""Keeps the report current while a run goes on. Another process draws it, so that no solver waits for a picture."""

import logging
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from time import monotonic

import psutil

from designopt.report.page import STAMP
from designopt.system.layout import JOURNAL, REPORT

logger = logging.getLogger(__name__)

FIRST_SECONDS = 15.0  # before the first page. A run that is over sooner needs none
PAUSE_FACTOR = 9  # a pause is this many times as long as the last page took, so drawing takes a tenth of one core


@contextmanager
def live_report(directory: Path) -> Iterator[None]:
    """Rewrite the report from time to time inside the block."""
    is_over, is_finished = threading.Event(), False
    thread = threading.Thread(target=_keep_current, args=(directory, is_over), daemon=True)
    thread.start()
    try:
        yield
        is_finished = True
    finally:
        is_over.set()
        thread.join()
        if not is_finished:  # no final page will come, so an open page must stop waiting for one
            (directory / STAMP).unlink(missing_ok=True)


def _keep_current(directory: Path, is_over: threading.Event) -> None:
    """Draw the report whenever the journal has grown, until `is_over` is set. This runs in a thread."""
    pause, drawn_size, is_announced = FIRST_SECONDS, 0, False
    with suppress(OSError):  # the run does not depend on it
        while not is_over.wait(pause):
            size, started = (directory / JOURNAL).stat().st_size, monotonic()
            if size != drawn_size and _draw(directory, is_over) and not is_announced:
                logger.info(f"{directory / REPORT} now follows the run.")
                is_announced = True
            pause, drawn_size = max(2, PAUSE_FACTOR * (monotonic() - started)), size


def _draw(directory: Path, is_over: threading.Event) -> bool:
    """Run `designopt report`, and return whether it succeeded. It is killed if the run ends first."""
    words = [sys.executable, "-P", "-m", "designopt", "report", str(directory.absolute())]
    quiet = subprocess.DEVNULL
    with subprocess.Popen(words, stdin=quiet, stdout=quiet, stderr=quiet) as drawer:
        while drawer.poll() is None:
            if is_over.wait(0.1):  # its page must not replace the final one
                with suppress(psutil.Error):
                    for child in psutil.Process(drawer.pid).children():  # on Windows, python may be only a launcher
                        child.kill()
                drawer.kill()
    return drawer.returncode == 0
