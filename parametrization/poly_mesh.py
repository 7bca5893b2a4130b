"""Write an OpenFOAM polyMesh by sweeping a two-dimensional mesh through layers of points.

`layers` has shape (stations, points, 3): the position in space of every point of the plane mesh at each station. A slab
is the sheet of cells between two stations. A polyMesh lists its internal faces first, sorted by owner and neighbour
cell, and then the faces of each boundary patch. A face's normal points out of its owner.
"""

from itertools import pairwise, product
from pathlib import Path

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from parametrization.curves import Array
from parametrization.foam import format_list, format_value, write_file
from parametrization.meshing import PlaneMesh

CYCLIC_PARTNERS = {"periodic_lower": "periodic_upper", "periodic_upper": "periodic_lower"}
Face = list[int]  # the point indices of a polygon, which may also be a cell of the plane mesh
Patch = list[tuple[int, Face]]  # the owner cell and the points of each face
Slab = tuple[int, int, int]  # the index of its first cell, and of the first point of its lower and its upper layer


def write_plane(mesh: PlaneMesh, case: Path, depth: float) -> None:
    """Write a mesh that is one cell deep into a case folder. Its front and back are the empty patch "sides"."""
    layers = np.array([np.column_stack([mesh.points, np.full(len(mesh.points), z)]) for z in (0, depth)])
    write_swept(mesh, layers, case, ends=("sides", "sides"))


def write_swept(mesh: PlaneMesh, layers: Array, case: Path, ends: tuple[str, str] = ("inlet", "outlet")) -> None:
    """Write a mesh swept through `layers` into a case folder. `ends` names the first and the last patch.

    This writes the five files of constant/polyMesh. Cells are numbered slab by slab, and within a slab in the plane
    mesh's order. Only a two-dimensional case, whose ends are the empty patch "sides", is renumbered for speed.
    """
    cells = [cell for block in mesh.cells.values() for cell in block.tolist()]
    if "sides" in ends:
        cells = _reduce_bandwidth(cells)
    first_points = range(0, layers[..., 0].size, len(mesh.points))
    slabs = [(k * len(cells), low, high) for k, (low, high) in enumerate(pairwise(first_points))]
    internal = _internal_faces(cells, slabs)
    faces, boundary = [(owner, face) for owner, _, face in internal], []
    for name, patch in _patches(mesh, cells, slabs, ends).items():
        boundary.append(f"{name} {format_value(_patch_type(name) | {'nFaces': len(patch), 'startFace': len(faces)})}")
        faces += patch
    files = {
        "points": ("vectorField", [f"({x:.15g} {y:.15g} {z:.15g})" for x, y, z in layers.reshape(-1, 3).tolist()]),
        "faces": ("faceList", [f"{len(face)}({' '.join(map(str, face))})" for _, face in faces]),
        "owner": ("labelList", [str(owner) for owner, _ in faces]),
        "neighbour": ("labelList", [str(neighbour) for _, neighbour, _ in internal]),
        "boundary": ("polyBoundaryMesh", boundary),
    }
    for name, (foam_class, items) in files.items():
        write_file(case / "constant/polyMesh" / name, format_list(items), foam_class)


def _internal_faces(cells: list[Face], slabs: list[Slab]) -> list[tuple[int, int, Face]]:
    """Return (owner, neighbour, face) for each face between two cells, within a slab or between slabs, sorted."""
    owners, faces = _edge_owners(cells), []
    shared = [(cell, owners[b, a], a, b) for (a, b), cell in owners.items() if owners.get((b, a), -1) > cell]
    for first, low, high in slabs:
        faces += [(first + i, first + j, [a + low, b + low, b + high, a + high]) for i, j, a, b in shared]
    for first, _, high in slabs[:-1]:
        faces += [(i, i + len(cells), [a + high for a in cell]) for i, cell in enumerate(cells, start=first)]
    return sorted(faces)


def _patches(mesh: PlaneMesh, cells: list[Face], slabs: list[Slab], ends: tuple[str, str]) -> dict[str, Patch]:
    """Return the patch that each boundary of the plane mesh sweeps out, and those at the two ends, by name.

    Two cyclic patches must list their faces in the same order, each from the matching corner. So edges are sorted by x,
    and the faces of "periodic_upper" start one corner later.
    """
    owners, patches = _edge_owners(cells), dict[str, Patch]()
    for name, edges in mesh.boundaries.items():
        by_x = edges[np.argsort(mesh.points[edges, 0].sum(axis=1))].tolist()
        directed, patches[name] = [(a, b) if (a, b) in owners else (b, a) for a, b in by_x], []
        for (first, low, high), (a, b) in product(slabs, directed):
            face = [a + low, b + low, b + high, a + high]
            patches[name].append((first + owners[a, b], face[1:] + face[:1] if name == "periodic_upper" else face))
    first, _, high = slabs[-1]
    patches[ends[0]] = [(i, [cell[0], *cell[:0:-1]]) for i, cell in enumerate(cells)]
    patches.setdefault(ends[1], []).extend((first + i, [a + high for a in cell]) for i, cell in enumerate(cells))
    return patches


def _patch_type(name: str) -> dict[str, object]:
    """Return the entries that give a patch its OpenFOAM type, which follows from the patch's name."""
    if name in CYCLIC_PARTNERS:
        return {"type": "cyclic", "neighbourPatch": CYCLIC_PARTNERS[name]}
    default = "wall" if name.endswith(("blade", "wall")) else "patch"
    return {"type": {"sides": "empty", "symmetry": "symmetryPlane"}.get(name, default)}


def _edge_owners(cells: list[Face]) -> dict[tuple[int, int], int]:
    """Return the index of the cell on the left of each directed edge (start point, end point)."""
    return {(a, b): k for k, cell in enumerate(cells) for a, b in zip(cell, [*cell[1:], cell[0]], strict=True)}


def _reduce_bandwidth(cells: list[Face]) -> list[Face]:
    """Return the cells in reverse Cuthill-McKee order.

    OpenFOAM's smoothers are quicker if neighbours have close numbers.
    """
    owners = _edge_owners(cells)
    pairs = np.array([(cell, owners[b, a]) for (a, b), cell in owners.items() if (b, a) in owners])
    graph = coo_array((np.ones(len(pairs)), pairs.T), shape=(len(cells), len(cells))).tocsr()
    return [cells[k] for k in reverse_cuthill_mckee(graph, symmetric_mode=True)]


def write_minimal_case(case: Path) -> None:
    """Write the fewest files with which OpenFOAM's mesh utilities and ParaView open a case folder."""
    schemes = ("ddt", "grad", "div", "laplacian", "interpolation", "snGrad")
    write_file(case / "system/controlDict", {"deltaT": 1, "writeInterval": 1, "writePrecision": 12})
    write_file(case / "system/fvSchemes", {f"{name}Schemes": {} for name in schemes})
    write_file(case / "system/fvSolution", {})
    (case / "case.foam").touch()
