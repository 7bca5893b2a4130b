"""Short hashes of files, code and settings, by which a resumed run notices that something was edited."""

import hashlib
import json
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from types import CodeType

from designopt.system.layout import JOURNAL

MAX_BYTES_READ = 20_000_000  # of a larger file, such as a mesh, only the size and both ends are hashed
MAX_FILES = 2000  # in one folder and its subfolders


def digest_of(data: object) -> str:
    """Return a hash of the data, as 16 hexadecimal digits.

    Parameters
    ----------
    data : object
        Anything that JSON can hold. The order of a dictionary's keys does not matter.
    """
    return _digest(json.dumps(data, sort_keys=True).encode())


def file_digests(paths: Iterable[Path], home: Path) -> dict[str, str]:
    """Return a hash of each file, and of each folder and the files in it, by its path relative to `home`."""
    digests: dict[Path, str] = {}
    for path in dict.fromkeys(paths):
        if path in digests:  # it lies in a folder that came before it
            continue
        files = list(islice(files_in(path), MAX_FILES)) if path.is_dir() else [path]
        digests |= {file: _digest(_content(file)) for file in files if file.is_file() and os.access(file, os.R_OK)}
        if path.is_dir():  # a file added or removed is an edit too
            digests[path] = _digest(repr([file.relative_to(path).as_posix() for file in files]).encode())
    return {_relative_name(path, home): digest for path, digest in digests.items()}


def code_digest(*parts: object) -> str:
    """Return a hash of compiled code, and of any plain values that go with it."""
    return _digest("".join(map(_stable_repr, parts)).encode())


def _relative_name(path: Path, home: Path) -> str:
    """Return the path relative to `home`, with forward slashes. A path on another drive stays absolute."""
    with suppress(ValueError):
        return Path(os.path.relpath(path, home)).as_posix()
    return path.as_posix()


def files_in(folder: Path) -> Iterator[Path]:
    """Yield the files below a folder in a fixed order, except hidden files, Python's caches and run directories."""
    for parent, folders, files in os.walk(folder):
        is_run = JOURNAL in files
        folders[:] = [] if is_run else sorted(name for name in folders if name[0] != "." and name != "__pycache__")
        yield from (Path(parent, name) for name in sorted(files) if name[0] != "." and not is_run)


def _content(path: Path) -> bytes:
    """Return the bytes to hash: the whole file, or the size and both ends of a large one."""
    size = path.stat().st_size
    if size <= MAX_BYTES_READ:
        return path.read_bytes()
    with path.open("rb") as file:
        start = file.read(MAX_BYTES_READ // 10)
        file.seek(-MAX_BYTES_READ // 10, os.SEEK_END)
        return b"%d" % size + start + file.read()


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _stable_repr(part: object) -> str:
    """Return a repr without line numbers, addresses or the order of a set, which vary while the code is the same."""
    if isinstance(part, CodeType):
        return repr((part.co_code, part.co_names, [_stable_repr(constant) for constant in part.co_consts]))
    return repr(sorted(map(repr, part)) if isinstance(part, frozenset) else part)
