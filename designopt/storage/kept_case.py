"""The run directory's copy of the case file and its small input files, with which the run can go on anywhere."""

import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
from itertools import islice
from pathlib import Path

from designopt.storage.digests import MAX_FILES, files_in
from designopt.system.layout import KEPT_CASE, KEPT_CASE_NAME

MAX_FILE_BYTES, MAX_TOTAL_BYTES = 10_000_000, 50_000_000
MAX_LEVELS_UP = 3  # from the case's folder. A file farther away is part of the machine, and not of the case


def kept_case_file(directory: Path) -> Path | None:
    """Return the run's copy of its case file, or None if it has none."""
    with suppress(OSError):
        path = directory / KEPT_CASE / (directory / KEPT_CASE_NAME).read_text("utf-8")
        return path if path.is_file() else None
    return None


def keep_case(directory: Path, case_file: Path, inputs: Iterable[Path]) -> list[Path]:
    """Copy the case file, and these files and folders at their places around it. Return those that are too large."""
    target, home = (directory / KEPT_CASE).absolute(), _plain(case_file).parent
    if home.resolve().is_relative_to(target.resolve()):  # the run goes on from its own copy
        return []
    roots = [home, *home.parents[:MAX_LEVELS_UP]]
    paths = [path for path in map(_plain, inputs) if path.is_relative_to(roots[-1])]
    root = next(root for root in roots if all(path.is_relative_to(root) for path in paths))
    files = {file for path in paths for file in (islice(files_in(path), MAX_FILES) if path.is_dir() else [path])}
    sizes = {file: file.stat().st_size for file in files if file.is_file() and os.access(file, os.R_OK)}
    shutil.rmtree(target, ignore_errors=True)
    total, too_large = 0, []
    for file in dict.fromkeys([_plain(case_file), *sorted(sizes, key=lambda file: (sizes[file], file))]):
        total += sizes.get(file, 0)
        if sizes.get(file, 0) > MAX_FILE_BYTES or total > MAX_TOTAL_BYTES:
            too_large.append(file)
            continue
        copy = target / file.relative_to(root)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, copy)
        copy.chmod(file.stat().st_mode | 0o200)  # Windows could not remove a read-only copy
    (directory / KEPT_CASE_NAME).write_text(_plain(case_file).relative_to(root).as_posix(), encoding="utf-8")
    return too_large


def _plain(path: Path) -> Path:
    """Return an absolute path without "..". Links are not followed, so each file keeps the name that the case uses."""
    return Path(os.path.abspath(path))  # noqa: PTH100
