"""A part: the user's surface or volume mesh, reduced to what is needed to move and to measure its points."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from parametrization.checks import require
from parametrization.curves import Array
from parametrization.morph.cells import Elements, Polyhedra
from parametrization.morph.elements import corners_of, skin_faces
from parametrization.morph.facets import bounding_box, face_keys, fan
from parametrization.morph.mesh import DIMENSIONS, Block, Cad, Mesh, Role, Writer
from parametrization.morph.tessellation import Tessellation, tessellate

SUFFIXES = {
    "stl": ".stl",
    "obj": ".obj",
    "su2": ".su2",
    "gmsh": ".msh",
    "abaqus": ".inp",
    "openfoam": "-openfoam",
    "step": ".step",
}
UNNAMED = "unnamed"  # the boundary of the faces that are in no other
LINKED = "$Periodic"  # the boundary of all that the file ties together by periodicity
ROUND_OFF = 1e-6  # a mesh is plane if z varies by less than this fraction of its coordinates


@dataclass(frozen=True, eq=False)
class Boundary:
    """A named set of faces, or only of nodes. Boundaries may overlap."""

    facets: Array  # indices into the part's facets, in ascending order
    nodes: Array  # indices of all its points, also of those between the corners


@dataclass(frozen=True, eq=False)
class Part:
    """A surface or a mesh that was read from a file, with its named boundaries.

    Attributes
    ----------
    faces : list of Block
        First the skin, and then any named faces within the mesh. The skin of a mesh faces out. All of a surface is
        skin, and faces whichever way the file has it.
    skin_count : int
        How many of `facets` are of the skin.
    """

    format: str  # a key of SUFFIXES
    points: Array  # (n, 3), even for a plane mesh
    faces: list[Block]
    skin_count: int
    boundaries: dict[str, Boundary]
    write: Writer
    cells: Elements | Polyhedra | None = None  # a surface has none
    axes: tuple[int, ...] = (0, 1, 2)  # only two if the mesh is plane or one cell deep
    roles: dict[str, Role] = field(default_factory=dict)  # those that the file states
    point_of_record: Array | None = None  # as in `Mesh`
    cad: Cad | None = None  # for a STEP file, whose `write` gives STL
    notes: Sequence[str] = ()  # sentences for the user on how the file was read

    @cached_property
    def facets(self) -> Array:
        """Return the facets between the faces' corners, face after face."""
        return np.vstack([_facets_of(block) for block in self.faces])

    @cached_property
    def tessellation(self) -> Tessellation:
        return tessellate(self.faces, len(self.points))

    @cached_property
    def bounds(self) -> Array:
        """Return the box around the part, without a deck's reference nodes, which may lie anywhere."""
        return bounding_box(self.points[self.facets.ravel()] if self.format == "abaqus" else self.points)

    def on_axes(self, values: Sequence[float], key: str) -> Array:
        """Return a key's values for the part's own axes, given values for just those or for all three."""
        names = ", ".join("xyz"[axis] for axis in self.axes)
        require(len(values) in (len(self.axes), 3), f"{key} needs {len(self.axes)} numbers, for {names}")
        return np.array(values)[list(self.axes)] if len(values) == 3 else np.array(values)

    def position(self, values: Sequence[float], key: str) -> Array:
        """Return the point that a key gives. For a plane part it lies midway through the part's depth."""
        point = self.bounds.mean(axis=0)
        point[list(self.axes)] = self.on_axes(values, key)
        return np.asarray(point)

    def check_axes(self, axes: Iterable[int], key: str) -> None:
        """Raise ValueError if a key names the axis that a plane part lacks."""
        if wrong := set(axes) - set(self.axes):
            raise ValueError(f"{key}: this part is plane, and cannot move along {'xyz'[wrong.pop()]}")

    @property
    def skin(self) -> Array:
        """Return whether each facet is of the skin."""
        return np.arange(len(self.facets)) < self.skin_count

    def mask(self, names: Iterable[str]) -> Array:
        """Return whether each facet is in one of the named boundaries."""
        is_named = np.zeros(len(self.facets), bool)
        for name in names:
            is_named[self.boundaries[name].facets] = True
        return is_named

    def at_points(self, rows: Array) -> Array:
        """Return the vectors (n, 3) at the points, given a row for each point of the file. Raise ValueError if wrong.

        Where the file repeats a point, as an STL file does, its rows are added.
        """
        records = np.arange(len(self.points)) if self.point_of_record is None else self.point_of_record
        require(len(rows) == len(records), f"it has {len(rows)} rows, and the shape's file has {len(records)} points")
        axes = range(3) if rows.shape[1] == 3 else self.axes
        require(rows.shape[1] == len(axes), f"it has {rows.shape[1]} columns, and needs one for each of x, y and z")
        vectors = np.zeros(self.points.shape)
        for axis, column in zip(axes, rows.T, strict=True):
            vectors[:, axis] = np.bincount(records, column, len(vectors))
        return vectors


def check_indices(indices: Array, count: int) -> None:
    """Raise ValueError unless all indices refer to one of `count` points."""
    if indices.size and not 0 <= indices.min() <= indices.max() < count:
        raise ValueError(f"an element names a point that is not among its {count}")


