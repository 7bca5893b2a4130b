"""The family of shapes that a lattice and modes can give a part, and one deformed shape.

The part is the user's surface or mesh. `values` are those of the design variables: first the modes', and then the
lattice's. `layout.py` defines a box and its cut faces.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from parametrization.checks import require
from parametrization.curves import Array
from parametrization.meshing import quadrilaterals
from parametrization.morph.cells import Elements
from parametrization.morph.deformation import Control, Deformation, FreePoints, Restraints
from parametrization.morph.facets import bounding_box, format_box
from parametrization.morph.holding import hold_function
from parametrization.morph.lattice import TOLERANCE, Lattice
from parametrization.morph.lattice_variables import LatticeVariables
from parametrization.morph.layout import Layout, build_lattice, choose_box
from parametrization.morph.local_measures import LocalMeasures
from parametrization.morph.measures import BoundaryMeasurer, measured_mask
from parametrization.morph.mesh import Block, Role
from parametrization.morph.modes import Modes
from parametrization.morph.part import SUFFIXES, Part
from parametrization.morph.planes import SlipPlane, find_planes
from parametrization.morph.roles import FLAT_ROLES, plain_roles
from parametrization.morph.symmetry_search import find_symmetry

MIN_PROBES = 10  # points along each axis of the grid that detects whether a surface folds


class ShapeFamily:
    """A part with its design variables. The constructor raises ValueError if the layout cannot deform the part.

    Periodic boundaries and those in `layout.hold` do not move. Symmetry and wedge boundaries stay in their planes.
    `roles` has the role of each boundary that has one. `notes` has sentences for the user on how the layout was
    understood. `bodies` are what the part must clear, by name.
    """

    def __init__(self, part: Part, layout: Layout, bodies: Mapping[str, Part]) -> None:
        self.part, self._layout, self.notes = part, layout, list[str]()
        self.roles: dict[str, Role] = (
            plain_roles(part) | dict(layout.roles) | dict.fromkeys(layout.symmetry, "symmetry")
        )
        self._held = [name for name in part.boundaries if self.roles.get(name) == "periodic" or name in layout.hold]
        planes = [plane for name in part.boundaries for plane in self._slip_planes(name)]
        facets = part.facets[measured_mask(part, layout.boundary, self.roles)]
        measured = part.points[np.unique(facets)]
        self.box = choose_box(part, layout, measured)
        self.symmetry = find_symmetry(part, layout, facets, self.box, planes)
        rims = [end for end in self.symmetry.halves.values() if not any(map(end.coincides_with, planes))]
        self.measurer = BoundaryMeasurer(part, layout.boundary, self.roles, rims)
        self.lattice = build_lattice(part, layout, self.box, self.symmetry)
        hold_factors = hold_function(part, self._held, self.lattice, self.symmetry)
        self._restraints = Restraints(self.lattice, self.symmetry, hold_factors, [*planes, *rims])
        free = FreePoints(part.points, self._restraints)
        self._check_boundary_moves(free.movable)
        self.modes = Modes(layout.modes, part, measured, self.lattice, self.symmetry)
        self.lattice_variables = LatticeVariables(part, free, layout.move) if layout.has_lattice else None
        controls = [each for each in (self.modes, self.lattice_variables) if each and each.names]
        self._controls = [(control, self._restraining_planes(control)) for control in controls]
        self.names = [name for control in controls for name in control.names]
        self.deformation = Deformation(free, self._controls)
        self.local_measures = LocalMeasures(part, self.measurer, layout.gauges, bodies)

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

    def _restraining_planes(self, control: Control) -> list[SlipPlane]:
        """Return the planes toward which a control is restrained. Stored runs rely on all, for a plain lattice."""
        is_plain = control is self.lattice_variables and not self.symmetry
        return [plane for plane in self._restraints.planes if is_plain or not self._restraints.is_kept(plane, control)]

    def deformation_of(self, points: Array) -> Deformation:
        """Return how any points would follow the variables."""
        return Deformation(FreePoints(points, self._restraints), self._controls)

    def _check_boundary_moves(self, movable: Array) -> None:
        """Raise ValueError if no point of the measured boundaries can move. Add a note if some lie on a cut face."""
        axes, indices, lattice = list(self.part.axes), self.measurer.point_indices, self.lattice
        what, points = ", ".join(self._layout.boundary) or "the part's boundary", self.part.points[indices]
        box, span = format_box(self.box[:, axes]), format_box(bounding_box(points)[:, axes])
        local = lattice.local_coordinates(self.symmetry.reduce(points))
        inside = local[(np.abs(local - 0.5) <= 0.5 + TOLERANCE).all(axis=1)]
        missed = f"box: from {box}, it holds no point of {what}, which spans {span}. Are the units the same?"
        require(len(inside), missed)
        on_face = (np.abs(np.stack([inside, 1 - inside], axis=1)) <= TOLERANCE) & lattice.is_cut  # (points, 2, 3)
        is_stuck, face_indices = on_face.any(axis=(1, 2)), np.argwhere(on_face.any(axis=0))
        faces = ", ".join(f"{('lower', 'upper')[side]} {'xyz'[axis]}" for side, axis in face_indices)
        stuck = f"lie on the box's {faces} face, which cuts the part and so stays. Make the box larger to move them"
        require(not is_stuck.all(), f"box: all its points of {what} {stuck}")
        key, held = "hold: it" if self._layout.hold else "periodicity", ", ".join(self._held)
        can_move = np.isin(indices, movable).any()
        require(can_move, f"{key} leaves no point of {what} free to move, as it holds {held}")
        if is_stuck.any():
            self.notes.append(f"{is_stuck.sum()} points of {what} {stuck}.")

    @property
    def moving_boundaries(self) -> list[str]:
        """Return the names of the boundaries that can move, without the front and back of a one-cell-deep mesh."""
        can_move = np.zeros(len(self.part.points), bool)
        can_move[self.deformation.movable] = True
        moving = [name for name, boundary in self.part.boundaries.items() if can_move[boundary.nodes].any()]
        return [name for name in moving if self.roles.get(name) != "empty"]

    def morph(self, values: Array) -> "MorphedPart":
        return MorphedPart(self, values)

    def worst_cell(self, shape: "MorphedPart") -> float:
        """Return the smallest ratio of deformed to original volume within any cell. At 0 a cell turns inside out.

        A surface has no cells, so a grid in the space around it is used. The surface cannot cross itself as long as
        that space does not fold.
        """
        if self.part.cells is not None:
            return self.part.cells.min_volume_ratio(self.part.points, shape.points)
        deformation, cells = self._probe_grid
        return cells.min_volume_ratio(deformation.points, deformation.apply(shape.values))

    def worst_cell_gradient(self, shape: "MorphedPart") -> Array:
        """Return the derivatives of `worst_cell` by the design variables."""
        if self.part.cells is not None:
            return shape.chain(self.part.cells.ratio_derivatives(self.part.points, shape.points))
        deformation, cells = self._probe_grid
        derivatives = cells.ratio_derivatives(deformation.points, deformation.apply(shape.values))
        return deformation.chain(shape.values, derivatives)

    @cached_property
    def _probe_grid(self) -> tuple[Deformation, Elements]:
        """Return the deformation and the cells of a regular grid that fills the box within the part's bounds."""
        count = max(MIN_PROBES, 2 * max(self.lattice.counts), *(2 * mode.stations + 1 for mode in self._layout.modes))
        box = np.where(np.ptp(self.part.bounds, axis=0) > 0, self.box.clip(*self.part.bounds), self.box)
        faces = quadrilaterals(count, count) + count**2 * np.arange(count)[:, None, None]
        cells = Elements([Block("hexahedron", np.concatenate([faces[:-1], faces[1:]], axis=2).reshape(-1, 8))])
        nodes = Lattice(box, [count] * 3, self.lattice.is_cut).nodes.reshape(-1, 3)
        if axes := self.symmetry.radial_axes:  # a thin wedge stands for all, and has no corners beyond the lattice
            nodes = Lattice(self.lattice.box, [count] * 3, self.lattice.is_cut).nodes.reshape(-1, 3)
            radii, shares = nodes[:, axes[0]] - self.symmetry.centre[axes[0]], self.lattice.local_coordinates(nodes)
            nodes[:, axes[1]] = self.symmetry.centre[axes[1]] + 1e-2 * radii * shares[:, axes[1]]
        return self.deformation_of(nodes), cells


