"""Writing the initial fields of a generated OpenFOAM case, and reading its final ones. The files are ASCII."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from parametrization.curves import Array
from parametrization.foam import format_list, format_value, write_file

BoundaryConditions = Mapping[str, str | Mapping[str, str]]  # by patch: the condition's type, or all its entries
FIXED_INLET = {"inlet": "fixedValue", "outlet": "zeroGradient"}
FIXED_OUTLET = {"inlet": "zeroGradient", "outlet": "fixedValue"}
CALCULATED_ENDS = {"inlet": "calculated", "outlet": "calculated"}
CONSTRAINT_PATCHES = {"sides": "empty", '"periodic.*"': "cyclic", "symmetry": "symmetryPlane"}


def format_values(value: object) -> str:
    """Return a field's value in OpenFOAM's syntax. An array has a row for each cell or face; all else is uniform."""
    if not isinstance(value, np.ndarray):
        return f"uniform {format_value(value)}"
    items = format_list(list(map(format_value, value.tolist())))
    return f"nonuniform List<{'vector' if value.ndim > 1 else 'scalar'}> {items}"


def write_field(case: Path, name: str, unit: str, value: object, boundaries: BoundaryConditions) -> None:
    """Write the field `name` to the case's folder 0.

    `unit` is in SI base units, as in "kg m^-1 s^-2", or is "1" for none. `value` is a number, a vector, or an array
    with a row for each cell. A patch whose condition gives no value gets the field's mean. `CONSTRAINT_PATCHES` are
    always added.
    """
    mean = np.mean(value, axis=0).tolist() if isinstance(value, np.ndarray) else value
    patches = {}
    for patch, condition in boundaries.items():
        entries = {"type": condition} if isinstance(condition, str) else condition
        patches[patch] = {"value": format_values(mean), **entries}
    patches |= {patch: {"type": condition} for patch, condition in CONSTRAINT_PATCHES.items()}
    powers = {base: power or "1" for base, power in re.findall(r"(\w+)\^?(\S*)", unit)}
    dimensions = " ".join(powers.get(base, "0") for base in ("kg", "m", "s", "K", "mol", "A", "cd"))
    body = {"dimensions": f"[{dimensions}]", "internalField": format_values(value), "boundaryField": patches}
    write_file(case / "0" / name, body, "volVectorField" if isinstance(mean, list | tuple) else "volScalarField")


def read_final_field(case: Path, name: str) -> Array:
    """Return a field's values at the last iteration written, shape (cells,) or (cells, 3). It must be non-uniform."""
    latest = max((path for path in case.iterdir() if path.name.isdigit()), key=lambda path: int(path.name))
    text = (latest / name).read_text("ascii", "replace")
    match = re.search(r"internalField\s+nonuniform\s+List<(\w+)>\s*\d+([^;]*);", text)
    assert match is not None
    numbers = np.array(match[2].replace("(", " ").replace(")", " ").split(), float)
    return numbers.reshape(-1, 3) if match[1] == "vector" else numbers
