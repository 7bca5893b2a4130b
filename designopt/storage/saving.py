"""Writing a run's files while another program may have them open, which on Windows forbids replacing them."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from time import sleep

from designopt.system.command_line import join_command

logger = logging.getLogger(__name__)

OUT_OF_DATE = ".out-of-date"  # this file is in a run directory while some of its other files could not be written
RETRY_SECONDS = (0.1, 0.2, 0.4)  # a virus scanner or a browser soon closes a file


def replace_file(path: Path, text: str) -> None:
    """Write a file atomically, so that a reader or a crash finds either the old content or the new."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.new")
    draft.write_text(text, encoding="utf-8", newline="", errors="replace")
    try:
        for seconds in RETRY_SECONDS:
            try:
                draft.replace(path)
                return
            except PermissionError:
                sleep(seconds)
        raise PermissionError(0, "open in another program, or not yours to write", str(path))
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def warn_if_file_in_use(directory: Path | None) -> Iterator[None]:
    """Turn a PermissionError in the block into a warning, and mark the run directory as out of date.

    This is for files that `designopt report` can rebuild from the journal.
    """
    try:
        yield
    except PermissionError as error:
        assert directory is not None
        (directory / OUT_OF_DATE).touch()
        advice = f"Close it, and then: {join_command(['designopt', 'report', str(directory)])}"
        logger.warning(f"{error.filename} is open in another program, so it is out of date. {advice}")
