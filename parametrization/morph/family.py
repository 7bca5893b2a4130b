"""The family of shapes that a free-form deformation lattice can give a part, and one deformed shape.

The part is the user's surface or mesh. The lattice is a grid of nodes in a box, and each design variable displaces one
node along one axis. A face of the box is cut if some of the part lies beyond it, and the nodes on such a face stay. A
box is an array of shape (2, 3): its lower and its upper corner. Axes are numbered 0, 1 and 2.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from parametrization.checks import require
from parametrization.curves import Array
from parametrization.meshing import quadrilaterals
from parametrization.morph.cells import Elements
from parametrization.morph.deformation import Deformation
from parametrization.morph.facets import bounding_box, format_point
from parametrization.morph.lattice import TOLERANCE, Lattice, cut_faces
from parametrization.morph.measures import BoundaryMeasurer
from parametrization.morph.mesh import Block, Role
from parametrization.morph.part import SUFFIXES, Part
from parametrization.morph.planes import SlipPlane, find_planes
from parametrization.morph.roles import FLAT_ROLES, plain_roles

MARGIN = 0.1  # the default box extends beyond the measured boundaries by this fraction of their size
MAX_NODES = 30  # along one axis
MIN_PROBES = 10  # points along each axis of the grid that detects whether a surface folds


@dataclass(frozen=True)
class Layout:
    """The case file's keys for the lattice, in hashable form. For a plane part, the third axis may be left out."""

    box: tuple[tuple[float, ...], ...] | None = None
    lattice: tuple[int, ...] | None = None  # the number of nodes along each axis
    move: tuple[int, ...] | None = None  # the axes along which nodes move
    boundary: tuple[str, ...] = ()  # the boundaries that are measured, and around which the default box is placed
    hold: tuple[str, ...] = ()  # the boundaries that must not move
    symmetry: tuple[str, ...] = ()  # the boundaries that must stay in their planes
    roles: tuple[tuple[str, Role], ...] = ()  # by boundary, where they differ from `plain_roles`


def format_box(corners: Array) -> str:
    """Return a box as text, such as "(0, 0) to (4, 2)"."""
    return " to ".join(map(format_point, corners))


