"""OpenFOAM's polyMesh, of a plane mesh that is swept through layers of points."""

from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from parametrization.curves import Array
from parametrization.foam import counted, foam, write_file
from parametrization.meshing import PlaneMesh

PARTNERS = {"periodic_lower": "periodic_upper", "periodic_upper": "periodic_lower"}
Edge = tuple[int, int]
Face = list[int]


def write_plane(mesh: PlaneMesh, case: Path, depth: float) -> None:
    """One cell deep."""
    layers = np.array([np.column_stack([mesh.points, np.full(len(mesh.points), z)]) for z in (0, depth)])
    _write(mesh, _banded(_cells(mesh)), layers, ("sides", "sides"), case)


def write_swept(mesh: PlaneMesh, layers: Array, case: Path, ends: tuple[str, str] = ("inlet", "outlet")) -> None:
    """`layers` has the mesh's points at each station. Cells are numbered layer by layer, in the mesh's order."""
    _write(mesh, _cells(mesh), layers, ends, case)


def _cells(mesh: PlaneMesh) -> list[Face]:
    return [cell for block in mesh.cells.values() for cell in block.tolist()]


def _write(mesh: PlaneMesh, cells: list[Face], layers: Array, ends: tuple[str, str], case: Path) -> None:
    owners, size = _owners(cells), len(cells)
    first_points = range(0, layers[..., 0].size, len(mesh.points))
    steps = [(k * size, *pair) for k, pair in enumerate(pairwise(first_points))]
    across = [(cell, owners[b, a], a, b) for (a, b), cell in owners.items() if owners.get((b, a), -1) > cell]
    inner = [
        (at + i, at + j, [a + low, b + low, b + high, a + high]) for at, low, high in steps for i, j, a, b in across
    ]
    inner += [
        (at + i, at + i + size, [a + high for a in cell]) for at, _, high in steps[:-1] for i, cell in enumerate(cells)
    ]
    inner.sort()

    patches: dict[str, list[tuple[int, Face]]] = {}
    for name, pairs in mesh.boundaries.items():
        # Cyclic patches must list their faces in the same order, each from the matching corner.
        ordered = pairs[np.argsort(mesh.points[pairs, 0].sum(axis=1))].tolist()
        edges, turn = [(a, b) if (a, b) in owners else (b, a) for a, b in ordered], int(name == "periodic_upper")
        patches[name] = [
            (at + owners[a, b], [a + low, b + low, b + high, a + high, a + low][turn : turn + 4])
            for at, low, high in steps
            for a, b in edges
        ]
    at, _, high = steps[-1]
    patches[ends[0]] = [(i, [cell[0], *cell[:0:-1]]) for i, cell in enumerate(cells)]
    patches.setdefault(ends[1], []).extend((at + i, [a + high for a in cell]) for i, cell in enumerate(cells))

    faces, boundary = [(owner, face) for owner, _, face in inner], []
    for name, patch in patches.items():
        boundary.append(f"{name} {foam(_patch_type(name) | {'nFaces': len(patch), 'startFace': len(faces)})}")
        faces += patch
    lists = {
        "points": ("vectorField", [f"({x:.15g} {y:.15g} {z:.15g})" for x, y, z in layers.reshape(-1, 3).tolist()]),
        "faces": ("faceList", [f"{len(face)}({' '.join(map(str, face))})" for _, face in faces]),
        "owner": ("labelList", [str(owner) for owner, _ in faces]),
        "neighbour": ("labelList", [str(neighbour) for _, neighbour, _ in inner]),
        "boundary": ("polyBoundaryMesh", boundary),
    }
    for name, (foam_class, items) in lists.items():
        write_file(case / "constant/polyMesh" / name, counted(items), foam_class)


def _patch_type(name: str) -> dict[str, object]:
    if name in PARTNERS:
        return {"type": "cyclic", "neighbourPatch": PARTNERS[name]}
    usual = "wall" if name.endswith(("blade", "wall")) else "patch"
    return {"type": {"sides": "empty", "symmetry": "symmetryPlane"}.get(name, usual)}


def _owners(cells: list[Face]) -> dict[Edge, int]:
    """The cell on the left of each directed edge."""
    return {(a, b): k for k, cell in enumerate(cells) for a, b in zip(cell, [*cell[1:], cell[0]], strict=True)}


def _banded(cells: list[Face]) -> list[Face]:
    """Neighbours get near numbers, which OpenFOAM's smoothers need to be quick."""
    owners = _owners(cells)
    pairs = np.array([(cell, owners[b, a]) for (a, b), cell in owners.items() if (b, a) in owners])
    graph = coo_array((np.ones(len(pairs)), pairs.T), shape=(len(cells), len(cells))).tocsr()
    return [cells[k] for k in reverse_cuthill_mckee(graph, symmetric_mode=True)]


def write_bare_system(case: Path) -> None:
    """The least with which OpenFOAM's mesh programs and ParaView open a case."""
    schemes = ("ddt", "grad", "div", "laplacian", "interpolation", "snGrad")
    write_file(case / "system/controlDict", {"deltaT": 1, "writeInterval": 1, "writePrecision": 12})
    write_file(case / "system/fvSchemes", {f"{name}Schemes": {} for name in schemes})
    write_file(case / "system/fvSolution", {})
    (case / "case.foam").touch()
