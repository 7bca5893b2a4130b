"""Putting a morphed surface, or a mesh of another format, in the place of every copy of it in a call's case."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from designopt import InputError
from designopt.plugins import Geometry
from designopt.toolkit import require
from parametrization.curves import Array
from parametrization.morph.family import MorphedPart
from parametrization.morph.files.foam_case import find_file, read_uncompressed
from solvers.openfoam.case_copy import CaseRun, write_file
from solvers.openfoam.feature_edges import match_vertices, move_points
from solvers.openfoam.logs import ProgramLog
from solvers.openfoam.programs import MESHER
from solvers.openfoam.shape_files import ShapeFiles

STL_TITLE_END = 79  # the last byte of a binary STL's title, which has no meaning


class MorphedSurface(ShapeFiles):
    """Writes the shape also over the case's files that have the name of the user's part, compressed or not.

    `vertices` are the part's points. The constructor raises InputError if the case's mesh or its feature edges would
    keep the original shape.
    """

    def __init__(
        self, source: Path, commands: Sequence[Sequence[str]], geometry: Geometry, part: Path, vertices: Array | None
    ) -> None:
        super().__init__(source, commands, geometry, depth=0, must_be_read=True)
        self._part, self._name = part, _plain_name(part)
        if self._format != geometry.formats[0]:  # the case has the user's own export of the CAD file
            self._name = f"{Path(self._name).stem}.{self._format}"
        self._copies = [path for path in self._files if self._is_copy(path) or self._is_copy((source / path).resolve())]
        self._names += [self._name, *map(_plain_name, self._copies)]
        self._require_background_mesh(source)
        self._edges: dict[Path, Array] = {}  # the vertex at each point of the files of feature edges
        self._stale_edges: list[Path] = []
        for path in self._files:
            if _plain_name(path).endswith((".eMesh", ".extendedFeatureEdgeMesh")):
                self._note_edges(source, path, vertices)

    def _is_copy(self, path: Path) -> bool:
        return _plain_name(path) == self._name

    def _require_background_mesh(self, source: Path) -> None:
        """Raise InputError if snappyHexMesh would begin with a mesh from which it has already cut the original."""
        mesh = source / "constant/polyMesh"
        boundary = find_file(mesh, "boundary") if find_file(mesh, "cellLevel") else None
        may_remesh = MESHER.search(self._scripts) or "polyMesh" in self._scripts
        if not boundary or may_remesh or "snappyHexMesh" not in self._scripts:
            return
        dictionaries = [text for path, text in self._dictionaries.items() if "snappy" in path.name]
        names = {name for text in dictionaries for name in _geometry_names(text, self._names)}
        text = read_uncompressed(boundary).decode(errors="replace")
        for patch in re.findall(r"(\S+)\s*\{[^{}]*nFaces\s+[1-9]", text):
            problem = f"constant/polyMesh is already snapped to the original surface, as its patch {patch} shows"
            is_surface = any(patch == name or patch.startswith(f"{name}_") for name in names)
            require(not is_surface, f"run: {problem}. Call blockMesh before snappyHexMesh")

    def _note_edges(self, source: Path, path: Path, vertices: Array | None) -> None:
        """Note that a file of feature edges moves with the surface, or else that it must be extracted anew."""
        name = _plain_name(path)
        indices = match_vertices(source / path, vertices) if vertices is not None and name.endswith(".eMesh") else None
        if indices is not None:
            self._edges[path] = indices
        elif Path(name).stem in {Path(own).stem for own in self._names}:
            is_used = any(name in text for text in self._dictionaries.values())
            problem = f"{path.as_posix()} has the feature edges of the surface before it is morphed"
            advice = "Call surfaceFeatureExtract before snappyHexMesh"
            require(not is_used or "surfaceFeature" in self._scripts, f"run: {problem}. {advice}")
            self._stale_edges.append(path)

    def write(self, shape: object, case: Path) -> list[Path]:
        """Write a design's shape into the call's copy of the case, and return the files that hold it."""
        files = super().write(shape, case)
        content = files[0].read_bytes()
        if content == read_uncompressed(self._part):
            content = _mark(content, files[0].suffix)
        # Where the case has no copy, a script may fetch a compressed one. OpenFOAM prefers the plain file beside it.
        targets = [case / path for path in self._copies] or [path.with_name(self._name) for path in files]
        files = [write_file(path, content) for path in dict.fromkeys(files + targets)]
        for path in self._stale_edges:
            (case / path).unlink()
        if isinstance(shape, MorphedPart):
            for path, indices in self._edges.items():
                write_file(case / path, move_points(case / path, shape.points[indices]))
        return files

    def check(self, shape: object, run: CaseRun, logs: Sequence[ProgramLog], upcoming: Sequence[str] = ()) -> None:
        """Raise InputError if the shape cannot have reached the solver, or if a command brought back the original.

        `upcoming` is the solver's command, if it has yet to run.
        """
        is_baseline = isinstance(shape, MorphedPart) and np.array_equal(shape.points, shape.family.part.points)
        for path in self._fetched_copies(run, logs, is_baseline=is_baseline):
            if read_uncompressed(path) == read_uncompressed(self._part):
                name = path.relative_to(run.folder).as_posix() if path.is_relative_to(run.folder) else path
                problem = f"a command takes the surface from outside the case, so {name} is not morphed"
                raise InputError(f"[solver] run: {problem}. Keep the surface in the case, and let no script fetch it")
        super().check(shape, run, logs, upcoming)

    def _fetched_copies(self, run: CaseRun, logs: Sequence[ProgramLog], *, is_baseline: bool) -> list[Path]:
        """Return the files of the part's name that the mesher may have got, and that `write` did not write."""
        arguments = [Path(word) for log in logs if log.program != "surfaceCheck" for word in log.command[1:]]
        outside = [path for path in arguments if path.is_absolute() and self._is_copy(path) and path.is_file()]
        outside = [path for path in outside if not path.resolve().is_relative_to(run.folder.resolve())]
        name = re.escape(self._name)
        if is_baseline and re.search(rf"surface[A-Z]\w+.*{name}.*{name}", self._scripts.replace("\\\n", " ")):
            return outside  # a tool that rewrites the surface may give the original's very bytes
        changed = [run.folder / path for path in run.changed_files() if self._is_copy(path)]
        is_read_compressed = any(f"{self._name}.gz" in text for text in self._dictionaries.values())
        is_hidden = {
            path: path.suffix != Path(self._name).suffix and path.with_name(self._name).is_file() for path in changed
        }
        return outside + [path for path in changed if is_read_compressed or not is_hidden[path]]


def _plain_name(path: Path) -> str:
    """Return a file's name without the endings of a compressed or a spare copy, as "post.stl" for "post.stl.orig"."""
    return re.sub(r"(?i)(\.orig)?(\.gz)?$", "", path.name, count=1)


def _geometry_names(dictionary: str, files: Sequence[str]) -> list[str]:
    """Return the names that a snappyHexMeshDict gives to these surface files, and to their regions."""
    entries = re.findall(r'"?([\w.-]+)"?\s*\{(?=((?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*)\})', dictionary)
    own = [(key, body) for key, body in entries if any(file in key + body.partition("{")[0] for file in files)]
    return [name for key, body in own for name in (key, *re.findall(r"\bname\s+([^\s;]+)", body))]


def _mark(content: bytes, suffix: str) -> bytes:
    """Return the same shape in other bytes, so that a copy of the original can be told from it even at the baseline."""
    if suffix == ".stl" and b"\0" in content[:1000]:
        return content[:STL_TITLE_END] + bytes([content[STL_TITLE_END] ^ 1]) + content[STL_TITLE_END + 1 :]
    return content + b"\n"
