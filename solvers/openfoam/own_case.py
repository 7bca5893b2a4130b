"""The plug-in `openfoam-case`, which uses the user's own OpenFOAM case as a template.

Each call copies the case, writes the design's variables and shape into the copy, runs the user's commands, and reads
the outputs from the case's function objects.
"""

import re
import shutil
from collections.abc import Mapping
from dataclasses import dataclass, field
from glob import escape
from pathlib import Path

import numpy as np

from designopt import InputError
from designopt.plugins import Call, Geometry, Solver, SolverContext
from designopt.toolkit import Template, errors_at, require, resolve_command, split_command, suggest
from parametrization.export import PLANE_FORMATS
from parametrization.export.placement import Placement
from parametrization.foam import format_entries
from parametrization.morph.family import MorphedPart
from parametrization.plane import Plane
from solvers.openfoam import installation
from solvers.openfoam.results import FunctionValue
from solvers.shapes import FileGeometry

DELIMITERS = ("<<", ">>")  # around a variable's name in a template
_RUN_OUTPUT = re.compile(r"postProcessing|processor\d+|log\..*|(?!0$)[\d.e+-]+")  # what a run by hand leaves in a case


@dataclass(kw_only=True)
class OwnCase(Solver):
    """Runs a copy of the user's OpenFOAM case for each design. The fields are the `[solver]` keys."""

    case: str  # the OpenFOAM case's folder, relative to the case file
    run: list[str]  # commands, in order; the residuals are read from their logs
    outputs: dict[str, FunctionValue]  # where to read each output
    templates: list[str] = field(default_factory=list)  # files of the case with <<variable>> in them
    residual: float = 1e-5  # the tolerance on the last iteration's residuals
    depth: float = 0.1  # to which a two-dimensional shape is extruded

    def prepare(self, context: SolverContext) -> None:
        """Check the case, its commands and its outputs, and read its templates."""
        source = self._source = context.home / self.case
        require((source / "system/controlDict").is_file(), f"case: {source} has no system/controlDict")
        contains_case_file = context.home.is_relative_to(source.resolve())
        require(not contains_case_file, "case: it must be a folder of its own, beside the case file")
        require(self.run, "run: name at least one command")
        installation.require_programs("checkMesh")
        local_names = [path.name for path in source.iterdir()]
        with errors_at("run"):
            self._commands = [resolve_command(split_command(command), source, local_names) for command in self.run]
        with errors_at("templates"):
            self._templates = {name: Template(source / name, DELIMITERS, context.inputs()) for name in self.templates}
        for template in self._templates.values():
            template.warn_of_formats(context)
        self._geometry = context.geometry
        self._part_copies = self._find_part_copies()
        installation.warn_of_faulty_build(source, context.warn)
        self.reads = {name for template in self._templates.values() for name in template.names}
        for name in context.outputs:
            require(name in self.outputs, f'outputs: nothing says where "{name}" is. {suggest(name, self.outputs)}')

    def _find_part_copies(self) -> list[Path]:
        """Return the files that a morphed surface replaces, relative to the case: those named as the user's part is.

        A morphed OpenFOAM mesh replaces no such file. For that, raise InputError if a command, or a script that it
        names, would make the mesh anew.
        """
        if not isinstance(self._geometry, FileGeometry):
            return []
        part, (format,) = self._geometry.part_path, self._geometry.formats
        if format != "openfoam":
            return [copy.relative_to(self._source) for copy in self._source.rglob(escape(part.name))]
        candidates = [self._source / Path(word).name for command in self._commands for word in command]
        scripts = [path.read_text(errors="replace") for path in candidates if path.is_file()]
        mesher = re.search(r"(?m)^[^#\n]*\b(blockMesh|snappyHexMesh)\b", "\n".join(self.run + scripts))
        if mesher:
            raise InputError(f"run: {mesher[1]} would replace the morphed mesh. Leave it out")
        return []

    def own_files(self) -> list[Path]:
        """Return the case's files and folders, without the output of earlier runs."""
        return [path for path in sorted(self._source.iterdir()) if not _RUN_OUTPUT.fullmatch(path.name)]

    def describe(self) -> str:
        return "; ".join(self.run)

    def solve(self, call: Call) -> Mapping[str, float]:
        """Run the commands on a copy of the case, and return the outputs if the residuals have converged.

        The mesh is checked once, before the first program whose name ends in "Foam" and that has a mesh to work on.
        """
        case = call.workdir
        shutil.copytree(self._source, case, dirs_exist_ok=True, ignore=self._names_to_skip)
        for name, template in self._templates.items():
            template.write(case / name, call.variables)
        if self._geometry:
            self._write_shape(self._geometry, call.shape, case)
        log, is_mesh_checked = "", False
        for command in self._commands:
            if not is_mesh_checked and command[0].endswith("Foam") and (case / "constant/polyMesh/owner").exists():
                installation.check_mesh(case)
                is_mesh_checked = True
            log += installation.run_foam(command, case)
        for path in sorted(case.glob("log.*"), key=lambda path: path.stat().st_mtime_ns):
            log += path.read_text(errors="replace")  # a run script sends each program's output to a log of its own
        installation.require_converged(log, self.residual)
        return {name: value.read(case) for name, value in self.outputs.items()}

    def _names_to_skip(self, folder: str, names: list[str]) -> list[str]:
        """Return the names that `copytree` should leave out: the output of earlier runs, at the case's top level."""
        return [name for name in names if Path(folder) == self._source and _RUN_OUTPUT.fullmatch(name)]

    def _write_shape(self, geometry: Geometry, shape: object, case: Path) -> None:
        """Write a design's shape into the copy of the case.

        A morphed OpenFOAM mesh replaces constant/polyMesh. Any other shape becomes constant/triSurface/shape, with its
        format's suffix. A two-dimensional shape is extruded to STL, and its curves' points are also written to
        system/shape, for a blockMeshDict to include.
        """
        if isinstance(shape, MorphedPart) and shape.family.part.format == "openfoam":
            shutil.rmtree(case / "constant/polyMesh", ignore_errors=True)
            shape.family.part.write(shape.points, case)
            return
        stem = case / "constant/triSurface/shape"
        stem.parent.mkdir(parents=True, exist_ok=True)
        if not isinstance(shape, Plane):
            surface = geometry.write(shape, stem, geometry.formats[0])
            for copy in self._part_copies:
                shutil.copyfile(surface, case / copy)
            return
        PLANE_FORMATS["stl"].write(shape, stem, Placement(span=self.depth))
        t, points = np.linspace(0, 1, 221)[1:-1], {}
        for name, curve in shape.shaped_curves().items():
            for layer, z in (("back", 0.0), ("front", self.depth)):
                points[f"{name}_{layer}"] = [(x, y, z) for x, y in curve.at(t)]
        (case / "system/shape").write_text(format_entries(points), encoding="ascii")
