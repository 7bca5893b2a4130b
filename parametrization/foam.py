"""Write OpenFOAM's dictionary files from Python's dicts and lists."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

Entries = Mapping[str, object]


def format_value(value: object) -> str:
    """Return a value in OpenFOAM's syntax: a mapping in braces, a list in brackets, anything else as plain text."""
    if isinstance(value, Mapping):
        return "{\n" + format_entries(value) + "}"
    if isinstance(value, list | tuple | np.ndarray):
        return "(" + ("\n" if len(value) > 8 else " ").join(map(format_value, value)) + ")"
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def format_list(items: Sequence[str]) -> str:
    """Return an OpenFOAM list that starts with its length and has one formatted item on each line."""
    return f"{len(items)}\n(\n" + "\n".join(items) + "\n)\n"


def format_entries(table: Entries) -> str:
    """Return a `key value;` entry for each item of a mapping. A sub-dictionary takes no semicolon."""
    ends = {key: "" if isinstance(value, Mapping) else ";" for key, value in table.items()}
    return "".join(f"{key} {format_value(value)}{ends[key]}\n" for key, value in table.items())


def write_file(path: Path, body: Entries | str, kind: str = "dictionary") -> None:
    """Write entries or ready text under a FoamFile header of the class `kind`, and create any missing folders."""
    header = {"version": "2.0", "format": "ascii", "class": kind, "object": path.name}
    path.parent.mkdir(parents=True, exist_ok=True)
    text = body if isinstance(body, str) else format_entries(body)
    path.write_text(format_entries({"FoamFile": header}) + text, encoding="ascii")
