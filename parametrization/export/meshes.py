"""Write a mesh of the fluid, with named boundaries, for OpenFOAM, SU2, Gmsh or ParaView (VTU).

The end of the path's name selects the format.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from parametrization.airfoil.section import Section
from parametrization.curves import Array
from parametrization.duct import Duct
from parametrization.export.placement import Placement
from parametrization.meshing import PlaneMesh, duct_mesh, section_mesh
from parametrization.pipe.mesh import OGrid, uniform_stations
from parametrization.pipe.shape import Pipe
from parametrization.poly_mesh import write_minimal_case, write_plane, write_swept

FOAM_SUFFIX = "-openfoam"  # ends the name of an OpenFOAM case folder
WALL_CELL = 0.012  # the thickness of a pipe's wall cells in diameters, which gives y+ = 30 at a Reynolds number of 1e5


def write_duct_mesh(duct: Duct, path: Path, placement: Placement) -> None:
    """Write the structured mesh of a duct."""
    _write(duct_mesh(duct), placement.matrix(duct), placement.depth(duct), path)


def write_section_mesh(section: Section, path: Path, placement: Placement) -> None:
    """Write a mesh around a section: one cascade passage if the placement has a pitch, or else a far field."""
    stagger = placement.stagger or (placement.design_stagger if placement.pitch else 0.0)
    mesh = section_mesh(section, stagger, placement.pitch)
    _write(mesh, placement.scale(section) * np.eye(2), placement.depth(section), path)


def write_pipe_mesh(pipe: Pipe, case: Path, placement: Placement) -> None:
    """Write the O-grid of the whole pipe, from port to port, as an OpenFOAM case."""
    grid = OGrid.for_pipe(pipe, WALL_CELL, 1, is_half=False)
    stations = uniform_stations(placement.scale_pipe(pipe))
    write_swept(grid.plane, stations.to_global(grid.points(stations.sizes, stations.squareness)), case)
    write_minimal_case(case)


def _write(mesh: PlaneMesh, matrix: Array, depth: float, path: Path) -> None:
    """Transform a plane mesh by `matrix` and write it. Only OpenFOAM's format is extruded to `depth`."""
    mesh = replace(mesh, points=mesh.points @ matrix.T)
    if path.name.endswith(FOAM_SUFFIX):
        write_plane(mesh, path, depth)
        write_minimal_case(path)
    else:
        {".su2": _write_su2, ".msh": _write_gmsh, ".vtu": _write_vtu}[path.suffix](mesh, path)


def _to_meshio(mesh: PlaneMesh, *keys: str) -> Any:
    """Return a meshio mesh with each element's group number as cell data, under each of `keys`.

    The boundaries are groups 1, 2, ... and the fluid is the last group.
    """
    import meshio

    names = [*mesh.boundaries, "fluid"]
    blocks = [("line", edges) for edges in mesh.boundaries.values()] + list(mesh.cells.items())
    tags = [np.full(len(cells), min(k, len(names)), np.int32) for k, (_, cells) in enumerate(blocks, start=1)]
    groups = {name: np.array([k, 2 if name == "fluid" else 1]) for k, name in enumerate(names, start=1)}
    points = np.pad(mesh.points, ((0, 0), (0, 1)))
    return meshio.Mesh(points, blocks, cell_data=dict.fromkeys(keys, tags), field_data=groups)


def _write_gmsh(mesh: PlaneMesh, path: Path) -> None:
    _to_meshio(mesh, "gmsh:physical", "gmsh:geometrical").write(path, "gmsh22", binary=False)


def _write_vtu(mesh: PlaneMesh, path: Path) -> None:
    """Write a VTU file. VTU has no named groups, so each boundary gets a cell array: 1 on it and 0 elsewhere."""
    tagged = _to_meshio(mesh, "group")
    for k, name in enumerate(mesh.boundaries, start=1):
        tagged.cell_data[name] = [(tags == k).astype(np.uint8) for tags in tagged.cell_data["group"]]
    tagged.write(path)


def _write_su2(mesh: PlaneMesh, path: Path) -> None:
    """Write an SU2 mesh without meshio, which can number SU2's markers but cannot name them."""
    codes = {"triangle": 5, "quad": 9}  # VTK's element types, in which a line is 3
    lines = ["NDIME= 2", f"NELEM= {sum(map(len, mesh.cells.values()))}"]
    lines += [" ".join(map(str, [codes[kind], *cell])) for kind, cells in mesh.cells.items() for cell in cells]
    lines += [f"NPOIN= {len(mesh.points)}", *(f"{x:.16g} {y:.16g}" for x, y in mesh.points)]
    lines.append(f"NMARK= {len(mesh.boundaries)}")
    for name, edges in mesh.boundaries.items():
        lines += [f"MARKER_TAG= {name}", f"MARKER_ELEMS= {len(edges)}", *(f"3 {a} {b}" for a, b in edges)]
    path.write_text("\n".join(lines) + "\n", encoding="ascii")
