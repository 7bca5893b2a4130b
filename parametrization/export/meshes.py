"""Plane meshes of the fluid, with named boundaries, through meshio."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from parametrization.airfoil.section import Section
from parametrization.curves import Array
from parametrization.duct import Duct
from parametrization.export.placement import Placement
from parametrization.meshing import PlaneMesh, duct_mesh, section_mesh


def write_duct_mesh(duct: Duct, path: Path, placement: Placement) -> None:
    _write(duct_mesh(duct), placement.matrix(duct), path)


def write_section_mesh(section: Section, path: Path, placement: Placement) -> None:
    stagger = placement.stagger or (placement.design_stagger if placement.pitch else 0.0)
    _write(section_mesh(section, stagger, placement.pitch), placement.scale(section) * np.eye(2), path)


def _write(mesh: PlaneMesh, matrix: Array, path: Path) -> None:
    writers = {".su2": _write_su2, ".msh": _write_gmsh, ".vtu": _write_vtu}
    writers[path.suffix](replace(mesh, points=mesh.points @ matrix.T), path)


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
