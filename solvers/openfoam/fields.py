"""The fields of a case that we write ourselves: its first state, and its last."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from parametrization.curves import Array
from parametrization.foam import counted, foam, write_file

Conditions = Mapping[str, str | Mapping[str, str]]
CONSTRAINED = {"sides": "empty", '"periodic.*"': "cyclic", "symmetry": "symmetryPlane"}


def values(value: object) -> str:
    """An array has a row for each cell or face."""
    if not isinstance(value, np.ndarray):
        return f"uniform {foam(value)}"
    return f"nonuniform List<{'vector' if value.ndim > 1 else 'scalar'}> {counted(list(map(foam, value.tolist())))}"


def write_field(case: Path, name: str, dimensions: str, value: object, boundaries: Conditions) -> None:
    """Patches that are not named take their constraint type's condition."""
    sample = np.mean(value, axis=0).tolist() if isinstance(value, np.ndarray) else value
    patches = {
        patch: {"value": values(sample), **({"type": kind} if isinstance(kind, str) else kind)}
        for patch, kind in boundaries.items()
    }
    patches |= {patch: {"type": kind} for patch, kind in CONSTRAINED.items()}
    body = {"dimensions": f"[{dimensions} 0 0 0]", "internalField": values(value), "boundaryField": patches}
    write_file(case / "0" / name, body, "volVectorField" if isinstance(sample, list | tuple) else "volScalarField")


def last_time(case: Path) -> Path:
    return max((path for path in case.iterdir() if path.name.isdigit()), key=lambda path: int(path.name))


def read_field(path: Path) -> Array:
    """The cells' values, which must differ from cell to cell."""
    found = re.search(r"internalField\s+nonuniform\s+List<(\w+)>\s*\d+([^;]*);", path.read_text("ascii", "replace"))
    assert found is not None
    numbers = np.array(found[2].replace("(", " ").replace(")", " ").split(), float)
    return numbers.reshape(-1, 3) if found[1] == "vector" else numbers
