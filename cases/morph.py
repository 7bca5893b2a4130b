"""The `[geometry]` of kind "morph": the user's own surface or mesh, reshaped by free-form deformation.

The part is the surface or mesh in the user's file. A lattice of nodes is placed in a box around it, and each design
variable displaces one node along one axis. For example, `dy_2_1_3` moves node (2, 1, 3) along y.

`home` is the case file's folder, from which a relative path starts.
"""

import re
import shutil
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from cases.morph_picture import draw_morphs, draw_sensitivity
from designopt import InputError, SolverError, Variable
from designopt.plugins import Design, Geometry
from designopt.toolkit import Figure, errors_at, join_names, require, suggest
from parametrization.curves import Array
from parametrization.morph.facets import bounding_box
from parametrization.morph.family import Layout, MorphedPart, ShapeFamily, format_box
from parametrization.morph.files import copy_part, file_digest, format_of, locate_part, read_part
from parametrization.morph.measures import BoundaryMeasurer
from parametrization.morph.mesh import Role
from parametrization.morph.part import ROUND_OFF, Part
from parametrization.morph.roles import further_roles, plain_roles
from parametrization.poly_mesh import write_minimal_case

MIN_WORST_CELL = 0.1  # by default, no part of a cell may shrink below this fraction of its volume
SOLID_MEASURES = ("volume", "volume_ratio", "least_thickness")  # only a closed part has these
FOUND_KEYS = ("digest", "roles", "flattened")  # the keys that `prepare` sets, and a run stores
NAME_KEYS = ("boundary", "hold", "symmetry")  # the keys that name boundaries
ROLE_NOTES = {
    "symmetry": "Kept flat, for symmetry",
    "wedge": "Kept flat, as the sides of a wedge",
    "empty": "Kept flat, as the front and back",
    "periodic": "Held still, as periodic",
}