@dataclass(frozen=True, eq=False)
class MorphedPart:
    """One deformed part. Its points are computed when they are first needed."""

    family: ShapeFamily
    values: Array

    @cached_property
    def points(self) -> Array:
        return self.family.deformation.apply(self.values)

    def chain(self, derivatives: Array) -> Array:
        """Return a function's derivatives by the design variables, given those (n, 3) by the part's points."""
        return self.family.deformation.chain(self.values, derivatives)

    def measures(self) -> dict[str, float]:
        """Return the geometric measures by name."""
        family, points = self.family, self.points
        return (
            family.measurer.measures(points)
            | family.local_measures.measures(points)
            | {"worst_cell": family.worst_cell(self)}
        )

    def measure_gradients(self) -> dict[str, Array]:
        """Return the measures' derivatives by the design variables, by name."""
        family = self.family
        sources = family.measurer.derivatives(self.points), family.local_measures.derivatives(self.points)
        gradients = {name: self.chain(by_points) for source in sources for name, by_points in source}
        if "volume" in gradients:
            gradients["volume_ratio"] = gradients["volume"] / family.measurer.original_volume
        return gradients | {"worst_cell": family.worst_cell_gradient(self)}

    def move(self, points: Array) -> Array:
        """Return where any points go."""
        return self.family.deformation_of(points).apply(self.values)

    def write(self, stem: Path, format: str = "") -> Path:
        """Write the deformed part to `stem` plus a suffix, and return that path. Only a CAD solid has two formats."""
        part = self.family.part
        format = format if part.cad and format == "stl" else part.format
        path = stem.with_name(stem.name + SUFFIXES[format])
        if part.cad and format == "step":
            part.cad.write(self.move if self.values.any() else None, path)
        else:
            part.write(self.points, path)
        return path
