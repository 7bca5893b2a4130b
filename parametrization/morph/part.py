"""A part: the user's surface or volume mesh, reduced to what is needed to move its points.

A facet is a row of point indices on a boundary. It is a triangle whose normal points out of the part or, in a plane
mesh, an edge that runs anticlockwise around the mesh. A boundary's role says how it restricts the deformation, and is
named after OpenFOAM's patch types.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np
from scipy.sparse import csr_array

from parametrization.checks import require
from parametrization.curves import Array
from parametrization.morph.cells import Elements, Polyhedra

Role = Literal["empty", "wedge", "symmetry", "periodic"]
Writer = Callable[[Array, Path], None]  # writes a copy of the original file to a path, with new coordinates
_ROLE_WORDS: dict[str, Role] = {"sym": "symmetry", "symm": "symmetry", "symmetry": "symmetry", "periodic": "periodic"}
SUFFIXES = {"stl": ".stl", "obj": ".obj", "su2": ".su2", "gmsh": ".msh", "openfoam": "-openfoam"}


@dataclass(frozen=True, eq=False)
class Part:
    """A surface or a mesh that was read from a file, with its named boundaries."""

    format: str  # a key of SUFFIXES
    points: Array  # (n, 3), even for a plane mesh
    boundaries: dict[str, Array]  # the facets of each boundary
    write: Writer
    cells: Elements | Polyhedra | None = None  # a surface has none
    axes: tuple[int, ...] = (0, 1, 2)  # only two if the mesh is plane or one cell deep
    roles: dict[str, Role] = field(default_factory=dict)  # those that the file states

    def facets(self, names: Iterable[str]) -> Array:
        """Return the facets of the named boundaries in one array."""
        return np.vstack([self.boundaries[name] for name in names])

    def role(self, name: str) -> Role | None:
        """Return a boundary's role as the file states it, or else as a word in its name suggests ("symPlane").

        The name of a part's only boundary suggests nothing.
        """
        words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+", name) if len(self.boundaries) > 1 else []
        suggested = (_ROLE_WORDS[word] for word in map(str.lower, words) if word in _ROLE_WORDS)
        return self.roles.get(name) or next(suggested, None)


def part_from_mesh(
    format: str, points: Array, cells: dict[str, Array], faces: dict[str, list[Array]], write: Writer
) -> Part:
    """Return the part for a mesh of standard elements.

    `cells` has the elements by kind. `faces` has each boundary's blocks of lines or polygons, which may face either
    way.
    """
    is_plane = not set(cells) - {"triangle", "quad"}
    points = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
    for block in [*cells.values(), *(block for blocks in faces.values() for block in blocks)]:
        check_indices(block, len(points))
    facets = {name: np.vstack([triangulate(block) for block in blocks]) for name, blocks in faces.items() if blocks}
    require(cells, "it has no cells")
    require(facets, "it names no boundary")
    boundaries = {name: _orient_outward(points, cells, rows) for name, rows in facets.items()}
    return Part(format, points, boundaries, write, Elements(cells), (0, 1) if is_plane else (0, 1, 2))


def check_indices(indices: Array, count: int) -> None:
    """Raise ValueError unless all indices refer to one of `count` points."""
    if indices.size and not 0 <= indices.min() <= indices.max() < count:
        raise ValueError(f"an element names a point that is not among its {count}")


def bounding_box(points: Array) -> Array:
    """Return the lower and the upper corner of the smallest axis-aligned box around points of shape (n, d)."""
    return np.array([points.min(axis=0), points.max(axis=0)])


def triangulate(polygons: Array) -> Array:
    """Return polygons of shape (n, corners) as fans of triangles. Edges are returned unchanged."""
    corners = polygons.shape[1]
    return np.vstack([polygons[:, [0, k, k + 1]] for k in range(1, corners - 1)]) if corners > 2 else polygons


def area_vectors(points: Array, facets: Array) -> Array:
    """Return each facet's normal multiplied by its area. An edge counts as a strip of unit depth along z."""
    first = points[facets[:, 1]] - points[facets[:, 0]]
    second = (points[facets[:, 2]] - points[facets[:, 0]]) / 2 if facets.shape[1] > 2 else (0, 0, 1)
    return np.cross(first, second)


def unit_normals(points: Array, facets: Array) -> Array:
    """Return each facet's unit normal, or zero for a facet without area."""
    areas = area_vectors(points, facets)
    return np.asarray(areas / np.linalg.norm(areas, axis=1, keepdims=True).clip(1e-300))


def _orient_outward(points: Array, cells: dict[str, Array], facets: Array) -> Array:
    """Return the facets, each reversed if its normal points toward the centre of the cell that it belongs to."""

    def incidence(rows: Array) -> csr_array:
        starts = np.arange(len(rows) + 1) * rows.shape[1]
        return csr_array((np.ones(rows.size, np.int8), rows.ravel(), starts), shape=(len(rows), len(points)))

    is_on_boundary, centres = np.zeros(len(points), bool), points[facets[:, 0]].copy()
    is_on_boundary[facets] = True
    for block in cells.values():
        candidates = block[is_on_boundary[block].sum(axis=1) >= facets.shape[1]]
        shared = (incidence(facets) @ incidence(candidates).T).tocoo()
        is_owner = shared.data == facets.shape[1]
        centres[shared.row[is_owner]] = points[candidates[shared.col[is_owner]]].mean(axis=1)
    faces_in = np.einsum("fk,fk->f", area_vectors(points, facets), centres - points[facets[:, 0]]) > 0
    return np.where(faces_in[:, None], facets[:, ::-1], facets)
