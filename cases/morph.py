"""The `[geometry]` of kind "morph": the user's own surface or mesh, reshaped by free-form deformation.

The part is the surface, mesh or CAD solid in the user's file. A lattice of nodes is placed in a box around it, and each
of its variables displaces one node along one axis. For example, `dy_2_1_3` moves node (2, 1, 3) along y. Modes, such as
a twist, add further variables.

`home` is the case file's folder, from which a relative path starts.
"""

import shutil
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from cases.morph_display import display_mesh
from cases.morph_keys import Axis, GaugeKeys, ModeKeys, axis_numbers, check_names
from cases.morph_notes import describe_family
from cases.morph_picture import draw_morphs, draw_sensitivity
from designopt import InputError, SolverError, Variable
from designopt.plugins import Design, Geometry
from designopt.toolkit import Figure, errors_at, join_names, require, suggest
from parametrization.curves import Array
from parametrization.morph.facets import bounding_box, format_box
from parametrization.morph.family import MorphedPart, ShapeFamily
from parametrization.morph.files import (
    copy_part,
    file_digest,
    format_of,
    locate_part,
    read_body,
    read_part,
    written_formats,
)
from parametrization.morph.layout import Layout
from parametrization.morph.measures import BoundaryMeasurer
from parametrization.morph.mesh import CadError, Role
from parametrization.morph.part import ROUND_OFF, Part
from parametrization.morph.roles import further_roles, plain_roles
from parametrization.poly_mesh import write_minimal_case

MIN_WORST_CELL = 0.1  # by default, no part of a cell may shrink below this fraction of its volume
SOLID_MEASURES = ("volume", "volume_ratio", "least_thickness")  # only a closed part has these
FOUND_KEYS = ("digest", "roles", "flattened", "body_digests")  # the keys that `prepare` sets, and a run stores
NAME_KEYS = ("boundary", "hold", "symmetry")  # the keys that name boundaries


