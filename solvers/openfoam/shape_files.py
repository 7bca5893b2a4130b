"""Giving a call's case its shape as files to mesh, and checking that the commands really used those files."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from designopt import InputError
from designopt.plugins import Geometry
from designopt.toolkit import join_names
from parametrization.export import PLANE_FORMATS
from parametrization.export.placement import Placement
from parametrization.foam import format_entries
from parametrization.morph.files.foam_case import count_cells
from parametrization.plane import Plane
from solvers.openfoam.case_copy import CaseRun, list_input_files, write_file
from solvers.openfoam.logs import ProgramLog
from solvers.openfoam.programs import AUXILIARY, SURFACE_TOOL, is_solver, script_text
from solvers.openfoam.solved_mesh import find_solved_mesh

MAX_DICTIONARY_BYTES = 200_000
_UTILITY_DICTIONARY = re.compile(r"(?i).*(mesh|surface|topoSet|setFields).*Dict.*")  # no solver reads these
_OWN_MESHER = re.compile(r"snappyHexMesh|foamy|cartesian|\b(tet|p)Mesh")
_SURFACE_READER = re.compile(rf"{_OWN_MESHER.pattern}|topoSet|setSet|setFields|surfaceToPatch|python")
_COMMENT = re.compile(r"(?<!:)//[^\n]*|/\*.*?\*/", re.DOTALL)
_SURFACE_FOLDERS = ("triSurface", "geometry", "extendedFeatureEdgeMesh")


class ShapeFiles:
    """Writes a shape as constant/triSurface/shape, with its format's suffix, for the user's commands to mesh."""

    def __init__(
        self, source: Path, commands: Sequence[Sequence[str]], geometry: Geometry, depth: float, *, must_be_read: bool
    ) -> None:
        self._geometry, self._depth, self._must_be_read = geometry, depth, must_be_read
        self._scripts, self._files = script_text(source, commands), list_input_files(source)
        self._format = _choose_format(geometry.formats, self._scripts)
        self._dictionaries = _read_dictionaries(source, self._files)
        self._names = ["shape.", 'shape"']  # by which a dictionary may refer to the shape's files

    def write(self, shape: object, case: Path) -> list[Path]:
        """Write a design's shape into the call's copy of the case, and return the files that hold it.

        A two-dimensional shape is extruded to STL, and its curves' points are also written to system/shape, for a
        blockMeshDict to include.
        """
        stem = case / "constant/triSurface/shape"
        stem.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(shape, Plane):
            PLANE_FORMATS["stl"].write(shape, stem, Placement(span=self._depth))
            (case / "system/shape").write_text(_format_curves(shape, self._depth), encoding="ascii")
            files = [stem.with_suffix(".stl"), case / "system/shape"]
        else:
            files = [self._geometry.write(shape, stem, self._format)]
        if (case / "constant/geometry").is_dir() and files[0].is_file():  # the Foundation's versions look only there
            files.append(write_file(case / "constant/geometry" / files[0].name, files[0].read_bytes()))
        return files

    def check(self, shape: object, run: CaseRun, logs: Sequence[ProgramLog], upcoming: Sequence[str] = ()) -> None:
        """Raise InputError if the shape cannot have reached the solver.

        `upcoming` is the solver's command, if it has yet to run.
        """
        if not self._must_be_read:
            return
        solver_may_read = any(not _UTILITY_DICTIONARY.fullmatch(name) for name in self._naming_dictionaries())
        if not solver_may_read and (self._has_same_inputs(run) or self._only_surface_tools_read(run, logs)):
            problem = "no command makes a mesh from the design's shape, so every design would give the same result"
            raise InputError(f"[solver] run: {problem}. Add the mesher that reads it, such as snappyHexMesh")
        if not (upcoming and solver_may_read) and not any(map(run.may_have_been_read, run.watched)):
            names = join_names([path.relative_to(run.folder).as_posix() for path in run.watched])
            advice = "Run a mesher whose dictionary names one of them, by a path inside the case"
            raise InputError(f"[solver] run: no command read the design's shape, which is in: {names}. {advice}")
        _require_snapped_mesh_solved(run.folder, logs, upcoming)

    def _naming_dictionaries(self) -> list[str]:
        """Return the names of the case's dictionaries that refer to one of the shape's files."""
        return [path.name for path, text in self._dictionaries.items() if any(name in text for name in self._names)]

    def _has_same_inputs(self, run: CaseRun) -> bool:
        """Return whether the commands left the mesh and the solver's other inputs as they are in the user's case."""
        changed = [path for path in run.changed_files() if not set(path.parts) & set(_SURFACE_FOLDERS)]
        decomposed = [path for path in changed if path.parts[0].startswith("processor")]
        if decomposed and _SURFACE_READER.search(self._scripts):
            return False
        is_meshed = any(path.name in ("points", "points.gz") for path in self._files)
        inputs = (path for path in set(changed) - set(decomposed) if _is_solver_input(path) or "polyMesh" in path.parts)
        return is_meshed and not any(inputs)

    def _only_surface_tools_read(self, run: CaseRun, logs: Sequence[ProgramLog]) -> bool:
        """Return whether a tool such as surfaceFeatureExtract ran, and no program that makes a mesh of a surface."""
        programs = {log.program for log in logs if log.has_header}
        tools = set(filter(SURFACE_TOOL.fullmatch, programs))
        others = {name for name in programs - tools if not is_solver(name) and not AUXILIARY.fullmatch(name)}
        changed = {path.name.removesuffix(".gz") for path in run.changed_files()}
        if others == {"blockMesh"}:
            is_mesh_explained = not any("blockMeshDict" in name for name in (*changed, *self._naming_dictionaries()))
        else:
            is_mesh_explained = not others and bool(
                "points" not in changed or programs & {"renumberMesh", "decomposePar"}
            )
        return bool(tools) and is_mesh_explained and not _SURFACE_READER.search(self._scripts)


def _choose_format(formats: Sequence[str], scripts: str) -> str:
    """Return the geometry's first format, or STL in place of STEP for OpenFOAM's own meshers, which read no STEP."""
    return "stl" if formats[0] == "step" and "stl" in formats and _OWN_MESHER.search(scripts) else formats[0]


def _is_solver_input(path: Path) -> bool:
    """Return whether a file, given relative to its case, is in one of the folders from which a solver starts."""
    return path.parts[0] in ("constant", "system", "0")


def _read_dictionaries(source: Path, files: Sequence[Path]) -> dict[Path, str]:
    """Return the text, without comments, of each small file that a solver or a mesher may take settings from."""
    paths = [path for path in files if _is_solver_input(path) or path.parts[0].startswith("0.")]
    paths = [path for path in paths if not set(path.parts) & set(_SURFACE_FOLDERS) and path.suffix != ".gz"]
    small = [path for path in paths if (source / path).stat().st_size <= MAX_DICTIONARY_BYTES]
    return {path: _COMMENT.sub("", (source / path).read_text(errors="replace")) for path in small}


def _format_curves(shape: Plane, depth: float) -> str:
    """Return a dictionary with the points of each shaped curve, at the back and at the front of the extrusion."""
    t, points = np.linspace(0, 1, 221)[1:-1], {}
    for name, curve in shape.shaped_curves().items():
        for layer, z in (("back", 0.0), ("front", depth)):
            points[f"{name}_{layer}"] = [(x, y, z) for x, y in curve.at(t)]
    return format_entries(points)


def _require_snapped_mesh_solved(case: Path, logs: Sequence[ProgramLog], upcoming: Sequence[str]) -> None:
    """Raise InputError if the solver gets the mesh that snappyHexMesh began with, and not the one that it made."""
    snappy = [log for log in logs if log.program == "snappyHexMesh"]
    cells = [int(count) for count in re.findall(r"mesh : cells:(\d+)", snappy[-1].text)] if snappy else []
    if cells and cells[0] != cells[-1] and sum(map(count_cells, find_solved_mesh(case, logs, upcoming))) == cells[0]:
        problem = f"the solver reads the background mesh of {cells[0]} cells, and not snappyHexMesh's of {cells[-1]}"
        advice = "Give snappyHexMesh -overwrite. If it runs in parallel and the solver does not, add reconstructParMesh"
        raise InputError(f"[solver] run: {problem}. {advice}")
