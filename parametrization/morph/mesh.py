"""A mesh of standard elements, as a reader finds it in a file.

Nodes are numbered from 0. An element lists its nodes in Gmsh's order: first the corners, then the nodes along each of
its edges in turn, and then any others.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, Protocol

from parametrization.curves import Array

Kind = Literal["vertex", "line", "triangle", "quad", "polygon", "tetra", "pyramid", "wedge", "hexahedron"]
Role = Literal["empty", "wedge", "symmetry", "periodic"]  # named after OpenFOAM's patch types
Writer = Callable[[Array, Path], None]  # writes a copy of the original file to a path, with new coordinates

DIMENSIONS: dict[Kind, int] = {
    "vertex": 0, "line": 1, "triangle": 2, "quad": 2, "polygon": 2,
    "tetra": 3, "pyramid": 3, "wedge": 3, "hexahedron": 3,
}  # fmt: skip


class CadError(ValueError):
    """A morphed CAD solid cannot be written as a valid one."""


class Cad(Protocol):
    """The CAD solids that a surface stands for."""

    millimetres: float  # in the file's unit

    def write(self, move: Callable[[Array], Array] | None, path: Path) -> None:
        """Write the solids, moved by a function of points if one is given."""


@dataclass(frozen=True, eq=False)
class Block:
    """Elements of one kind and one order. An edge of order p has p - 1 nodes between its corners."""

    kind: Kind
    nodes: Array  # (elements, nodes of each)
    order: int = 1


@dataclass(frozen=True, eq=False)
class Mesh:
    """The content of a mesh file.

    Attributes
    ----------
    points : array
        The coordinates of all nodes, with shape (n, 3), or (n, 2) if the file has no more.
    cells : list of Block
        The elements of the highest dimension, each once.
    groups : dict of str to list of Block
        The named sets of faces, edges or single nodes. An element may be in several, and may face either way. In a
        mesh of triangles and quadrilaterals, the named sets of those are here too.
    write : callable
        Writes the file with new points.
    periodic : list of Block
        The elements that the file ties to others by periodicity, from both sides, whether or not they are named.
    symmetry : list of str
        The names of the groups that the file holds as planes of symmetry.
    is_shell : bool
        Whether triangles and quadrilaterals are a surface in space, even if they lie in one plane.
    point_of_record : array or None
        For each point as the file lists it, its index in `points`. It is None if the two are the same.
    """

    points: Array
    cells: list[Block]
    groups: dict[str, list[Block]]
    write: Writer
    periodic: list[Block] = field(default_factory=list)
    symmetry: list[str] = field(default_factory=list)
    is_shell: bool = False
    point_of_record: Array | None = None
