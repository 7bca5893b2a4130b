"""Shapes as files for other programs. Each kind of shape has a table of formats, and a format is one function."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

from parametrization.airfoil.section import Section
from parametrization.duct import Duct
from parametrization.export.dxf import write_dxf
from parametrization.export.meshes import FOAM_SUFFIX, write_duct_mesh, write_pipe_mesh, write_section_mesh
from parametrization.export.placement import Placement
from parametrization.export.points import (
    write_json,
    write_lednicer,
    write_mises,
    write_points,
    write_selig,
    write_stations,
    write_walls,
)
from parametrization.export.step import write_pipe_step, write_step
from parametrization.export.stl import write_pipe_stl, write_stl
from parametrization.pipe.shape import Pipe

Shape = TypeVar("Shape", contravariant=True)


@dataclass(frozen=True)
class Format(Generic[Shape]):
    suffix: str
    writer: Callable[[Shape, Path, Placement], None]

    def write(self, shape: Shape, stem: Path, placement: Placement | None = None) -> Path:
        path = stem.with_name(stem.name + self.suffix)
        self.writer(shape, path, placement or Placement())
        return path


_MESHES = {"vtu": ".vtu", "gmsh": ".msh", "su2": ".su2", "openfoam": FOAM_SUFFIX}
PLANE_FORMATS = {
    "json": Format(".json", write_json),
    "dxf": Format(".dxf", write_dxf),
    "step": Format(".step", write_step),
    "stl": Format(".stl", write_stl),
}
SECTION_FORMATS: dict[str, Format[Section]] = {
    "selig": Format(".dat", write_selig),
    "lednicer": Format("-lednicer.dat", write_lednicer),
    "mises": Format(".mises", write_mises),
    "csv": Format(".csv", write_points),
    **PLANE_FORMATS,
    **{name: Format(suffix, write_section_mesh) for name, suffix in _MESHES.items()},
}
DUCT_FORMATS: dict[str, Format[Duct]] = {
    "csv": Format(".csv", write_walls),
    **PLANE_FORMATS,
    **{name: Format(suffix, write_duct_mesh) for name, suffix in _MESHES.items()},
}
PIPE_FORMATS: dict[str, Format[Pipe]] = {
    "stl": Format(".stl", write_pipe_stl),
    "step": Format(".step", write_pipe_step),
    "csv": Format(".csv", write_stations),
    "openfoam": Format(FOAM_SUFFIX, write_pipe_mesh),
}