@dataclass(kw_only=True)
class MorphGeometry(Geometry[MorphedPart]):
    """A part from a file, deformed by a lattice and modes. The fields are the keys of the case file.

    This object is sent to worker processes, so it holds only the part's path. Each process reads the part once.
    """

    file: str
    lattice: list[int] | bool | None = None  # the number of nodes along each axis, or false for modes alone
    box: list[list[float]] | None = None  # the lattice's lower and upper corner
    move: str | list[str] | None = None  # the axes along which nodes move
    reach: float | None = None  # how far a node may move either way
    boundary: str | list[str] | None = None  # the boundaries that are measured
    hold: str | list[str] | None = None  # the boundaries that must not move
    symmetry: str | list[str] | None = None  # the boundaries that must stay in their planes
    mirror: str | list[str] | None = None  # the axes that are normal to its mirror planes
    round: Axis | None = None  # its axis of revolution
    modes: dict[str, ModeKeys] = field(default_factory=dict)
    gauges: dict[str, GaugeKeys] = field(default_factory=dict)
    clearances: dict[str, str] = field(default_factory=dict)  # the files of the bodies that it must clear
    digest: str = ""  # the file's hash, which a run stores; users do not set it
    roles: dict[str, Role] = field(default_factory=dict)  # what `further_roles` found; a run stores it likewise
    flattened: bool = False  # whether the mesh is plane only up to round-off; a run stores it likewise
    body_digests: dict[str, str] = field(default_factory=dict)  # the hashes of the clearances' files, likewise

    # These act through the bounds, or by `embedded_inputs`.
    resume_safe_keys = ("file", "reach", *FOUND_KEYS)
    measuring_keys = ("gauges", "clearances", "body_digests")

    def __post_init__(self) -> None:
        require(self.reach is None or self.reach > 0, "reach must be positive")
        self._move_axes()
        axis_numbers(self.mirror, "mirror")
        check_names(self.modes, self.gauges, self.clearances)
        if self.lattice is False:
            require(self.modes, "lattice = false leaves no variables: add modes, or leave it out")
            for key in ("move", "reach"):
                require(getattr(self, key) is None, f"{key} is for the lattice: leave it out with lattice = false")
        self._folders: tuple[Path, Path] | None = None  # the run's inputs, and the case file's
        self._declared_roles: Mapping[str, Role] = {}
        self.formats = written_formats(format_of(Path(self.file)) or "openfoam")  # type: ignore[misc]

    def _move_axes(self) -> tuple[int, ...]:
        """Return the axes that `move` names. For a round part, "r" stands for both that are normal to its axis."""
        radial = "xyz".replace(self.round, "") if self.round else "r"
        return axis_numbers(None if self.move is None else "".join(self.move).replace("r", radial), "move")

    def declare_roles(self, roles: Mapping[str, Role]) -> None:
        self._declared_roles = roles

    def prepare(self, home: Path) -> None:
        """Find, hash and read the part, and check that the lattice can deform it."""
        for key in FOUND_KEYS:
            require(not getattr(self, key), f"{key} is for a run's own record: leave it out")
        with errors_at("file"):
            self.part_path = locate_part(home / self.file)
            self.digest = file_digest(self.part_path)
        self.formats = written_formats(format_of(self.part_path) or "")  # type: ignore[misc]
        self._body_paths = {}
        for name, file in self.clearances.items():
            with errors_at(f"clearances.{name}"):
                self._body_paths[name] = locate_part(home / file)
                self.body_digests[name] = file_digest(self._body_paths[name])
        part = _load_part(self.part_path, self.digest, ROUND_OFF)
        self.roles = further_roles(part, self._declared_roles)
        self.flattened = _has_round_off(part)
        self.variables()  # checks the lattice

    def embedded_inputs(self) -> dict[str, Any]:
        return {key: value for key in FOUND_KEYS if (value := getattr(self, key))}

    def archive_inputs(self, folder: Path) -> None:
        """Copy the part and each body into a subfolder that is named by its hash. It appears only when complete."""
        bodies = [(path, self.body_digests[name]) for name, path in self._body_paths.items()]
        for path, digest in [(self.part_path, self.digest), *bodies]:
            if not (copy := folder / digest).exists():
                unfinished = folder / "unfinished"
                shutil.rmtree(unfinished, ignore_errors=True)
                unfinished.mkdir(parents=True)
                copy_part(path, unfinished)
                unfinished.rename(copy)

    def restore_inputs(self, folder: Path, home: Path) -> None:
        self._folders = folder, home

    def _stored_path(self, file: str, digest: str, what: str) -> Path:
        """Return the run's own copy of a file, or else the user's original, whichever still has the right hash."""
        assert self._folders is not None
        copy, original = self._folders[0] / digest, self._folders[1] / file
        is_one_file = format_of(Path(file)) not in (None, "openfoam")
        for candidate in [*(sorted(copy.glob("*")) if is_one_file else [copy]), original]:
            with suppress(ValueError):  # it is gone or damaged
                if file_digest(path := locate_part(candidate)) == digest:
                    return path.absolute()
        copy = copy / Path(file).name if is_one_file else copy
        raise InputError(f"the run's copy of {what}, {copy}, is gone, and so is {file} as it then was")

    @cached_property
    def part_path(self) -> Path:
        """Return the path of the part. `prepare` sets it, except for a stored run."""
        return self._stored_path(self.file, self.digest, "its part")

    @cached_property
    def _body_paths(self) -> dict[str, Path]:
        """Return the path of each clearance's body, likewise."""
        return {name: self._stored_path(file, self.body_digests[name], name) for name, file in self.clearances.items()}

    @cached_property
    def _layout(self) -> Layout:
        return Layout(
            box=tuple(map(tuple, self.box or ())) or None,
            lattice=tuple(self.lattice) or None if isinstance(self.lattice, list) else None,
            has_lattice=self.lattice is not False,
            move=self._move_axes() or None,
            boundary=_as_names(self.boundary),
            hold=_as_names(self.hold),
            symmetry=_as_names(self.symmetry),
            roles=tuple(self.roles.items()),
            mirror=axis_numbers(self.mirror, "mirror"),
            round="xyz".index(self.round) if self.round else None,
            modes=tuple(keys.mode(name) for name, keys in self.modes.items()),
            gauges=tuple(keys.gauge(name) for name, keys in self.gauges.items()),
        )

    @property
    def _family(self) -> ShapeFamily:
        """Return the part with its variables, from this process's cache."""
        bodies = tuple((name, path, self.body_digests[name]) for name, path in self._body_paths.items())
        return _load_family(self.part_path, self.digest, self._layout, self.flattened, bodies)

    def variables(self) -> list[Variable]:
        """Return the modes' amounts, and then the displacements of the lattice's nodes."""
        family, reaches = self._family, []
        for keys, placed in zip(self.modes.values(), family.modes.placed, strict=True):
            reaches += [keys.bound(np.ptp(placed.knots))] * keys.stations
        if family.lattice_variables:
            reaches += [self.reach or float(f"{reach:.3g}") for reach in family.lattice_variables.default_reaches()]
        return [Variable(name, -r, r, initial=0.0) for name, r in zip(family.names, reaches, strict=True)]

    def shape(self, design: Design) -> MorphedPart:
        return self._family.morph(np.array([design[name] for name in self._family.names], float))

    def measure(self, shape: MorphedPart) -> dict[str, float]:
        """Return the part's measures. Raise SolverError if a cell has turned inside out."""
        measures = shape.measures()
        if not measures["worst_cell"] > 0:
            raise SolverError("invalid shape", "a cell turns inside out")
        return measures

    def measure_gradients(self, shape: MorphedPart) -> dict[str, Array]:
        return shape.measure_gradients()

    def chain_sensitivities(self, shape: MorphedPart, sensitivities: Array) -> Array:
        return shape.chain(shape.family.part.at_points(sensitivities))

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
        return list(describe_family(self._family, self._measured_name, bool(self.boundary)))

    def write(self, shape: MorphedPart, stem: Path, format: str) -> Path:
        """Write the deformed part, and return the path. An OpenFOAM mesh gets a minimal case."""
        try:
            path = shape.write(stem, format)
        except CadError as error:
            raise SolverError("invalid shape", str(error)) from None
        if format == "openfoam":
            write_minimal_case(path)
        return path

    def display_mesh(self, shape: MorphedPart) -> tuple[Array, Array]:
        return display_mesh(shape)

    def picture_shapes(self, shapes: Mapping[str, MorphedPart]) -> Figure:
        return draw_morphs(shapes)

    def picture_gradient(self, shape: MorphedPart, gradient: Mapping[str, float], output: str) -> Figure | None:
        slopes = np.array([gradient.get(name, np.nan) for name in shape.family.names])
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
def _load_family(
    path: Path, digest: str, layout: Layout, flattened: bool, bodies: tuple[tuple[str, Path, str], ...]
) -> ShapeFamily:
    """Return the part with its variables. Each of the `bodies` is a clearance's name, its path and its hash."""
    part = _load_part(path, digest, ROUND_OFF)
    if _has_round_off(part) and not flattened:  # a stored run that took it for a surface keeps its variables
        part = _load_part(path, digest, 0)
    names = {key: tuple(_boundary_named(name, part, key) for name in getattr(layout, key)) for key in NAME_KEYS}
    read = {}
    for name, body_path, _ in bodies:
        with errors_at(f"clearances.{name}"):
            read[name] = read_body(body_path, part)
    return ShapeFamily(part, replace(layout, **names), read)  # type: ignore[arg-type]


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
