"""The journal: an append-only file of JSON lines, from which everything else in a run directory can be rebuilt.

Each line is a record: an object whose "record" key names its type. docs/journal.md lists the types.
"""

import json
import os
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from designopt.errors import InputError
from designopt.system.layout import JOURNAL

FORMAT = 3
LOCK_NAME = ".lock"

Record = dict[str, Any]


def read_records(directory: Path) -> Iterator[Record]:
    """Yield the journal's records. A damaged last line was cut off while it was written, and is ignored."""
    path = directory / JOURNAL
    with path.open("rb") as file:
        for line_number, line in enumerate(file, start=1):
            record = _parse(line)
            if record is None:
                if not file.read(1):
                    return
                repair = "Delete that line to keep all others." if line_number > 1 else "Restore it from a backup."
                raise InputError(f"{path}, line {line_number}: damaged. {repair}")
            if record.get("format", FORMAT) > FORMAT:
                raise InputError(f"{path} was written by a newer designopt (format {record['format']}): upgrade.")
            yield record


def _parse(line: bytes) -> Record | None:
    """Return the record on a line, or None if the line is incomplete or damaged."""
    try:
        record = json.loads(line.decode())
    except ValueError:
        return None
    return record if line.endswith(b"\n") and isinstance(record, dict) and "record" in record else None


def write_journal(directory: Path, records: list[Record]) -> None:
    """Write a whole journal at once, for a run that was kept in memory."""
    (directory / JOURNAL).write_bytes(b"".join(map(_serialise, records)))


def _serialise(record: Record) -> bytes:
    return json.dumps(record, separators=(",", ":"), allow_nan=False).encode() + b"\n"


class Journal:
    """The only writer of a run directory. It holds the directory's lock until it is closed."""

    def __init__(self, directory: Path) -> None:
        self._path = directory / JOURNAL
        self._descriptor: int | None = None
        self._lock = FileLock(directory / LOCK_NAME, thread_local=False)
        try:
            directory.mkdir(parents=True, exist_ok=True)
            self._lock.acquire(blocking=False)
        except Timeout:
            raise InputError(f"{directory} is in use by another run. See `designopt status`.") from None
        except OSError as error:
            raise InputError(f"{directory} cannot be a run directory: {error.strerror}") from None

    def append(self, record: Record) -> None:
        """Add a record, and wait until it is on the disk."""
        if self._descriptor is None:
            self._descriptor = self._open()
        line = _serialise(record)
        try:
            while line:
                line = line[os.write(self._descriptor, line) :]
            os.fsync(self._descriptor)
        except BaseException:
            self._close_file()  # reopening cuts off whatever part of the record was written
            raise

    def _open(self) -> int:
        """Remove an incomplete last line, and return a file descriptor for appending."""
        if self._path.exists():
            with self._path.open("rb") as file:
                last_line = b"".join(deque(file, maxlen=1))  # a journal of long curves may not fit in memory twice
                size = file.tell()
            if _parse(last_line) is None:
                os.truncate(self._path, size - len(last_line))
        return os.open(self._path, os.O_WRONLY | os.O_APPEND | os.O_CREAT | getattr(os, "O_BINARY", 0), 0o666)

    def _close_file(self) -> None:
        if self._descriptor is not None:
            descriptor, self._descriptor = self._descriptor, None
            os.close(descriptor)

    def close(self) -> None:
        """Close the file, and release the directory's lock."""
        self._close_file()
        self._lock.release()
