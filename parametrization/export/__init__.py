"""Shapes as files for other programs. A format is one function and one entry here."""

from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from parametrization.airfoil.section import Section
from parametrization.duct import Duct
from parametrization.export.placement import Placement

# name: suffix, module, function. Modules are imported when used, as some bring large libraries.
_WRITERS = {
    "selig": (".dat", "points", "write_selig"),
    "lednicer": ("-lednicer.dat", "points", "write_lednicer"),
    "mises": (".mises", "points", "write_mises"),
    "csv": (".csv", "points", "write_csv"),
    "json": (".json", "points", "write_json"),
    "dxf": (".dxf", "dxf", "write_dxf"),
    "step": (".step", "step", "write_step"),
    "stl": (".stl", "stl", "write_stl"),
    "vtu": (".vtu", "meshes", "write_mesh"),
    "gmsh": (".msh", "meshes", "write_mesh"),
    "su2": (".su2", "meshes", "write_mesh"),
}
SECTION_FORMATS = tuple(_WRITERS)
DUCT_FORMATS = SECTION_FORMATS[SECTION_FORMATS.index("csv") :]


def write_shape(shape: Duct | Section, stem: Path, format: str, placement: Placement | None = None) -> Path:
    suffix, module, function = _WRITERS[format]
    write: Callable[[Duct | Section, Path, Placement], None] = getattr(import_module(f"{__name__}.{module}"), function)
    path = stem.with_name(stem.name + suffix)
    write(shape, path, placement or Placement())
    return path
