"""A surface or a mesh, as far as moving its points needs to know it."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np
from scipy.sparse import csr_array

from parametrization.curves import Array
from parametrization.morph.cells import Cells, Elements

Role = Literal["empty", "wedge", "symmetry", "periodic"]
_NAMED: dict[str, Role] = {"sym": "symmetry", "symm": "symmetry", "symmetry": "symmetry", "periodic": "periodic"}
SUFFIXES = {"stl": ".stl", "obj": ".obj", "su2": ".su2", "gmsh": ".msh", "openfoam": "-openfoam"}


@dataclass(frozen=True, eq=False)
class Part:
    format: str
    points: Array  # with three columns, even in a plane
    boundaries: dict[str, Array]  # triangles that face out of it; or edges, anticlockwise around a plane mesh
    write: Callable[[Array, Path], None]  # the same file, with these points
    cells: Cells | None = None  # a surface has none
    axes: tuple[int, ...] = (0, 1, 2)  # two, of a mesh that is plane or one cell deep
    roles: dict[str, Role] = field(default_factory=dict)

    def facets(self, names: Iterable[str]) -> Array:
        return np.vstack([self.boundaries[name] for name in names])

    def role(self, name: str) -> Role | None:
        """Where the format does not say, a name may."""
        words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+", name) if len(self.boundaries) > 1 else []
        return self.roles.get(name) or next(filter(None, (_NAMED.get(word.lower()) for word in words)), None)


def meshed_part(
    format: str,
    points: Array,
    cells: dict[str, Array],
    faces: dict[str, list[Array]],
    write: Callable[[Array, Path], None],
) -> Part:
    """From elements by kind, and from each boundary's lines or polygons, which may face either way."""
    is_plane = not set(cells) - {"triangle", "quad"}
    points = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
    for block in [*cells.values(), *(block for blocks in faces.values() for block in blocks)]:
        require_points(block, len(points))
    facets = {name: np.vstack([fanned(block) for block in blocks]) for name, blocks in faces.items() if blocks}
    if not cells or not facets:
        raise ValueError("it names no boundary" if cells else "it has no cells")
    boundaries = {name: _outward(points, cells, own) for name, own in facets.items()}
    return Part(format, points, boundaries, write, Elements(cells), (0, 1) if is_plane else (0, 1, 2))


def require_points(numbers: Array, count: int) -> None:
    if numbers.size and not 0 <= numbers.min() <= numbers.max() < count:
        raise ValueError(f"an element names a point that is not among its {count}")


def fanned(polygons: Array) -> Array:
    corners = polygons.shape[1]
    return np.vstack([polygons[:, [0, k, k + 1]] for k in range(1, corners - 1)]) if corners > 2 else polygons


def area_vectors(points: Array, facets: Array) -> Array:
    first = points[facets[:, 1]] - points[facets[:, 0]]
    second = (points[facets[:, 2]] - points[facets[:, 0]]) / 2 if facets.shape[1] > 2 else (0, 0, 1)
    return np.cross(first, second)


def _outward(points: Array, cells: dict[str, Array], facets: Array) -> Array:
    def incidence(rows: Array) -> csr_array:
        starts = np.arange(len(rows) + 1) * rows.shape[1]
        return csr_array((np.ones(rows.size, np.int8), rows.ravel(), starts), shape=(len(rows), len(points)))

    is_on, inner = np.zeros(len(points), bool), points[facets[:, 0]].copy()
    is_on[facets] = True
    for block in cells.values():
        near = block[is_on[block].sum(axis=1) >= facets.shape[1]]
        shared = (incidence(facets) @ incidence(near).T).tocoo()
        is_owner = shared.data == facets.shape[1]
        inner[shared.row[is_owner]] = points[near[shared.col[is_owner]]].mean(axis=1)
    faces_in = np.einsum("fk,fk->f", area_vectors(points, facets), inner - points[facets[:, 0]]) > 0
    return np.where(faces_in[:, None], facets[:, ::-1], facets)
