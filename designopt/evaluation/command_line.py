"""Turning a case file's command into words that run from any folder, and words into a line to type."""

import os
import re
import shlex
import shutil
import sys
from collections.abc import Collection, Sequence
from pathlib import Path, PurePosixPath

from designopt.errors import InputError, require

IS_WINDOWS = sys.platform == "win32"
SCRIPT_SUFFIXES = (".py", ".sh", ".pl", ".jl")  # an argument that ends so is hardly a file yet to be written
BATCH_SUFFIXES = (".bat", ".cmd")
SHELL_SIGNS = ("|", "||", "&&", ";", "<", ">", ">>", "2>", "2>&1", "&")
PYTHONS = ("python", "python3")
_WINDOWS_WORD = re.compile(r"""'([^']*)'(?!\S)|((?:"[^"]*"|\S)+)""")  # an apostrophe within a path is no quote


def split_command(command: str | Sequence[str]) -> list[str]:
    if not isinstance(command, str):
        return list(command)
    try:
        words = _windows_words(command) if IS_WINDOWS else shlex.split(command)
    except ValueError as error:
        raise InputError(f"{error} in {command!r}") from None
    for sign in set(words) & set(SHELL_SIGNS):
        shell = '"cmd", "/c"' if IS_WINDOWS else '"sh", "-c"'
        raise InputError(f'"{sign}" needs a shell, and none is used. Use the stdin key, a script, or [{shell}, "..."].')
    return words


def _windows_words(command: str) -> list[str]:
    """A backslash is part of a path there, and escapes nothing."""
    require(command.count('"') % 2 == 0, "No closing quotation")
    return [quoted or word.replace('"', "") for quoted, word in _WINDOWS_WORD.findall(command)]


def join_command(words: Sequence[str]) -> str:
    """As this system's shell takes them."""
    if not IS_WINDOWS:
        return shlex.join(words)
    return " ".join(word if re.fullmatch(r"[\w.:/\\+-]+", word) else _in_quotes(word) for word in words)


def _in_quotes(word: str) -> str:
    return '"' + re.sub(r'(\\+)(?="|$)', r"\1\1", word).replace('"', '""') + '"'


def resolve_command(words: Sequence[str], home: Path, local: Collection[str]) -> list[str]:
    """Finds the program, and arguments that name files beside the case, unless the call has its own copy."""
    require(words and words[0], "it is empty")

    def found(word: str) -> str:
        is_script = Path(word).suffix in SCRIPT_SUFFIXES and len(word.split()) == 1 and not word.startswith("-")
        require(not is_script or word in local or (home / word).exists(), f"there is no file {home / word}")
        return os.fspath(home / word) if word not in local and os.path.isfile(home / word) else word  # noqa: PTH113

    return [*_program(words[0], home, local), *map(found, words[1:])]


def _program(word: str, home: Path, local: Collection[str]) -> list[str]:
    endings = (".exe", *BATCH_SUFFIXES) if IS_WINDOWS else ()
    beside = next(filter(Path.is_file, (home / f"{word}{ending}" for ending in (*endings, ""))), None)
    if beside is None:
        on_path = _on_path(word) if Path(word).name == word else None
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
    """A script copied from elsewhere often lacks its execute bit or its first line."""
    first_line = start.removeprefix(b"\xef\xbb\xbf").split(b"\n")[0].decode(errors="replace").strip()
    usual = {".py": ["python3"], ".ps1": ["powershell", "-NoProfile", "-File"]}.get(script.suffix.lower(), ["sh"])
    words = (first_line.startswith("#!") and first_line[2:].split()) or usual
    if IS_WINDOWS:  # it has no /usr/bin
        words = words[1:] if words[0].endswith("/env") and words[1:] else [PurePosixPath(words[0]).name, *words[1:]]
    program = _on_path(words[0])
    require(program, f"{script.name} asks for an interpreter that is missing: {' '.join(words)}")
    is_shell = words[-1].endswith("sh")
    require(
        not is_shell or b"\r\n" not in start, f"{script.name} has Windows line ends (CRLF), which a shell cannot run"
    )
    return [program or words[0], *words[1:]]


def _on_path(name: str) -> str | None:
    """Python goes by either name on every system, so that one case file serves them all."""
    if name not in PYTHONS:
        return shutil.which(name)
    path = shutil.which("python" if IS_WINDOWS else name)
    return path if path and "WindowsApps" not in path else sys.executable  # that folder has a stub that opens a shop
