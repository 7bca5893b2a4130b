"""Ending a call early: when a step has run out of time, or when a log shows that the call is hopeless.

The watchdog is a thread of the worker process, and so also acts after the driver has been killed.
"""

import os
import re
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from math import inf
from pathlib import Path
from time import monotonic

from designopt.errors import FailureKind, InputError, SolverError, require
from designopt.evaluation.folders import write_cause_of_death
from designopt.evaluation.program import log_excerpt, logs_in
from designopt.problem.failures import detect_outage
from designopt.system.processes import TAG_VARIABLE, kill_tagged

POLL_SECONDS = 0.2
GRACE_SECONDS = 2.0  # for a solver to return once its programs are dead. Python code may never do so
CHUNK_BYTES, MAX_LINE_BYTES = 2**22, 2**16
LOGS = ("*stdout.txt", "*stderr.txt")


@dataclass(frozen=True, kw_only=True)
class AbortRule:
    """One entry of `abort_on`: a regular expression, and the file in which to look if that is not the output."""

    regex: str
    file: str | None = None

    def __post_init__(self) -> None:
        try:
            require(not re.search(self.regex, ""), "regex: it matches any text")
        except re.error as error:
            raise InputError(f"regex: {error}") from None
        is_inside = not (self.file and (Path(self.file).anchor or ".." in Path(self.file).parts))
        require(is_inside and self.file != "", f'"{self.file}" must lie inside the call\'s own folder')


class _Follower:
    """Reads what has been added to a file since it last looked. It starts anew if the file has been rewritten."""

    def __init__(self, path: Path, is_old: bool) -> None:
        self._path, self._offset, self._before = path, 0, b""
        if is_old:
            for _ in self.new_text():
                pass

    def new_text(self) -> Iterator[str]:
        """Yield the new text in pieces. A line without its end is yielded again when more of it has come."""
        with suppress(OSError), self._path.open("rb") as file:
            file.seek(self._offset - len(self._before))
            if file.read(len(self._before)) != self._before:
                self._offset, self._before = file.seek(0), b""
            while chunk := file.read(CHUNK_BYTES):
                text = self._before.rpartition(b"\n")[2] + chunk
                self._offset, self._before = self._offset + len(chunk), (self._before + chunk)[-MAX_LINE_BYTES:]
                yield re.sub(r"\r\n?", "\n", text.replace(b"\0", b"").decode(errors="replace"))


class _Watchdog:
    """Watches one folder, and those of any operating points in it."""

    def __init__(self, folder: Path, rules: Sequence[AbortRule], timeout: float | None) -> None:
        self._folder, self._rules, self._timeout = folder, rules, timeout
        self._deadline, self._started = monotonic() + (timeout or inf), folder.stat().st_mtime
        self._followers = {(rule, path): _Follower(path, is_old=True) for rule, path in self._files()}
        self.error: SolverError | None = None
        self.is_over = threading.Event()

    def _files(self) -> Iterator[tuple[AbortRule, Path]]:
        for rule in self._rules:
            patterns = [Path(rule.file).as_posix()] if rule.file else LOGS
            for pattern in (*patterns, *(f"*/{each}" for each in patterns)):
                with suppress(OSError):  # a folder has just been removed
                    yield from ((rule, path) for path in list(self._folder.glob(pattern)))

    def find_pattern(self) -> SolverError | None:
        """Return the failure if a pattern has appeared since the last look. A copied file's own text does not count."""
        for rule, path in self._files():
            with suppress(OSError):
                if (rule, path) not in self._followers:
                    self._followers[rule, path] = _Follower(path, is_old=path.stat().st_mtime < self._started)
                for text in self._followers[rule, path].new_text():
                    if match := re.search(rule.regex, text, re.MULTILINE):
                        line = text[text.rfind("\n", 0, match.start()) + 1 :].partition("\n")[0].strip()
                        detail = f"{path.relative_to(self._folder).as_posix()} has: {line:.500}"
                        return SolverError("aborted", detail, detect_outage(line, FailureKind.ABORTED))
        return None

    def run(self) -> None:
        """Look until the block is over. On a finding, end all that the worker has started, and if need be itself."""
        while not self.error:
            if self.is_over.wait(POLL_SECONDS):
                return
            self.error = self.find_pattern()
            if not self.error and monotonic() > self._deadline:
                detail = f"no result after {self._timeout:g} s\n{log_excerpt(logs_in(self._folder))}"
                self.error = SolverError("time-out", detail.strip(), FailureKind.TIMEOUT)
        write_cause_of_death(self._folder, self.error)
        kill_tagged(os.environ[TAG_VARIABLE])
        if not self.is_over.wait(GRACE_SECONDS):
            kill_tagged(os.environ[TAG_VARIABLE])
            os._exit(1)


@contextmanager
def watched(folder: Path | None, rules: Sequence[AbortRule], timeout: float | None = None) -> Iterator[None]:
    """Raise SolverError from the block if it takes too long, or if a pattern appears, even as the block ends."""
    if folder is None or not (rules or timeout):
        yield
        return
    watchdog = _Watchdog(folder, rules, timeout)
    thread = threading.Thread(target=watchdog.run, daemon=True)
    thread.start()
    try:
        yield
    finally:
        watchdog.is_over.set()
        thread.join()
        if error := watchdog.error or watchdog.find_pattern():
            raise error from None
