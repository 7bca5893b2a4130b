"""Meshes of the fluid, with named boundaries."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from parametrization.airfoil.section import Section
from parametrization.curves import Array
from parametrization.duct import Duct
from parametrization.export.placement import Placement
from parametrization.meshing import PlaneMesh, duct_mesh, section_mesh
from parametrization.pipe.mesh import OGrid, port_to_port
from parametrization.pipe.shape import Pipe
from parametrization.poly_mesh import write_bare_system, write_plane, write_swept

FOAM_SUFFIX = "-openfoam"  # of a case's folder
WALL_CELL = 0.012  # diameters: y+ is 30 at a Reynolds number of 1e5


def write_duct_mesh(duct: Duct, path: Path, placement: Placement) -> None:
    _write(duct_mesh(duct), placement.matrix(duct), placement.depth(duct), path)


def write_section_mesh(section: Section, path: Path, placement: Placement) -> None:
    stagger = placement.stagger or (placement.design_stagger if placement.pitch else 0.0)
    mesh = section_mesh(section, stagger, placement.pitch)
    _write(mesh, placement.scale(section) * np.eye(2), placement.depth(section), path)


def write_pipe_mesh(pipe: Pipe, case: Path, placement: Placement) -> None:
    grid = OGrid.of(pipe, WALL_CELL, 1, is_half=False)
    write_swept(grid.plane, grid.layers(port_to_port(placement.sized(pipe))), case)
    write_bare_system(case)


def _write(mesh: PlaneMesh, matrix: Array, depth: float, path: Path) -> None:
    mesh = replace(mesh, points=mesh.points @ matrix.T)
    if path.name.endswith(FOAM_SUFFIX):
        write_plane(mesh, path, depth)
        write_bare_system(path)
    else:
        {".su2": _write_su2, ".msh": _write_gmsh, ".vtu": _write_vtu}[path.suffix](mesh, path)


def _tagged(mesh: PlaneMesh, *keys: str) -> Any:
    """Boundaries are numbered from 1, and the fluid comes last."""
    import meshio

    names = [*mesh.boundaries, "fluid"]
    blocks = [("line", edges) for edges in mesh.boundaries.values()] + list(mesh.cells.items())
    tags = [np.full(len(cells), min(k, len(names)), np.int32) for k, (_, cells) in enumerate(blocks, start=1)]
    groups = {name: np.array([k, 2 if name == "fluid" else 1]) for k, name in enumerate(names, start=1)}
    return meshio.Mesh(
        np.pad(mesh.points, ((0, 0), (0, 1))), blocks, cell_data=dict.fromkeys(keys, tags), field_data=groups
    )


def _write_gmsh(mesh: PlaneMesh, path: Path) -> None:
    _tagged(mesh, "gmsh:physical", "gmsh:geometrical").write(path, "gmsh22", binary=False)


def _write_vtu(mesh: PlaneMesh, path: Path) -> None:
    """VTU has no groups, so each boundary is a cell array of its name: 1 on it and 0 elsewhere."""
    tagged = _tagged(mesh, "group")
    for k, name in enumerate(mesh.boundaries, start=1):
        tagged.cell_data[name] = [(tags == k).astype(np.uint8) for tags in tagged.cell_data["group"]]
    tagged.write(path)


def _write_su2(mesh: PlaneMesh, path: Path) -> None:
    """Directly, as meshio can give SU2's markers numbers but not names."""
    codes = {"triangle": 5, "quad": 9}
    lines = ["NDIME= 2", f"NELEM= {sum(map(len, mesh.cells.values()))}"]
    lines += [" ".join(map(str, [codes[kind], *cell])) for kind, cells in mesh.cells.items() for cell in cells]
    lines += [
        f"NPOIN= {len(mesh.points)}",
        *(f"{x:.16g} {y:.16g}" for x, y in mesh.points),
        f"NMARK= {len(mesh.boundaries)}",
    ]
    for name, edges in mesh.boundaries.items():
        lines += [f"MARKER_TAG= {name}", f"MARKER_ELEMS= {len(edges)}", *(f"3 {a} {b}" for a, b in edges)]
    path.write_text("\n".join(lines) + "\n", encoding="ascii")
