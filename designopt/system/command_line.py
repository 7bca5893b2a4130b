"""Splitting a case file's command into words, finding its program and files, and quoting words for a shell."""

import os
import re
import shlex
import shutil
import sys
from collections.abc import Collection, Sequence
from itertools import pairwise
from pathlib import Path, PurePosixPath

from designopt.errors import InputError, require

IS_WINDOWS = sys.platform == "win32"
SCRIPT_SUFFIXES = (".py", ".sh", ".pl", ".jl")  # an argument with such a suffix must be an existing file
BATCH_SUFFIXES = (".bat", ".cmd")
SHELL_OPERATORS = ("|", "||", "&&", ";", "<", ">", ">>", "2>", "2>&1", "&")
OUTPUT_FLAGS = ("-o", "--output")  # the file after one is written, so calls must not share it
PYTHONS = ("python", "python3")
_WINDOWS_WORD = re.compile(r"""'([^']*)'(?!\S)|((?:"[^"]*"|\S)+)""")  # an apostrophe within a path is no quote


def split_command(command: str | Sequence[str]) -> list[str]:
    """Return a command's words. Raise InputError if it needs a shell, because none is used.

    Parameters
    ----------
    command : str or sequence of str
        One line with this system's quoting, or the words themselves.
    """
    if not isinstance(command, str):
        return list(command)
    try:
        words = _windows_words(command) if IS_WINDOWS else shlex.split(command)
    except ValueError as error:
        raise InputError(f"{error} in {command!r}") from None
    if sign := next((word for word in words if word in SHELL_OPERATORS), None):
        shell = '"cmd", "/c"' if IS_WINDOWS else '"sh", "-c"'
        raise InputError(f'"{sign}" needs a shell, and none is used. Use the stdin key, a script, or [{shell}, "..."].')
    return words


def _windows_words(command: str) -> list[str]:
    """Return the words of a Windows command line, in which a backslash is part of a path and escapes nothing."""
    require(command.count('"') % 2 == 0, "No closing quotation")
    return [quoted or word.replace('"', "") for quoted, word in _WINDOWS_WORD.findall(command)]


def join_command(words: Sequence[str]) -> str:
    """Return the words as one line, quoted for this system's shell."""
    if not IS_WINDOWS:
        return shlex.join(words)
    return " ".join(word if re.fullmatch(r"[\w.:/\\+-]+", word) else _windows_quote(word) for word in words)


def _windows_quote(word: str) -> str:
    """Return the word in double quotes, with its own quotes and the backslashes before them doubled."""
    return '"' + re.sub(r'(\\+)(?="|$)', r"\1\1", word).replace('"', '""') + '"'


def resolve_command(words: Sequence[str], home: Path, local: Collection[str]) -> list[str]:
    """Return the command with full paths, so that it runs from any folder. Raise InputError for a missing file.

    A script is preceded by its interpreter.

    Parameters
    ----------
    words : sequence of str
        The program and its arguments.
    home : Path
        The case file's folder. Arguments that name files there are made absolute, and the program is looked for there
        before the PATH.
    local : collection of str
        The files of which each call has its own copy. Their names stay relative.
    """
    require(words and words[0], "it is empty")

    def resolve(word: str) -> str:
        """Return an argument's full path if it names a file beside the case, and otherwise the argument itself."""
        is_script = Path(word).suffix in SCRIPT_SUFFIXES and len(word.split()) == 1 and not word.startswith("-")
        require(not is_script or word in local or (home / word).exists(), f"there is no file {home / word}")
        return os.fspath(home / word) if word not in local and os.path.isfile(home / word) else word  # noqa: PTH113

    arguments = (word if before in OUTPUT_FLAGS else resolve(word) for before, word in pairwise(words))
    return [*_resolve_program(words[0], home, local), *arguments]


def _resolve_program(word: str, home: Path, local: Collection[str]) -> list[str]:
    """Return the words that start a program: its path, after its interpreter if it is a script."""
    endings = (".exe", *BATCH_SUFFIXES) if IS_WINDOWS else ()
    beside = next(filter(Path.is_file, (home / f"{word}{ending}" for ending in (*endings, ""))), None)
    if beside is None:
        on_path = _find_on_path(word) if Path(word).name == word else None
        require(on_path, f'the program "{word}" is neither beside the case file nor on the PATH')
        return [os.path.abspath(on_path or word)]  # noqa: PTH100  (resolving a link would leave a virtual environment)
    with beside.open("rb") as file:
        start = file.read(4096)
    path = f"./{beside.name}" if beside.name in local else os.fspath(beside)
    if b"\0" in start or beside.suffix.lower() in endings:
        require(os.access(beside, os.X_OK), f"{beside} is not executable: chmod +x it")
        return [path]
    return [*_interpreter(beside, start), path]


def _interpreter(script: Path, start: bytes) -> list[str]:
    """Return the interpreter's words for a script that begins with the bytes `start`.

    They come from its #! line, or else from its suffix, so that a script needs no execute permission.
    """
    first_line = start.removeprefix(b"\xef\xbb\xbf").split(b"\n")[0].decode(errors="replace").strip()
    default = {".py": ["python3"], ".ps1": ["powershell", "-NoProfile", "-File"]}.get(script.suffix.lower(), ["sh"])
    words = (first_line.startswith("#!") and first_line[2:].split()) or default
    if IS_WINDOWS:  # it has no /usr/bin
        words = words[1:] if words[0].endswith("/env") and words[1:] else [PurePosixPath(words[0]).name, *words[1:]]
    program = _find_on_path(words[0])
    require(program, f"{script.name} asks for an interpreter that is missing: {' '.join(words)}")
    is_broken = words[-1].endswith("sh") and b"\r\n" in start
    require(not is_broken, f"{script.name} has Windows line ends (CRLF), which a shell cannot run")
    return [program or words[0], *words[1:]]


def _find_on_path(name: str) -> str | None:
    """Return a program's path, or None.

    Both `python` and `python3` work on every system, so case files are portable.
    """
    if name not in PYTHONS:
        return shutil.which(name)
    path = shutil.which("python" if IS_WINDOWS else name)
    return path if path and "WindowsApps" not in path else sys.executable  # that folder has a stub for the Store
