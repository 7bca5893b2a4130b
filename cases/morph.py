"""The user's own surface or mesh as a `[geometry]`."""

import re
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from cases.morph_picture import draw_morphs
from designopt import InputError, SolverError, Variable
from designopt.plugins import Design, Geometry
from designopt.toolkit import Figure, errors_at, join_names, require, suggest
from parametrization.morph.family import Family, Layout, Morphed, in_words
from parametrization.morph.files import digest_of, format_of, located_part, read_part
from parametrization.morph.measures import gap_in
from parametrization.poly_mesh import write_bare_system

WORST_CELL = 0.1
OF_A_SOLID = ("volume", "volume_ratio", "least_thickness")


@dataclass(kw_only=True)
class MorphGeometry(Geometry[Morphed]):
    """It holds only a path, as it is sent to workers. Each process reads the part once."""

    file: str
    lattice: list[int] | None = None
    box: list[list[float]] | None = None
    move: str | list[str] | None = None
    reach: float | None = None
    boundary: str | list[str] | None = None  # that is measured
    hold: str | list[str] | None = None
    symmetry: str | list[str] | None = None
    digest: str = ""  # a run's record of the file

    resume_safe_keys = ("file", "reach", "digest")  # they act through the bounds, or by `embedded_inputs`

    def __post_init__(self) -> None:
        require(self.reach is None or self.reach > 0, "reach must be positive")
        is_axes = self.move is None or re.fullmatch(r"[xyz][xyz, ]*", "".join(self.move).lower())
        require(is_axes, 'move must name axes, as ["y"] or ["x", "z"]')
        self._places: list[Path] = []
        self.formats = (format_of(Path(self.file)) or "openfoam",)  # type: ignore[misc]

    def prepare(self, home: Path) -> None:
        require(not self.digest, "digest is for a run's own record: leave it out")
        with errors_at("file"):
            self.part_path = located_part(home / self.file)
        self.digest, self.formats = digest_of(self.part_path), (format_of(self.part_path) or "",)  # type: ignore[misc]
        self.variables()  # reads the part, and checks the lattice

    def embedded_inputs(self) -> dict[str, Any]:
        return {"digest": self.digest}

    def archive_inputs(self, folder: Path) -> None:
        if not (folder / self.digest).exists():
            unfinished = folder / "unfinished"
            shutil.rmtree(unfinished, ignore_errors=True)
            sources = (
                [path for path in self.part_path.iterdir() if path.is_file()]
                if self.part_path.is_dir()
                else [self.part_path]
            )
            unfinished.mkdir(parents=True)
            for source in sources:
                shutil.copyfile(source, unfinished / source.name)
            unfinished.rename(folder / self.digest)

    def restore_inputs(self, folder: Path, home: Path) -> None:
        kept = folder / self.digest
        self._places = [kept if self.formats[0] == "openfoam" else kept / Path(self.file).name, home / self.file]

    @cached_property
    def part_path(self) -> Path:
        """Of a stored run's part."""
        for place in (place for place in self._places if place.exists()):
            if digest_of(found := located_part(place)) == self.digest:
                return found.absolute()
        raise InputError(
            f"the run's copy of its part, {self._places[0]}, is gone, and so is {self.file} as it then was"
        )

    @property
    def _family(self) -> Family:
        move = None if self.move is None else tuple(k for k in range(3) if "xyz"[k] in "".join(self.move).lower())
        box, lattice = tuple(map(tuple, self.box or ())) or None, tuple(self.lattice or ()) or None
        names = (tuple([n] if isinstance(n, str) else n or ()) for n in (self.boundary, self.hold, self.symmetry))
        return _family(self.part_path, self.digest, Layout(box, lattice, move, *names))

    @cached_property
    def _names(self) -> list[str]:
        axes = self._family.part.axes
        return ["d" + "xyz"[row[3]] + "".join(f"_{row[a] + 1}" for a in axes) for row in self._family.freedoms.tolist()]

    def variables(self) -> list[Variable]:
        lattice = self._family.lattice
        usual = lattice.size / np.maximum(np.array(lattice.counts) - 1, 4)
        reaches = [self.reach or float(f"{usual[axis]:.3g}") for axis in self._family.freedoms[:, 3]]
        return [Variable(name, -r, r, initial=0.0) for name, r in zip(self._names, reaches, strict=True)]

    def shape(self, design: Design) -> Morphed:
        return self._family.morphed(np.array([design[name] for name in self._names], float))

    def measure(self, shape: Morphed) -> dict[str, float]:
        found = shape.measures()
        if not found["worst_cell"] > 0:
            raise SolverError("invalid shape", "a cell turns inside out")
        return found

    def minimum_measures(self) -> dict[str, float]:
        return {"worst_cell": WORST_CELL}

    def unavailable_measures(self) -> dict[str, str]:
        family = self._family
        reason = f"{self.part_path.name}: {family.gauge.gap or 'none of its walls face each other'}"
        known = family.gauge.measures(family.part.points)
        return {name: reason for name in OF_A_SOLID if name not in known}

    def notes(self) -> list[str]:
        family, axes = self._family, list(self._family.part.axes)
        counts = " x ".join(str(family.lattice.counts[axis]) for axis in axes)
        stay = ", whose points stay on the faces that cut the part" * bool(family.lattice.is_cut.any())
        notes = [
            f"A lattice of {counts} from {in_words(family.lattice.box[:, axes])}{stay}. "
            f"Its {len(self._names)} variables move: {join_names(family.moving_boundaries, 10)}."
        ]
        gap = [f"{self.part_path.name} has no volume, as {family.gauge.gap}."] if family.gauge.gap else []
        return notes + family.notes + gap

    def write(self, shape: Morphed, stem: Path, format: str) -> Path:
        path = shape.write(stem)
        if format == "openfoam":
            write_bare_system(path)
        return path

    def picture_shapes(self, shapes: Mapping[str, Morphed]) -> Figure:
        return draw_morphs(shapes)


@lru_cache(maxsize=2)
def _family(path: Path, digest: str, layout: Layout) -> Family:
    with errors_at("file"):
        part = read_part(path)
    for key in ("boundary", "hold", "symmetry"):
        _require_boundaries(key, getattr(layout, key), list(part.boundaries))
    return Family(part, layout)


def _require_boundaries(key: str, names: Sequence[str], known: list[str]) -> None:
    for name in names:
        require(name in known, f'{key}: there is no boundary "{name}". {suggest(name, known)}')


def inspect_part(path: Path) -> dict[str, object] | None:
    if format_of(path) is None:
        return None
    try:
        part = read_part(located_part(path))
    except ValueError as error:
        raise InputError(str(error)) from None

    def span(rows: Any) -> str:
        points = part.points[rows][:, list(part.axes)]
        return in_words(np.array([points.min(axis=0), points.max(axis=0)]))

    boundaries = {
        name: f"{span(np.unique(facets))}{f', {role}' if (role := part.role(name)) else ''}"
        for name, facets in part.boundaries.items()
    }
    size = {"cells": len(part.cells)} if part.cells else {"facets": sum(map(len, part.boundaries.values()))}
    facts = {"format": part.format, "dimensions": len(part.axes), "points": len(part.points), **size}
    closed = gap_in(part, part.facets(part.boundaries)) or "it is closed"
    return facts | {"extent": span(slice(None)), "boundary": closed, "boundaries": boundaries}