class ShapeFamily:
    """A part with a lattice around it. The constructor raises ValueError if the layout cannot deform the part.

    Periodic boundaries and those in `layout.hold` do not move. Symmetry and wedge boundaries stay in their planes.
    `roles` has the role of each boundary that has one. `notes` has sentences for the user on how the layout was
    understood.
    """

    def __init__(self, part: Part, layout: Layout) -> None:
        self.part, self._layout, self.notes = part, layout, list[str]()
        # A deck's reference nodes may lie anywhere.
        self._bounds = bounding_box(part.points[part.facets.ravel()] if part.format == "abaqus" else part.points)
        self.roles: dict[str, Role] = (
            plain_roles(part) | dict(layout.roles) | dict.fromkeys(layout.symmetry, "symmetry")
        )
        self._held = [name for name in part.boundaries if self.roles.get(name) == "periodic" or name in layout.hold]
        self._planes = [plane for name in part.boundaries for plane in self._slip_planes(name)]
        self.measurer = BoundaryMeasurer(part, layout.boundary, self.roles)
        self.lattice = self._build_lattice(self._choose_box())
        self.deformation = self.deformation_of(part.points)
        self._check_boundary_moves()

    def _slip_planes(self, name: str) -> list[SlipPlane]:
        """Return the planes in which a boundary must stay. Raise ValueError if it should be flat, and is not."""
        role = self.roles.get(name)
        planes = find_planes(self.part, name) if role in FLAT_ROLES else []
        if planes is None:
            advice = ". Name it in hold to keep it still" if role == "symmetry" else ""
            require(
                name in self._held, f'the boundary "{name}" is not flat, and so cannot be a plane of symmetry{advice}'
            )
        if role == "empty":  # nothing moves normal to the front and back; only a one-dimensional mesh has others
            return [plane for plane in planes or () if np.abs(plane.normal[list(self.part.axes)]).max() > 0.5]
        return planes or []

    def deformation_of(self, points: Array) -> Deformation:
        """Return how any points would follow the lattice."""
        held = np.concatenate([np.empty(0, int), *(self.part.boundaries[name].nodes for name in self._held)])
        return Deformation(points, self.lattice, self.part.points[np.unique(held)], self._planes)

    def _on_part_axes(self, values: Sequence[float], key: str) -> Array:
        """Return a key's values for the part's own axes, given values for just those or for all three."""
        axes, names = list(self.part.axes), ", ".join("xyz"[axis] for axis in self.part.axes)
        require(len(values) in (len(axes), 3), f"{key} needs {len(axes)} numbers, for {names}")
        return np.array(values)[axes] if len(values) == 3 else np.array(values)

    def _choose_box(self) -> Array:
        """Return the user's box, or else one around the measured boundaries, or else one around the whole part."""
        axes, size, outward = list(self.part.axes), np.ptp(self._bounds, axis=0), np.array([[-1], [1]])
        box = self._bounds + outward * (size == 0) * MARGIN * size.max()  # a flat part still needs a thickness
        if self._layout.box:
            require(len(self._layout.box) == 2, "box must be two corners, the lower and the upper")
            box[:, axes] = [self._on_part_axes(corner, "each corner of box") for corner in self._layout.box]
            for name, low, high in zip("xyz", *box, strict=True):
                if low >= high:
                    raise ValueError(f"box: give the lower corner first. In {name}, {low:g} is not below {high:g}")
        elif self._layout.boundary:
            measured = bounding_box(self.part.points[self.measurer.point_indices])[:, axes]
            box[:, axes] = (measured + outward * MARGIN * np.ptp(measured, axis=0).max()).clip(*box[:, axes])
        return box

    def _build_lattice(self, box: Array) -> Lattice:
        """Return the lattice in a box. By default it has two free nodes on each axis, and three on the longest."""
        axes, is_cut, counts = list(self.part.axes), cut_faces(box, self._bounds), np.ones(3, int)
        counts[axes] = 2 + is_cut.sum(axis=0)[axes]
        counts[axes[np.ptp(box[:, axes], axis=0).argmax()]] += 1
        if self._layout.lattice:
            counts[axes] = self._on_part_axes(self._layout.lattice, "lattice")
        for axis in axes:
            minimum = 3 if is_cut[:, axis].all() else 2
            if not minimum <= counts[axis] <= MAX_NODES:
                why = ": the box cuts the part there, so the points on both its faces stay" if minimum == 3 else ""
                raise ValueError(f"lattice needs from {minimum} to {MAX_NODES} points along {'xyz'[axis]}{why}")
        return Lattice(box, counts.tolist(), is_cut)

    def _check_boundary_moves(self) -> None:
        """Raise ValueError if no point of the measured boundaries can move. Add a note if some lie on a cut face."""
        axes, indices, lattice = list(self.part.axes), self.measurer.point_indices, self.lattice
        what, points = ", ".join(self._layout.boundary) or "the part's boundary", self.part.points[indices]
        box, span = format_box(lattice.box[:, axes]), format_box(bounding_box(points)[:, axes])
        local = lattice.local_coordinates(points)
        inside = local[(np.abs(local - 0.5) <= 0.5 + TOLERANCE).all(axis=1)]
        missed = f"box: from {box}, it holds no point of {what}, which spans {span}. Are the units the same?"
        require(len(inside), missed)
        on_face = (np.abs(np.stack([inside, 1 - inside], axis=1)) <= TOLERANCE) & lattice.is_cut  # (points, 2, 3)
        is_stuck, face_indices = on_face.any(axis=(1, 2)), np.argwhere(on_face.any(axis=0))
        faces = ", ".join(f"{('lower', 'upper')[side]} {'xyz'[axis]}" for side, axis in face_indices)
        stuck = f"lie on the box's {faces} face, which cuts the part and so stays. Make the box larger to move them"
        require(not is_stuck.all(), f"box: all its points of {what} {stuck}")
        key, held = "hold: it" if self._layout.hold else "periodicity", ", ".join(self._held)
        can_move = np.isin(indices, self.deformation.movable).any()
        require(can_move, f"{key} leaves no point of {what} free to move, as it holds {held}")
        if is_stuck.any():
            self.notes.append(f"{is_stuck.sum()} points of {what} {stuck}.")

    @cached_property
    def dofs(self) -> Array:
        """Return the degrees of freedom, one for each design variable, as rows of a node's (i, j, k) and an axis.

        A node that hardly moves any point has none. A node in a symmetry plane has none normal to that plane.
        """
        move = self.part.axes if self._layout.move is None else self._layout.move
        if wrong := set(move) - set(self.part.axes):
            raise ValueError(f"move: this part is plane, and cannot move along {'xyz'[wrong.pop()]}")
        is_useful = self.lattice.is_free & (self.deformation.influence() > 1e-3)
        is_free = is_useful[..., None] & np.isin(np.arange(3), move)
        for plane in self._planes:
            is_free &= ~(plane.contains(self.lattice.nodes)[..., None] & (np.abs(plane.normal) > 1 - 1e-9))
        require(is_free.any(), "no point of the lattice can move the part: give it more points, or another box")
        return np.argwhere(is_free)

    @property
    def moving_boundaries(self) -> list[str]:
        """Return the names of the boundaries that can move, without the front and back of a one-cell-deep mesh."""
        can_move = np.zeros(len(self.part.points), bool)
        can_move[self.deformation.movable] = True
        moving = [name for name, boundary in self.part.boundaries.items() if can_move[boundary.nodes].any()]
        return [name for name in moving if self.roles.get(name) != "empty"]

    def morph(self, values: Array) -> "MorphedPart":
        """Return the shape for the design variables' values, which are displacements in the order of `dofs`."""
        displacements = np.zeros(self.lattice.nodes.shape)
        displacements[tuple(self.dofs.T)] = values
        return MorphedPart(self, displacements)

    def worst_cell(self, shape: "MorphedPart") -> float:
        """Return the smallest ratio of deformed to original volume within any cell. At 0 a cell turns inside out.

        A surface has no cells, so a grid in the space around it is used. The surface cannot cross itself as long as
        that space does not fold.
        """
        if self.part.cells is not None:
            return self.part.cells.min_volume_ratio(self.part.points, shape.points)
        deformation, cells = self._probe_grid
        return cells.min_volume_ratio(deformation.points, deformation.apply(shape.displacements))

    def chain(self, derivatives: Array) -> Array:
        """Return a function's derivatives by the design variables, given those (n, 3) by the part's points."""
        return np.asarray(self.deformation.chain(derivatives)[tuple(self.dofs.T)])

    def worst_cell_gradient(self, shape: "MorphedPart") -> Array:
        """Return the derivatives of `worst_cell` by the design variables."""
        if self.part.cells is not None:
            return self.chain(self.part.cells.ratio_derivatives(self.part.points, shape.points))
        deformation, cells = self._probe_grid
        derivatives = cells.ratio_derivatives(deformation.points, deformation.apply(shape.displacements))
        return np.asarray(deformation.chain(derivatives)[tuple(self.dofs.T)])

    @cached_property
    def _probe_grid(self) -> tuple[Deformation, Elements]:
        """Return the deformation and the cells of a regular grid that fills the box within the part's bounds."""
        count, box = max(MIN_PROBES, 2 * max(self.lattice.counts)), self.lattice.box
        box = np.where(np.ptp(self._bounds, axis=0) > 0, box.clip(*self._bounds), box)
        faces = quadrilaterals(count, count) + count**2 * np.arange(count)[:, None, None]
        cells = Elements([Block("hexahedron", np.concatenate([faces[:-1], faces[1:]], axis=2).reshape(-1, 8))])
        return self.deformation_of(Lattice(box, [count] * 3, self.lattice.is_cut).nodes.reshape(-1, 3)), cells


@dataclass(frozen=True, eq=False)
class MorphedPart:
    """One deformed part. Its points are computed when they are first needed."""

    family: ShapeFamily
    displacements: Array  # of the lattice's nodes, with shape (*counts, 3)

    @cached_property
    def points(self) -> Array:
        return self.family.deformation.apply(self.displacements)

    def measures(self) -> dict[str, float]:
        """Return the geometric measures by name."""
        return self.family.measurer.measures(self.points) | {"worst_cell": self.family.worst_cell(self)}

    def measure_gradients(self) -> dict[str, Array]:
        """Return the measures' derivatives by the design variables, by name."""
        family = self.family
        gradients = {name: family.chain(by_points) for name, by_points in family.measurer.derivatives(self.points)}
        if "volume" in gradients:
            gradients["volume_ratio"] = gradients["volume"] / family.measurer.original_volume
        return gradients | {"worst_cell": family.worst_cell_gradient(self)}

    def write(self, stem: Path) -> Path:
        """Write the deformed part in its original format, to `stem` plus a suffix, and return that path."""
        path = stem.with_name(stem.name + SUFFIXES[self.family.part.format])
        self.family.part.write(self.points, path)
        return path
