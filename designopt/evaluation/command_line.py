"""Turning a case file's command into words that run from any folder."""

import os
import shlex
import shutil
from collections.abc import Collection, Sequence
from pathlib import Path

from designopt.errors import InputError, require

SCRIPT_SUFFIXES = (".py", ".sh", ".pl", ".jl")  # an argument that ends so is hardly a file yet to be written
SHELL_SIGNS = ("|", "||", "&&", ";", "<", ">", ">>", "2>", "2>&1", "&")


def split(command: str | Sequence[str]) -> list[str]:
    if not isinstance(command, str):
        return list(command)
    try:
        words = shlex.split(command, posix=os.name != "nt")
    except ValueError as error:
        raise InputError(f"{error} in {command!r}") from None
    for sign in set(words) & set(SHELL_SIGNS):
        raise InputError(f'"{sign}" needs a shell, and none is used. Use the stdin key, a script, or '
                         '["sh", "-c", "..."].')  # fmt: skip
    return words


def resolve(words: Sequence[str], home: Path, local: Collection[str]) -> list[str]:
    """Finds the program, and arguments that name files beside the case, unless the call has its own copy."""
    require(words and words[0], "it is empty")

    def found(word: str) -> str:
        is_script = Path(word).suffix in SCRIPT_SUFFIXES and len(word.split()) == 1 and not word.startswith("-")
        require(not is_script or word in local or (home / word).exists(), f"there is no file {home / word}")
        return os.fspath(home / word) if word not in local and os.path.isfile(home / word) else word  # noqa: PTH113

    return [*_program(words[0], home, local), *map(found, words[1:])]


def _program(word: str, home: Path, local: Collection[str]) -> list[str]:
    beside = home / word
    if not beside.is_file():
        on_path = None if os.sep in word else shutil.which(word)
        require(on_path, f'the program "{word}" is neither beside the case file nor on the PATH')
        return [os.path.abspath(on_path or word)]  # noqa: PTH100  (resolving a link would leave a virtual environment)
    with beside.open("rb") as file:
        start = file.read(4096)
    path = f"./{Path(word).name}" if Path(word).name in local else os.fspath(beside)
    is_script = b"\0" not in start
    if os.name == "nt" or not is_script:
        require(os.access(beside, os.X_OK), f"{beside} is not executable: chmod +x it")
        return [path]
    # A script copied from elsewhere often lacks its execute bit or its first line.
    first_line = start.removeprefix(b"\xef\xbb\xbf").split(b"\n")[0].decode(errors="replace").strip()
    default = "python3" if beside.suffix.lower() == ".py" else "sh"
    interpreter = first_line[2:].split() if first_line.startswith("#!") else [default]
    require(
        interpreter and shutil.which(interpreter[0]), f"{word} asks for an interpreter that is missing: {first_line}"
    )
    is_shell = interpreter[-1].endswith("sh")
    require(not is_shell or b"\r\n" not in start, f"{word} has Windows line ends (CRLF), which a shell cannot run")
    return [*interpreter, path]
