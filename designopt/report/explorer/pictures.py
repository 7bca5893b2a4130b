"""The pictures that calls have left in their folders.

The most important designs' pictures go into the page. The others are shown from their files, as long as the report
stays in its run directory.
"""

import io
import os
from base64 import b64encode
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from urllib.parse import quote

from designopt.report.explorer.details import Designs, in_time
from designopt.text.keys import Table

MEDIA_TYPES = {".png": "png", ".jpg": "jpeg", ".jpeg": "jpeg", ".gif": "gif", ".webp": "webp", ".svg": "svg+xml"}
EMBEDDED_BYTES, LINK_BYTES = 1.5e6, 3e5  # in the page
MAX_PICTURES, MAX_FOLDERS = 6, 60  # of one call
LARGE, MAX_PIXELS = 150_000, 900  # a file of more bytes is embedded with no more pixels along a side


def pictures(directory: Path, designs: Designs) -> dict[int, list[Table]]:
    """Return by row each picture's name, and its source for the page."""
    found, room, link_room = dict[int, list[Table]](), EMBEDDED_BYTES, LINK_BYTES
    for row, design in in_time({row: e for row, e in designs.items() if e.folder}):
        for path in islice(_picture_files(directory / design.folder), MAX_PICTURES):
            source = _embedded(path) if room > 0 else ""
            room -= len(source) if len(source) < EMBEDDED_BYTES / 4 else 0
            if not 0 < len(source) < EMBEDDED_BYTES / 4:
                source = "./" + quote(os.fsencode(path.relative_to(directory).as_posix()))
                link_room -= 2 * len(source)
            found.setdefault(row, []).append(
                {"name": path.relative_to(directory / design.folder).as_posix(), "source": source}
            )
        if link_room < 0:
            break
    return found


def _picture_files(folder: Path) -> Iterator[Path]:
    """Yield the pictures in a folder and in its first subfolders. A link is an input, and is passed over."""
    for parent, folders, names in islice(os.walk(folder), MAX_FOLDERS):
        folders.sort()
        paths = (Path(parent, name) for name in sorted(names) if name.lower().endswith(tuple(MEDIA_TYPES)))
        yield from (path for path in paths if path.suffix and not path.is_symlink())


def _embedded(path: Path) -> str:
    """Return a picture as a data URL, made smaller if it is large, or "" if it cannot be read."""
    from PIL import Image

    kind = MEDIA_TYPES[path.suffix.lower()]
    try:
        size = path.stat().st_size
        if size > LARGE and kind != "svg+xml":
            with Image.open(path) as image:
                image.thumbnail((MAX_PIXELS, MAX_PIXELS))
                image.save(buffer := io.BytesIO(), kind := "webp")
            content = buffer.getvalue()
        else:
            content = path.read_bytes() if size < EMBEDDED_BYTES else b""
    except (OSError, ValueError, Image.DecompressionBombError):
        return ""
    return f"data:image/{kind};base64,{b64encode(content).decode()}" if content else ""
