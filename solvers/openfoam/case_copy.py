"""A call's copy of the user's OpenFOAM case: what is copied, and what the commands have since written and read."""

import gzip
import os
import re
import shutil
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from parametrization.morph.files.foam_case import parse_time, read_controls, time_folders
from solvers.openfoam.installation import run_foam
from solvers.openfoam.logs import ProgramLog, split_log

_RUN_OUTPUT = re.compile(r"postProcessing|processor\d+|processors\d+[\d_-]*|log\..*")  # what a run by hand leaves
LONG_AGO = 1e9  # a clock time in seconds, in 2001


def list_inputs(source: Path) -> list[Path]:
    """Return a case's files and folders without the output of earlier runs, which includes later time folders."""
    controls, times = read_controls(source), list(time_folders(source))
    kept = {0.0, parse_time(controls.get("startTime", "")) if controls.get("startFrom") == "startTime" else None}
    if times and not kept & set(times) and not any(source.glob("0.*[a-z]")):  # as 0.orig, which a script restores
        kept.add(times[0] if controls.get("startFrom") == "firstTime" else times[-1])
    paths = [path for path in sorted(source.iterdir()) if not _RUN_OUTPUT.fullmatch(path.name)]
    return [path for path in paths if parse_time(path.name) in {None, *kept}]


def _walk_files(folder: Path, *, follow_links: bool = False) -> Iterator[Path]:
    """Yield the files below a folder. A link to nothing is left out."""
    for parent, _, names in os.walk(folder, followlinks=follow_links):
        yield from filter(Path.is_file, (Path(parent, name) for name in sorted(names)))


def list_input_files(source: Path) -> list[Path]:
    """Return every file that a call's copy gets, relative to the case."""
    inputs = list_inputs(source)
    nested = [file for path in inputs for file in _walk_files(path, follow_links=True)]
    return [file.relative_to(source) for file in (*filter(Path.is_file, inputs), *nested)]


def copy_case(source: Path, folder: Path) -> None:
    """Copy a case's inputs into a folder. Links become files of their own, so no call can write to the user's.

    A file that an earlier step has made there stays.
    """
    inputs = list_inputs(source)

    def names_to_skip(parent: str, names: list[str]) -> list[str]:
        paths = [Path(parent, name) for name in names]
        unwanted = [path for path in paths if not path.exists() or (path.parent == source and path not in inputs)]
        return [path.name for path in paths if path in unwanted or (folder / path.relative_to(source)).is_file()]

    shutil.copytree(source, folder, dirs_exist_ok=True, ignore=names_to_skip)
    for path in (folder, *folder.rglob("*")):  # the user's case may be read-only
        path.chmod(path.stat().st_mode | 0o200)


def write_file(path: Path, content: bytes) -> Path:
    """Write a file, compressed if its name ends in ".gz", and return its path."""
    path.write_bytes(gzip.compress(content, compresslevel=1) if path.suffix.lower() == ".gz" else content)
    return path


class CaseRun:
    """Runs commands in a case that is ready, and keeps track of what they print, write and read."""

    def __init__(self, folder: Path, watched: Sequence[Path] = ()) -> None:
        """Note the state of the folder's files. `watched` are those of which `may_have_been_read` can tell."""
        self.folder, self.watched, self._printed = folder, watched, list[ProgramLog]()
        self._records_reads = bool(watched) and _records_reads(folder)
        for path in watched:
            os.utime(path, ns=(int(LONG_AGO * 1e9), path.stat().st_mtime_ns))
        self._stamps = {path: _stamp(path) for path in _walk_files(folder)}
        self._own_logs: set[Path] = set()

    def run(self, command: Sequence[str]) -> None:
        """Run a command. Raise SolverError if it failed."""
        name, text = Path(command[0]).name, run_foam(command, self.folder)
        self._printed += split_log(text, f"{name}.stdout.txt", name, time.time())
        self._own_logs |= {self.folder / f"{name}.{stream}.txt" for stream in ("stdout", "stderr")}

    def logs(self) -> list[ProgramLog]:
        """Return the log of each program so far, in order: what the commands printed, and what they sent to files."""
        files = [*self.folder.glob("*"), *self.folder.glob("[lL]og*/*")]
        logs = list(self._printed)
        for path in filter(self._is_new_log, files):
            program = path.name.split(".")[1] if path.name.startswith("log.") else ""
            name = path.relative_to(self.folder).as_posix()
            logs += split_log(path.read_text(errors="replace"), name, program, path.stat().st_mtime)
        return sorted(logs, key=lambda log: log.order)

    def _is_new_log(self, path: Path) -> bool:
        """Return whether the commands wrote a file, and its name or its header shows it to be a log."""
        if not path.is_file() or path in self._own_logs or not self.has_changed(path):
            return False
        with path.open("rb") as file:
            return path.name.startswith("log.") or bool(re.search(rb"(?m)^Exec +: ", file.read(50_000)))

    def has_changed(self, path: Path) -> bool:
        """Return whether the commands have made, rewritten or removed a file."""
        return self._stamps.get(path) != _stamp(path)

    def changed_files(self) -> list[Path]:
        """Return the files that the commands have made or rewritten, relative to the case."""
        return [path.relative_to(self.folder) for path in _walk_files(self.folder) if self.has_changed(path)]

    def may_have_been_read(self, path: Path) -> bool:
        """Return False if a watched file is certain to be unread, which takes a file system that records reads."""
        return not self._records_reads or self.has_changed(path) or path.stat().st_atime > LONG_AGO + 1e6


def _stamp(path: Path) -> tuple[int, int] | None:
    """Return a file's size and time of modification, or None if there is no such file."""
    with suppress(OSError):
        status = path.stat()
        return status.st_size, status.st_mtime_ns
    return None


def _records_reads(folder: Path) -> bool:
    """Return whether reading a file in this folder updates its time of access. Not every file system does so."""
    probe = folder / ".probe"
    probe.write_bytes(b"probe")
    try:
        os.utime(probe, (LONG_AGO, time.time()))
        probe.read_bytes()
        return os.name == "posix" and probe.stat().st_atime > LONG_AGO + 1e6  # Windows may put off the update
    finally:
        probe.unlink()
