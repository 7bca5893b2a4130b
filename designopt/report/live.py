"""The report of a run that goes on. Another process draws it, so that no solver waits for a picture."""

import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from time import monotonic

import psutil

from designopt.evaluation.folders import JOURNAL
from designopt.plugins import Say  # type: ignore[attr-defined]
from designopt.report.page import FILE_NAME, STAMP

FIRST_SECONDS = 15.0  # a run that is over sooner needs none
IDLE_FOR = 9  # times as long as the last page took: a tenth of one core


@contextmanager
def live_report(directory: Path, say: Say) -> Iterator[None]:
    is_over, is_finished = threading.Event(), False
    thread = threading.Thread(target=_renew, args=(directory, is_over, say), daemon=True)
    thread.start()
    try:
        yield
        is_finished = True
    finally:
        is_over.set()
        thread.join()
        if not is_finished:  # no last page will come
            (directory / STAMP).unlink(missing_ok=True)


def _renew(directory: Path, is_over: threading.Event, say: Say) -> None:
    pause, drawn_size, is_announced = FIRST_SECONDS, 0, False
    with suppress(OSError):  # the run does not depend on it
        while not is_over.wait(pause):
            size, started = (directory / JOURNAL).stat().st_size, monotonic()
            if size != drawn_size and _draw(directory, is_over) and not is_announced:
                say(f"{directory / FILE_NAME} now follows the run.")
                is_announced = True
            pause, drawn_size = max(2, IDLE_FOR * (monotonic() - started)), size


def _draw(directory: Path, is_over: threading.Event) -> bool:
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