@dataclass(kw_only=True)
class MorphGeometry(Geometry[MorphedPart]):
    """A part from a file, deformed by a lattice. The fields are the keys of the case file.

    This object is sent to worker processes, so it holds only the part's path. Each process reads the part once.
    """

    file: str
    lattice: list[int] | None = None  # the number of nodes along each axis
    box: list[list[float]] | None = None  # the lattice's lower and upper corner
    move: str | list[str] | None = None  # the axes along which nodes move
    reach: float | None = None  # how far a node may move either way
    boundary: str | list[str] | None = None  # the boundaries that are measured
    hold: str | list[str] | None = None  # the boundaries that must not move
    symmetry: str | list[str] | None = None  # the boundaries that must stay in their planes
    digest: str = ""  # the file's hash, which a run stores; users do not set it
    roles: dict[str, Role] = field(default_factory=dict)  # what `further_roles` found; a run stores it likewise
    flattened: bool = False  # whether the mesh is plane only up to round-off; a run stores it likewise

    # These act through the bounds, or by `embedded_inputs`.
    resume_safe_keys = ("file", "reach", *FOUND_KEYS)

    def __post_init__(self) -> None:
        require(self.reach is None or self.reach > 0, "reach must be positive")
        is_axes = self.move is None or re.fullmatch(r"[xyz][xyz, ]*", "".join(self.move).lower())
        require(is_axes, 'move must name axes, as ["y"] or ["x", "z"]')
        self._candidates: list[Path] = []
        self._declared_roles: Mapping[str, Role] = {}
        self.formats = (format_of(Path(self.file)) or "openfoam",)  # type: ignore[misc]

    def declare_roles(self, roles: Mapping[str, Role]) -> None:
        self._declared_roles = roles

    def prepare(self, home: Path) -> None:
        """Find, hash and read the part, and check that the lattice can deform it."""
        for key in FOUND_KEYS:
            require(not getattr(self, key), f"{key} is for a run's own record: leave it out")
        with errors_at("file"):
            self.part_path = locate_part(home / self.file)
            self.digest = file_digest(self.part_path)
        self.formats = (format_of(self.part_path) or "",)  # type: ignore[misc]
        part = _load_part(self.part_path, self.digest, ROUND_OFF)
        self.roles = further_roles(part, self._declared_roles)
        self.flattened = _has_round_off(part)
        self.variables()  # checks the lattice

    def embedded_inputs(self) -> dict[str, Any]:
        return {key: value for key in FOUND_KEYS if (value := getattr(self, key))}

    def archive_inputs(self, folder: Path) -> None:
        """Copy the part's files into a subfolder that is named by their hash. It appears only when complete."""
        if not (folder / self.digest).exists():
            unfinished = folder / "unfinished"
            shutil.rmtree(unfinished, ignore_errors=True)
            unfinished.mkdir(parents=True)
            copy_part(self.part_path, unfinished)
            unfinished.rename(folder / self.digest)

    def restore_inputs(self, folder: Path, home: Path) -> None:
        """Note where a stored run's part may be: in the run's own copy, or else in the user's original."""
        copy = folder / self.digest
        self._candidates = [copy if self.formats[0] == "openfoam" else copy / Path(self.file).name, home / self.file]

    @cached_property
    def part_path(self) -> Path:
        """Return the path of the part. `prepare` sets it; for a stored run it is the first copy with the right hash."""
        for candidate in self._candidates:
            with suppress(ValueError):  # it is gone or damaged
                if file_digest(path := locate_part(candidate)) == self.digest:
                    return path.absolute()
        copy = self._candidates[0]
        raise InputError(f"the run's copy of its part, {copy}, is gone, and so is {self.file} as it then was")

    @property
    def _family(self) -> ShapeFamily:
        """Return the part with its lattice, from this process's cache."""
        move = None if self.move is None else tuple(k for k in range(3) if "xyz"[k] in "".join(self.move).lower())
        box, lattice = tuple(map(tuple, self.box or ())) or None, tuple(self.lattice or ()) or None
        boundary, hold, symmetry = map(_as_names, (self.boundary, self.hold, self.symmetry))
        layout = Layout(box, lattice, move, boundary, hold, symmetry, tuple(self.roles.items()))
        return _load_family(self.part_path, self.digest, layout, self.flattened)

    @cached_property
    def _names(self) -> list[str]:
        """Return the variables' names. Nodes are numbered from 1 along each of the part's axes."""
        axes = self._family.part.axes
        return ["d" + "xyz"[row[3]] + "".join(f"_{row[a] + 1}" for a in axes) for row in self._family.dofs.tolist()]

    def variables(self) -> list[Variable]:
        """Return the displacements. The default reach is the nodes' spacing, but at most a quarter of the box."""
        lattice = self._family.lattice
        default_reach = lattice.size / np.maximum(np.array(lattice.counts) - 1, 4)
        reaches = [self.reach or float(f"{default_reach[axis]:.3g}") for axis in self._family.dofs[:, 3]]
        return [Variable(name, -r, r, initial=0.0) for name, r in zip(self._names, reaches, strict=True)]

    def shape(self, design: Design) -> MorphedPart:
        return self._family.morph(np.array([design[name] for name in self._names], float))

    def measure(self, shape: MorphedPart) -> dict[str, float]:
        """Return the part's measures. Raise SolverError if a cell has turned inside out."""
        measures = shape.measures()
        if not measures["worst_cell"] > 0:
            raise SolverError("invalid shape", "a cell turns inside out")
        return measures

    def measure_gradients(self, shape: MorphedPart) -> dict[str, Array]:
        return shape.measure_gradients()

    def chain_sensitivities(self, shape: MorphedPart, sensitivities: Array) -> Array:
        return shape.family.chain(shape.family.part.at_points(sensitivities))

    def minimum_measures(self) -> dict[str, float]:
        return {"worst_cell": MIN_WORST_CELL}

    def unavailable_measures(self) -> dict[str, str]:
        """Return the measures of volume and thickness that this part lacks, each with the reason."""
        family = self._family
        reason = f"{self._measured_name}: {family.measurer.why_no_volume or 'none of its walls face each other'}"
        available = family.measurer.measures(family.part.points)
        return {name: reason for name in SOLID_MEASURES if name not in available}

    @property
    def _measured_name(self) -> str:
        """Return what is measured, for messages: the named boundaries in the file, or the file."""
        names = _as_names(self.boundary)
        return f"the boundary {join_names(names, 5)} in {Path(self.file).name}" if names else Path(self.file).name

    def notes(self) -> list[str]:
        """Return sentences that describe the lattice, what it moves, the boundaries' roles and the volume."""
        family, lattice, axes = self._family, self._family.lattice, list(self._family.part.axes)
        counts = " x ".join(str(lattice.counts[axis]) for axis in axes)
        fixed = ", whose points stay on the faces that cut the part" if lattice.is_cut.any() else ""
        layout = f"A lattice of {counts} from {format_box(lattice.box[:, axes])}{fixed}."
        notes = [f"{layout} Its {len(self._names)} variables move: {join_names(family.moving_boundaries, 10)}."]
        for role, text in ROLE_NOTES.items():
            if names := [name for name in family.roles if family.roles[name] == role]:
                notes.append(f"{text}: {join_names(names, 10)}.")
        return [*notes, *family.notes, *self._volume_notes()]

    def _volume_notes(self) -> list[str]:
        """Return sentences on what the volume is that of, where the user may expect something else."""
        measurer, name = self._family.measurer, self._measured_name
        if measurer.solid is None:
            return [f"There is no volume of {name}, as {measurer.why_no_volume}."]
        notes = []
        if measurer.solid.is_whole_part and self.boundary:
            notes.append(f"The volume is that of the whole part, as {name} is not closed.")
        elif measurer.solid.is_whole_part and self._family.part.cells:
            notes.append("The volume is that of all the cells. For a body among them, name its walls in boundary.")
        if measurer.solid.is_outside_cells:
            notes.append(f"The volume is that of the body or hole that {name} encloses, and not of the cells.")
        if measurer.solid.cavities:
            notes.append(
                f"Shells that lie within others are measured as cavities: there are {measurer.solid.cavities}."
            )
        if measurer.solid.assembly:
            notes.append("Its shells cross or touch, and are measured as one body.")
        return notes

    def write(self, shape: MorphedPart, stem: Path, format: str) -> Path:
        """Write the deformed part in its original format, and return the path. An OpenFOAM mesh gets a minimal case."""
        path = shape.write(stem)
        if format == "openfoam":
            write_minimal_case(path)
        return path

    def picture_shapes(self, shapes: Mapping[str, MorphedPart]) -> Figure:
        return draw_morphs(shapes)

    def picture_gradient(self, shape: MorphedPart, gradient: Mapping[str, float], output: str) -> Figure | None:
        slopes = np.array([gradient.get(name, np.nan) for name in self._names])
        return draw_sensitivity(shape, slopes, output) if np.isfinite(slopes).all() and slopes.any() else None


