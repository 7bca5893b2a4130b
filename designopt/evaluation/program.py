"""Running an outside program in a call's folder. Time-outs are the worker's business."""

import os
import signal
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from designopt.errors import FailureKind, SolverError
from designopt.evaluation.command_line import BATCH_SUFFIXES, IS_WINDOWS, join_command
from designopt.problem.failures import kind_from_log

TAIL_BYTES = 1500
WINDOWS_FAULTS = 0xC0000000  # exit codes from here on are the system's own, and are known in hexadecimal
TERMINATION_CODES = (-1, -2, -15, 130, 143, 0xC000013A)  # SIGHUP, SIGINT, SIGTERM; the last two in a shell; Ctrl-Break


@dataclass(frozen=True)
class CompletedProgram:
    code: int
    logs: tuple[Path, Path]

    @property
    def log_tail(self) -> str:
        """The end of what the program printed: its errors, or else its output."""
        return next(filter(None, map(read_tail, reversed(self.logs))), "")

    @property
    def has_crashed(self) -> bool:
        return self.code < 0 or WINDOWS_FAULTS <= self.code < WINDOWS_FAULTS + 0x10000

    @property
    def failure(self) -> SolverError | None:
        names = {member.value: member.name for member in signal.Signals}
        code = f"0x{self.code:X}" if self.has_crashed else self.code
        cause = f"exit code {code}" if self.code > 0 else f"killed by {names.get(-self.code, -self.code)}"
        kind = FailureKind.TERMINATED if self.code in TERMINATION_CODES else FailureKind.EXIT_CODE
        return SolverError(cause, self.log_tail, kind_from_log(self.log_tail, kind)) if self.code else None


def run_program(
    words: Sequence[str],
    folder: Path,
    log_prefix: str = "",
    environment: Mapping[str, str] | None = None,
    stdin: Path | None = None,
) -> CompletedProgram:
    """No shell is involved. The output goes to stdout.txt and stderr.txt, behind the prefix."""
    logs = folder / f"{log_prefix}stdout.txt", folder / f"{log_prefix}stderr.txt"
    variables = {**os.environ, "PWD": os.fspath(folder), **(environment or {})}
    line = _for_windows(words, folder) if IS_WINDOWS else words
    with logs[0].open("wb") as out, logs[1].open("wb") as err, (stdin or Path(os.devnull)).open("rb") as source:
        try:
            done = subprocess.run(line, cwd=folder, env=variables, stdin=source, stdout=out, stderr=err, check=False)
        except OSError as error:
            raise SolverError("cannot start", f"{words[0]}: {error.strerror}", FailureKind.NO_RESULT) from None
    return CompletedProgram(done.returncode, logs)


def _for_windows(words: Sequence[str], folder: Path) -> Sequence[str] | str:
    """Windows looks for ./name in our own folder, not in the program's. A batch file needs cmd, and its quoting."""
    words = [os.fspath(folder.absolute() / words[0]), *words[1:]] if words[0].startswith("./") else words
    if words[0].lower().endswith(BATCH_SUFFIXES):
        return f'"{os.environ.get("COMSPEC", "cmd.exe")}" /d /s /c "{join_command(words)}"'
    return words


def read_tail(path: Path) -> str:
    try:
        with path.open("rb") as file:
            file.seek(max(0, path.stat().st_size - TAIL_BYTES))
            return file.read().decode(errors="replace").strip()
    except OSError:
        return ""
