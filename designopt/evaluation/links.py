"""Links to the user's files, also where symbolic ones need a privilege, as on Windows."""

import os
import shutil
from contextlib import suppress
from pathlib import Path


def link(source: Path, target: Path) -> None:
    """Make `target` a symbolic link to a file or folder, or else a mirror of it. An existing target stays."""
    try:
        target.symlink_to(source, source.is_dir())
    except FileExistsError:
        return
    except OSError:
        pass
    if not target.is_symlink():
        _mirror(source, target)


def _mirror(source: Path, target: Path) -> None:
    """Mirror a file or folder by hard links, which cost no space, or by copies if it is on another drive."""
    if source.is_dir():
        target.mkdir(exist_ok=True)
        for inner in source.iterdir():
            if not target.is_relative_to(inner):
                _mirror(inner, target / inner.name)
    elif not target.exists() or source.stat().st_mtime > target.stat().st_mtime:
        draft = target.with_name(f".{target.name}.{os.getpid()}")  # another worker must not find half a file
        try:
            draft.hardlink_to(source)
        except OSError:
            shutil.copy2(source, draft)
        with suppress(PermissionError):  # that worker was first, and is using it
            draft.replace(target)
        draft.unlink(missing_ok=True)
