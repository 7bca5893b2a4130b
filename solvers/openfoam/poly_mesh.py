"""A plane mesh as OpenFOAM's polyMesh, one cell deep."""

from pathlib import Path

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from parametrization.meshing import PlaneMesh
from solvers.openfoam.dictionary import foam, write_file

PARTNERS = {"periodic_lower": "periodic_upper", "periodic_upper": "periodic_lower"}
Edge = tuple[int, int]


def write_poly_mesh(mesh: PlaneMesh, case: Path, depth: float) -> None:
    cells, count = (_banded([cell for block in mesh.cells.values() for cell in block.tolist()]), len(mesh.points))
    owners = _owners(cells)
    inner = sorted((cell, owners[b, a], a, b) for (a, b), cell in owners.items() if owners.get((b, a), -1) > cell)
    faces = [[a, b, b + count, a + count] for *_, a, b in inner]
    owner, patches = [cell for cell, *_ in inner], {}
    for name, pairs in mesh.boundaries.items():
        # Cyclic patches must list their faces in the same order, each from the matching corner.
        edges = [
            (a, b) if (a, b) in owners else (b, a)
            for a, b in pairs[np.argsort(mesh.points[pairs, 0].sum(axis=1))].tolist()
        ]
        kind = (
            {"type": "cyclic", "neighbourPatch": PARTNERS[name]}
            if name in PARTNERS
            else {"type": "wall" if name.endswith(("blade", "wall")) else "patch"}
        )
        patches[name] = kind | {"nFaces": str(len(edges)), "startFace": str(len(faces))}
        faces += [
            [b, b + count, a + count, a] if name == "periodic_upper" else [a, b, b + count, a + count] for a, b in edges
        ]
        owner += [owners[edge] for edge in edges]
    patches["sides"] = {"type": "empty", "nFaces": str(2 * len(cells)), "startFace": str(len(faces))}
    faces += [cell[::-1] for cell in cells] + [[node + count for node in cell] for cell in cells]
    lists = {
        "points": ("vectorField", [foam((x, y, z)) for z in (0.0, depth) for x, y in mesh.points.tolist()]),
        "faces": ("faceList", [f"{len(face)}({' '.join(map(str, face))})" for face in faces]),
        "owner": ("labelList", [str(cell) for cell in [*owner, *range(len(cells)), *range(len(cells))]]),
        "neighbour": ("labelList", [str(row[1]) for row in inner]),
        "boundary": ("polyBoundaryMesh", [f"{name} {foam(patch)}" for name, patch in patches.items()]),
    }
    for name, (foam_class, items) in lists.items():
        write_file(case / "constant/polyMesh" / name, f"{len(items)}\n(\n" + "\n".join(items) + "\n)\n", foam_class)


def _owners(cells: list[list[int]]) -> dict[Edge, int]:
    """The cell on the left of each directed edge."""
    return {(a, b): k for k, cell in enumerate(cells) for a, b in zip(cell, [*cell[1:], cell[0]], strict=True)}


def _banded(cells: list[list[int]]) -> list[list[int]]:
    """Neighbours get near numbers, which OpenFOAM's smoothers need to be quick."""
    owners = _owners(cells)
    pairs = np.array([(cell, owners[b, a]) for (a, b), cell in owners.items() if (b, a) in owners])
    graph = coo_array((np.ones(len(pairs)), pairs.T), shape=(len(cells), len(cells))).tocsr()
    return [cells[k] for k in reverse_cuthill_mckee(graph, symmetric_mode=True)]
