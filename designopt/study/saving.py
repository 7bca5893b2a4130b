"""Writing a run's files, which another program may be reading. On Windows that forbids replacing them."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from time import sleep

from designopt.evaluation.command_line import join_command
from designopt.plugins import Say  # type: ignore[attr-defined]

OUT_OF_DATE = ".out-of-date"  # in a run directory, until all its files could be written
PAUSES = (0.1, 0.2, 0.4)  # seconds. A virus scanner or a browser soon lets go


def replace_file(path: Path, text: str) -> None:
    """A reader, or a crash, finds the old file or the new one, never half of it."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.new")
    draft.write_text(text, encoding="utf-8", newline="", errors="replace")
    try:
        for pause in PAUSES:
            try:
                draft.replace(path)
                return
            except PermissionError:
                sleep(pause)
        raise PermissionError(0, "open in another program, or not yours to write", str(path))
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def later_if_held(directory: Path | None, say: Say) -> Iterator[None]:
    """For what can be rebuilt from the journal: it is no reason to stop."""
    try:
        yield
    except PermissionError as error:
        assert directory is not None
        (directory / OUT_OF_DATE).touch()
        command = join_command(["designopt", "report", str(directory)])
        say(f"{error.filename} is open in another program, so it is out of date. Close it, and then: {command}")