def _has_round_off(part: Part) -> bool:
    """Return whether a part is a plane mesh whose points differ in z."""
    return part.facets.shape[1] == 2 and bool(np.ptp(part.points[:, 2]))


def _as_names(names: str | list[str] | None) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names or ())


@lru_cache(maxsize=2)
def _load_part(path: Path, digest: str, round_off: float) -> Part:
    """Return the part at a path. `digest` only keeps an edited file from hitting the cache."""
    with errors_at("file"):
        return read_part(path, round_off)


@lru_cache(maxsize=2)
def _load_family(path: Path, digest: str, layout: Layout, flattened: bool) -> ShapeFamily:
    """Return the part with its lattice."""
    part = _load_part(path, digest, ROUND_OFF)
    if _has_round_off(part) and not flattened:  # a stored run that took it for a surface keeps its variables
        part = _load_part(path, digest, 0)
    names = {key: tuple(_boundary_named(name, part, key) for name in getattr(layout, key)) for key in NAME_KEYS}
    return ShapeFamily(part, replace(layout, **names))  # type: ignore[arg-type]


def _boundary_named(name: str, part: Part, key: str) -> str:
    """Return the boundary of this name, which may differ in letter case if no other does."""
    matches = [name] if name in part.boundaries else [each for each in part.boundaries if each.lower() == name.lower()]
    require(len(matches) == 1, f'{key}: there is no boundary "{name}". {suggest(name, list(part.boundaries))}')
    return matches[0]


def inspect_part(path: Path) -> dict[str, object] | None:
    """Return the facts that `designopt inspect` shows of a surface or a mesh, or None for another kind of file."""
    if format_of(path) is None:
        return None
    try:
        part = read_part(locate_part(path))
    except ValueError as error:
        raise InputError(str(error)) from None
    points, boundaries, roles = part.points[:, list(part.axes)], {}, plain_roles(part) | further_roles(part, {})
    for name, boundary in part.boundaries.items():
        extent = format_box(bounding_box(points[boundary.nodes]))
        boundaries[name] = f"{extent}, {roles[name]}" if name in roles else extent
    size = {"cells": len(part.cells)} if part.cells else {"facets": len(part.facets)}
    facts = {"format": part.format, "dimensions": len(part.axes), "points": len(part.points), **size}
    measurer = BoundaryMeasurer(part, (), roles)
    facts |= {"extent": format_box(bounding_box(points)), "boundary": measurer.why_no_volume or "it is closed"}
    volume = {"volume": float(f"{measurer.original_volume:.7g}")} if measurer.solid else {}
    return facts | volume | {"boundaries": boundaries}