def part_from_mesh(format: str, mesh: Mesh, round_off: float = ROUND_OFF) -> Part:
    """Return the part for a mesh of standard elements.

    Triangles and quadrilaterals are a plane mesh if they lie at one z and are no shells. Otherwise they are a surface.
    """
    points = np.pad(mesh.points, ((0, 0), (0, 3 - mesh.points.shape[1])))
    cells = [block for block in mesh.cells if len(block.nodes) and DIMENSIONS[block.kind] >= 2]
    require(cells, "it has only lines or points, and no cells or faces to morph")
    groups = mesh.groups | ({LINKED: mesh.periodic} if mesh.periodic else {})
    for block in [*cells, *(block for blocks in groups.values() for block in blocks)]:
        check_indices(block.nodes, len(points))
    roles: dict[str, Role] = dict.fromkeys(mesh.symmetry, "symmetry")
    roles |= {LINKED: "periodic"} if mesh.periodic else {}
    dimension, records = DIMENSIONS[cells[0].kind], mesh.point_of_record
    if dimension == 2 and (mesh.is_shell or not _is_level(points, cells, round_off)):
        faces, skin_count, boundaries = _name_faces(cells, groups, len(points))
        return Part(format, points, faces, skin_count, boundaries, mesh.write, roles=roles, point_of_record=records)
    groups.pop(UNNAMED, None)  # it may hold faces within the mesh, which are no boundary
    faces, skin_count, boundaries = _name_faces(list(skin_faces(points, cells)), groups, len(points))
    axes = (0, 1, 2)[:dimension]
    return Part(format, points, faces, skin_count, boundaries, mesh.write, Elements(cells), axes, roles, records)


def _is_level(points: Array, cells: Sequence[Block], round_off: float) -> bool:
    """Return whether all the cells' nodes have the same z."""
    used = points[np.concatenate([block.nodes.ravel() for block in cells])]
    return bool(np.ptp(used[:, 2]) <= round_off * max(np.ptp(used[:, :2], axis=0).max(), abs(used[0, 2])))


def _facets_of(block: Block) -> Array:
    """Return the facets of a block of faces, face after face."""
    pattern = fan(corners_of(block).shape[1])
    return np.ascontiguousarray(block.nodes[:, pattern].reshape(-1, pattern.shape[1]), np.int32)


def _name_faces(
    skin: Sequence[Block], groups: Mapping[str, list[Block]], point_count: int
) -> tuple[list[Block], int, dict[str, Boundary]]:
    """Return a part's `faces`, `skin_count` and `boundaries`. A face that is given several times is kept once."""
    dimension = DIMENSIONS[skin[0].kind]
    named = [block for blocks in groups.values() for block in blocks if DIMENSIONS[block.kind] == dimension]
    index = _FaceIndex([*skin, *named], point_count)
    skin_count = sum(len(_facets_of(block)) for block in index.blocks[: len(skin)])
    boundaries = {name: index.boundary(blocks, dimension, skin_count) for name, blocks in groups.items()}
    boundaries = {name: boundary for name, boundary in boundaries.items() if len(boundary.nodes)}
    is_left = np.ones(skin_count, bool)
    for name in boundaries.keys() - {LINKED, UNNAMED}:
        is_left[boundaries[name].facets[boundaries[name].facets < skin_count]] = False
    if is_left.any():
        boundaries[UNNAMED] = index.boundary_of(np.unique(index.face_of[:skin_count][is_left]), [])
    return [block for block in index.blocks if len(block.nodes)], skin_count, boundaries


class _FaceIndex:
    """The distinct faces among some blocks, numbered in their order, which can be looked up by their corners."""

    def __init__(self, blocks: Sequence[Block], point_count: int) -> None:
        keys = np.concatenate([face_keys(corners_of(block)) for block in blocks])
        self._keys, first = np.unique(keys, return_index=True)
        is_first = np.zeros(len(keys), bool)
        is_first[first] = True
        self._face_of_key, self._point_count = (np.cumsum(is_first) - 1)[first], point_count
        masks = np.split(is_first, np.cumsum([len(block.nodes) for block in blocks])[:-1])
        self.blocks = [Block(b.kind, b.nodes[mask], b.order) for b, mask in zip(blocks, masks, strict=True)]
        self._starts = np.cumsum([0, *(len(block.nodes) for block in self.blocks)])
        per_face = np.repeat([len(fan(corners_of(block).shape[1])) for block in self.blocks], np.diff(self._starts))
        self.face_of = np.arange(len(first)).repeat(per_face)  # for each facet

    def boundary(self, group: Sequence[Block], dimension: int, skin_count: int) -> Boundary:
        """Return the boundary for a group of elements. A set of nodes has the skin's faces between those nodes."""
        faces = [np.empty(0, int)]
        for block in (block for block in group if DIMENSIONS[block.kind] == dimension):
            faces.append(self._face_of_key[np.searchsorted(self._keys, face_keys(corners_of(block)))])
        if group and all(block.kind == "vertex" for block in group):
            is_member = self._node_mask([block.nodes for block in group])
            is_covered = np.concatenate([is_member[corners_of(block)].all(axis=1) for block in self.blocks])
            faces.append(np.flatnonzero(is_covered[: self.face_of[skin_count - 1] + 1]))
        return self.boundary_of(np.concatenate(faces), [b.nodes for b in group if DIMENSIONS[b.kind] <= dimension])

    def boundary_of(self, faces: Array, further_nodes: Sequence[Array]) -> Boundary:
        """Return the boundary of the faces with these numbers, and of further nodes."""
        is_chosen = np.zeros(self._starts[-1], bool)
        is_chosen[faces] = True
        masks = np.split(is_chosen, self._starts[1:-1])
        nodes = [block.nodes[mask] for block, mask in zip(self.blocks, masks, strict=True)]
        return Boundary(
            np.flatnonzero(is_chosen[self.face_of]), np.flatnonzero(self._node_mask([*nodes, *further_nodes]))
        )

    def _node_mask(self, nodes: Sequence[Array]) -> Array:
        is_member = np.zeros(self._point_count, bool)
        for indices in nodes:
            is_member[indices] = True
        return is_member
