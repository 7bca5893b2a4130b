"""Finds the entry points of installed packages, without reading every package's metadata each time."""

import sys
from functools import lru_cache
from importlib.metadata import EntryPoints, entry_points
from pathlib import Path


def entries_of(group: str) -> EntryPoints:
    """Return a group's entry points. A package that was installed since the last call is among them."""
    return _scan(group, tuple((folder, _time_of_change(folder)) for folder in sys.path))


def _time_of_change(folder: str) -> int | None:
    try:
        return Path(folder).stat().st_mtime_ns
    except OSError:
        return None


@lru_cache(maxsize=16)
def _scan(group: str, _folders: tuple[tuple[str, int | None], ...]) -> EntryPoints:
    """Return the group's entry points. `_folders` is only the key of the cache."""
    return entry_points(group=group)
