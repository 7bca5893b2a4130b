"""Write shapes as files for other programs.

Each kind of shape has a table of formats, whose keys are the names that `designopt export --format` takes. A format is
a file suffix and one writer function.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

from parametrization.airfoil.section import Section
from parametrization.duct import Duct
from parametrization.export import dxf, meshes, points, step, stl
from parametrization.export.placement import Placement
from parametrization.pipe.shape import Pipe

Shape = TypeVar("Shape", contravariant=True)


@dataclass(frozen=True)
class Format(Generic[Shape]):
    """A file format: the text that ends the file's name, and the function that writes a shape to a path."""

    suffix: str
    writer: Callable[[Shape, Path, Placement], None]

    def write(self, shape: Shape, stem: Path, placement: Placement | None = None) -> Path:
        """Write a shape to `stem` plus the suffix, and return that path. `placement` sets its units and size."""
        path = stem.with_name(stem.name + self.suffix)
        self.writer(shape, path, placement or Placement())
        return path


_MESH_SUFFIXES = {"vtu": ".vtu", "gmsh": ".msh", "su2": ".su2", "openfoam": meshes.FOAM_SUFFIX}
PLANE_FORMATS = {
    "json": Format(".json", points.write_json),
    "dxf": Format(".dxf", dxf.write_dxf),
    "step": Format(".step", step.write_step),
    "stl": Format(".stl", stl.write_stl),
}
SECTION_FORMATS: dict[str, Format[Section]] = {
    "selig": Format(".dat", points.write_selig),
    "lednicer": Format("-lednicer.dat", points.write_lednicer),
    "mises": Format(".mises", points.write_mises),
    "csv": Format(".csv", points.write_points),
    **PLANE_FORMATS,
    **{name: Format(suffix, meshes.write_section_mesh) for name, suffix in _MESH_SUFFIXES.items()},
}
DUCT_FORMATS: dict[str, Format[Duct]] = {"csv": Format(".csv", points.write_walls), **PLANE_FORMATS}
DUCT_FORMATS |= {name: Format(suffix, meshes.write_duct_mesh) for name, suffix in _MESH_SUFFIXES.items()}
PIPE_FORMATS: dict[str, Format[Pipe]] = {
    "stl": Format(".stl", stl.write_pipe_stl),
    "step": Format(".step", step.write_pipe_step),
    "csv": Format(".csv", points.write_stations),
    "openfoam": Format(meshes.FOAM_SUFFIX, meshes.write_pipe_mesh),
}
