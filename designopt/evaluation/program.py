"""Running an outside program in a call's folder. A time-out is applied by the worker process, and not here."""

import os
import signal
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from designopt.errors import FailureKind, SolverError
from designopt.problem.failures import detect_outage
from designopt.system.command_line import BATCH_SUFFIXES, IS_WINDOWS, join_command
from designopt.text.log_errors import first_error

TAIL_BYTES, TAIL_LINES = 1500, 10
FIRST_WINDOWS_FAULT = 0xC0000000  # exit codes from here on are the system's own, and are known in hexadecimal
# A program that was asked to end: by SIGHUP (-1), SIGINT (-2, or 130 from a shell), SIGTERM (-15 or 143) or Ctrl-Break.
TERMINATION_CODES = (-1, -2, 130, -15, 143, 0xC000013A)


@dataclass(frozen=True)
class CompletedProgram:
    """A program that has ended.

    Parameters
    ----------
    code : int
        Its exit code. On POSIX systems, minus the number of the signal that killed it.
    logs : tuple of Path
        The files that hold its standard output and its standard error.
    """

    code: int
    logs: tuple[Path, Path]

    @property
    def log_tail(self) -> str:
        """Return the end of the program's standard error, or of its standard output if that is empty."""
        return next(filter(None, map(read_tail, reversed(self.logs))), "")

    @property
    def log_excerpt(self) -> str:
        """Return the `log_tail`, after the first error in either log if the tail does not show that."""
        return log_excerpt(self.logs)

    @property
    def has_crashed(self) -> bool:
        """Return whether a signal or a fault ended the program, which so did not choose its exit code."""
        return self.code < 0 or FIRST_WINDOWS_FAULT <= self.code < FIRST_WINDOWS_FAULT + 0x10000

    @property
    def failure(self) -> SolverError | None:
        """Return the error to raise for this exit code, or None if the code is zero."""
        names = {member.value: member.name for member in signal.Signals}
        code = f"0x{self.code:X}" if self.has_crashed else self.code
        cause = f"exit code {code}" if self.code > 0 else f"killed by {names.get(-self.code, -self.code)}"
        kind = FailureKind.TERMINATED if self.code in TERMINATION_CODES else FailureKind.EXIT_CODE
        if not self.code:
            return None
        return SolverError(cause, excerpt := self.log_excerpt, detect_outage(excerpt, kind))


def logs_in(folder: Path, prefix: str = "") -> tuple[Path, Path]:
    """Return the files for a program's standard output and standard error."""
    return folder / f"{prefix}stdout.txt", folder / f"{prefix}stderr.txt"


def log_excerpt(logs: Sequence[Path]) -> str:
    """Return the first error and the last lines of a program's standard output and standard error, in this order."""
    tail = next(filter(None, map(read_tail, reversed(logs))), "")
    error = next(filter(None, map(first_error, logs)), "")
    if not error or error.partition("\n")[0] in tail:
        return tail
    return f"The first error:\n{error}\nThe last lines:\n" + "\n".join(tail.splitlines()[-TAIL_LINES:])


def run_program(
    words: Sequence[str],
    folder: Path,
    log_prefix: str = "",
    environment: Mapping[str, str] | None = None,
    stdin: Path | None = None,
) -> CompletedProgram:
    """Run a program without a shell, and return how it ended. Raise SolverError if it cannot be started.

    Parameters
    ----------
    words : sequence of str
        The program and its arguments.
    folder : Path
        The working directory. The program's output is written there, to stdout.txt and stderr.txt.
    log_prefix : str, optional
        Goes before those two names, for a call that runs several programs.
    environment : mapping of str to str, optional
        Variables to add to this process's environment.
    stdin : Path, optional
        A file for the program's standard input.
    """
    logs = logs_in(folder, log_prefix)
    variables = {**os.environ, "PWD": os.fspath(folder), **(environment or {})}
    line = _windows_command(words, folder) if IS_WINDOWS else words
    with logs[0].open("wb") as out, logs[1].open("wb") as err, (stdin or Path(os.devnull)).open("rb") as source:
        try:
            done = subprocess.run(line, cwd=folder, env=variables, stdin=source, stdout=out, stderr=err, check=False)
        except OSError as error:
            raise SolverError("cannot start", f"{words[0]}: {error.strerror}", FailureKind.NO_RESULT) from None
    return CompletedProgram(done.returncode, logs)


def _windows_command(words: Sequence[str], folder: Path) -> Sequence[str] | str:
    """Return the command in the form that Windows needs.

    Windows would look for ./name in our own folder and not in the program's, and a batch file must be run by cmd.
    """
    words = [os.fspath(folder.absolute() / words[0]), *words[1:]] if words[0].startswith("./") else words
    if words[0].lower().endswith(BATCH_SUFFIXES):
        return f'"{os.environ.get("COMSPEC", "cmd.exe")}" /d /s /c "{join_command(words)}"'
    return words


def read_tail(path: Path) -> str:
    """Return the last 1500 bytes of a file as text, or "" if it cannot be read.

    Parameters
    ----------
    path : Path
        A log file.
    """
    try:
        with path.open("rb") as file:
            file.seek(max(0, path.stat().st_size - TAIL_BYTES))
            return file.read().decode(errors="replace").strip()
    except OSError:
        return ""
