"""Digests of the user's solver, by which a resumed run sees that it was edited."""

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from types import CodeType

from designopt.evaluation.folders import JOURNAL
from designopt.evaluation.function import ArrayFunction, NamedFunction
from designopt.study.case import Case

WHOLLY_READ = 20_000_000  # bytes. Of a larger file, such as a mesh, the size and both ends are watched
MOST_WATCHED = 2000  # files in one folder and below it


def solver_digests(case: Case) -> dict[str, str]:
    """Of its own files, by their paths from the case file; or of the code of a function given in Python."""
    if isinstance(case.solver, NamedFunction | ArrayFunction):
        code = getattr(case.solver.function, "__code__", None)  # not every callable has any
        return {"the function": _digest(_essence(code).encode())} if code else {}
    if case.solver is None or case.source is None:
        return {}
    digests: dict[Path, str] = {}
    for path in dict.fromkeys(case.solver.own_files()):
        files = list(islice(_files_in(path), MOST_WATCHED)) if path.is_dir() else [path]
        digests |= {file: _digest(_sampled(file)) for file in files if file.is_file() and os.access(file, os.R_OK)}
        if path.is_dir():  # a file added or removed is an edit too
            digests[path] = _digest(repr([file.relative_to(path).as_posix() for file in files]).encode())
    return {_name(path, case.source["home"]): digest for path, digest in digests.items()}


def digest_of(data: object) -> str:
    """Of anything that JSON can hold."""
    return _digest(json.dumps(data, sort_keys=True).encode())


def _name(path: Path, home: str) -> str:
    with suppress(ValueError):  # on another drive
        return Path(os.path.relpath(path, home)).as_posix()
    return path.as_posix()


def _files_in(folder: Path) -> Iterator[Path]:
    for parent, folders, files in os.walk(folder):
        is_run = JOURNAL in files
        folders[:] = [] if is_run else sorted(name for name in folders if name[0] != "." and name != "__pycache__")
        yield from (Path(parent, name) for name in sorted(files) if name[0] != "." and not is_run)


def _sampled(path: Path) -> bytes:
    size = path.stat().st_size
    if size <= WHOLLY_READ:
        return path.read_bytes()
    with path.open("rb") as file:
        start = file.read(WHOLLY_READ // 10)
        file.seek(-WHOLLY_READ // 10, os.SEEK_END)
        return b"%d" % size + start + file.read()


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _essence(part: object) -> str:
    """Without line numbers, addresses or the order of a set, which differ between runs of the same code."""
    if isinstance(part, CodeType):
        return repr((part.co_code, part.co_names, [_essence(constant) for constant in part.co_consts]))
    return repr(sorted(map(repr, part)) if isinstance(part, frozenset) else part)
