"""OpenFOAM's dictionary files, from Python's dicts and lists."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

Entries = Mapping[str, object]


def foam(value: object) -> str:
    if isinstance(value, Mapping):
        return "{\n" + entries(value) + "}"
    if isinstance(value, list | tuple | np.ndarray):
        return "(" + ("\n" if len(value) > 8 else " ").join(map(foam, value)) + ")"
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def counted(items: Sequence[str]) -> str:
    return f"{len(items)}\n(\n" + "\n".join(items) + "\n)\n"


def entries(table: Entries) -> str:
    return "".join(f"{key} {foam(value)}{'' if isinstance(value, Mapping) else ';'}\n" for key, value in table.items())


def write_file(path: Path, body: Entries | str, kind: str = "dictionary") -> None:
    header = {"version": "2.0", "format": "ascii", "class": kind, "object": path.name}
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(
        entries({"FoamFile": header}) + (body if isinstance(body, str) else entries(body)), encoding="ascii"
    )
