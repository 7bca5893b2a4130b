"""OpenFOAM's dictionary files, from Python's dicts and lists."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

Entries = Mapping[str, object]


def foam(value: object) -> str:
    if isinstance(value, Mapping):
        return "{\n" + entries(value) + "}"
    if isinstance(value, list | tuple | np.ndarray):
        return "(" + ("\n" if len(value) > 8 else " ").join(map(foam, value)) + ")"
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def entries(table: Entries) -> str:
    return "".join(f"{key} {foam(value)}{'' if isinstance(value, Mapping) else ';'}\n" for key, value in table.items())


def write_file(path: Path, body: Entries | str, kind: str = "dictionary") -> None:
    header = {"version": "2.0", "format": "ascii", "class": kind, "object": path.name}
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(
        entries({"FoamFile": header}) + (body if isinstance(body, str) else entries(body)), encoding="ascii"
    )


def write_field(
    case: Path, name: str, dimensions: str, value: object, boundaries: Mapping[str, str | dict[str, str]]
) -> None:
    """Patches that are not named take their constraint type's condition: empty or cyclic."""
    uniform = f"uniform {foam(value)}"
    patches = {
        patch: {"value": uniform} | ({"type": kind} if isinstance(kind, str) else kind)
        for patch, kind in boundaries.items()
    }
    patches |= {"sides": {"type": "empty"}, '"periodic.*"': {"type": "cyclic"}}
    body = {"dimensions": f"[{dimensions} 0 0 0]", "internalField": uniform, "boundaryField": patches}
    write_file(case / "0" / name, body, "volVectorField" if isinstance(value, tuple) else "volScalarField")
