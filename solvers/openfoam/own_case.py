"""The user's own OpenFOAM case as a template: we put the geometry in, and read its function objects."""

import re
import shutil
from collections.abc import Mapping
from dataclasses import dataclass, field
from glob import escape
from pathlib import Path

import numpy as np

from designopt.plugins import Call, Solver, SolverContext
from designopt.toolkit import Template, errors_at, require, resolve_command, split_command, suggest
from parametrization.export import PLANE_FORMATS
from parametrization.export.placement import Placement
from parametrization.foam import entries
from parametrization.morph.family import Morphed
from parametrization.plane import Plane
from solvers.openfoam.installation import (
    check_mesh,
    require_converged,
    require_programs,
    run_foam,
    warn_of_faulty_build,
)
from solvers.openfoam.results import FunctionValue
from solvers.shapes import Filed

DELIMITERS = ("<<", ">>")
_LEFTOVER = re.compile(r"postProcessing|processor\d+|log\..*|(?!0$)[\d.e+-]+")  # of a run by hand


@dataclass(kw_only=True)
class OwnCase(Solver):
    case: str
    run: list[str]  # commands, in order; the residuals are read from their logs
    outputs: dict[str, FunctionValue]
    templates: list[str] = field(default_factory=list)  # files of the case with <<variable>> in them
    residual: float = 1e-5
    depth: float = 0.1  # to which the shape is extruded

    def prepare(self, context: SolverContext) -> None:
        self._source, self._geometry = context.home / self.case, context.geometry
        require((self._source / "system/controlDict").is_file(), f"case: {self._source} has no system/controlDict")
        require(
            not context.home.is_relative_to(self._source.resolve()),
            "case: it must be a folder of its own, beside the case file",
        )
        require(self.run, "run: name at least one command")
        require_programs("checkMesh")
        local = [path.name for path in self._source.iterdir()]
        with errors_at("run"):
            self._commands = [resolve_command(split_command(command), self._source, local) for command in self.run]
        with errors_at("templates"):
            self._templates = {
                name: Template(self._source / name, DELIMITERS, context.inputs()) for name in self.templates
            }
        for template in self._templates.values():
            template.warn_of_formats(context)
        self._originals = self._copies_of_the_part()
        warn_of_faulty_build(self._source, context.warn)
        self.reads = {name for template in self._templates.values() for name in template.names}
        for name in context.outputs:
            require(name in self.outputs, f'outputs: nothing says where "{name}" is. {suggest(name, self.outputs)}')

    def _copies_of_the_part(self) -> list[Path]:
        """The case's files that a morphed surface replaces. A morphed mesh must not be made anew."""
        if not isinstance(self._geometry, Filed):
            return []
        path, (format,) = self._geometry.part_path, self._geometry.formats
        if format != "openfoam":
            return [copy.relative_to(self._source) for copy in self._source.rglob(escape(path.name))]
        scripts = [Path(word).name for words in self._commands for word in words]
        texts = [
            (self._source / name).read_text(errors="replace") for name in scripts if (self._source / name).is_file()
        ]
        mesher = re.search(r"(?m)^[^#\n]*\b(blockMesh|snappyHexMesh)\b", "\n".join(self.run + texts))
        require(not mesher, f"run: {mesher and mesher[1]} would replace the morphed mesh. Leave it out")
        return []

    def own_files(self) -> list[Path]:
        return [path for path in sorted(self._source.iterdir()) if not _LEFTOVER.fullmatch(path.name)]

    def describe(self) -> str:
        return "; ".join(self.run)

    def solve(self, call: Call) -> Mapping[str, float]:
        case = call.workdir
        shutil.copytree(self._source, case, dirs_exist_ok=True, ignore=self._leftovers)
        for name, template in self._templates.items():
            template.write(case / name, call.variables)
        if self._geometry:
            self._write_shape(call)
        log, is_checked = "", False
        for words in self._commands:
            if not is_checked and words[0].endswith("Foam") and (case / "constant/polyMesh/owner").exists():
                check_mesh(case)
                is_checked = True
            log += run_foam(words, case)
        # A run script sends each program's output to a log of its own.
        logs = sorted(case.glob("log.*"), key=lambda path: path.stat().st_mtime_ns)
        require_converged(log + "".join(path.read_text(errors="replace") for path in logs), self.residual)
        return {name: where.read(case) for name, where in self.outputs.items()}

    def _leftovers(self, folder: str, names: list[str]) -> list[str]:
        return [name for name in names if Path(folder) == self._source and _LEFTOVER.fullmatch(name)]

    def _write_shape(self, call: Call) -> None:
        """A morphed mesh; or constant/triSurface/shape.stl, and system/shape for a blockMeshDict to include."""
        if isinstance(call.shape, Morphed) and call.shape.family.part.format == "openfoam":
            shutil.rmtree(call.workdir / "constant/polyMesh", ignore_errors=True)
            call.shape.family.part.write(call.shape.points, call.workdir)
            return
        surfaces = call.workdir / "constant/triSurface"
        surfaces.mkdir(parents=True, exist_ok=True)
        if not isinstance(call.shape, Plane):
            assert self._geometry is not None
            written = self._geometry.write(call.shape, surfaces / "shape", self._geometry.formats[0])
            for name in self._originals:
                shutil.copyfile(written, call.workdir / name)
            return
        PLANE_FORMATS["stl"].write(call.shape, surfaces / "shape", Placement(span=self.depth))
        t = np.linspace(0, 1, 221)[1:-1]
        points = {
            f"{name}_{layer}": [(x, y, z) for x, y in curve.at(t)]
            for name, curve in call.shape.shaped_curves().items()
            for layer, z in (("back", 0.0), ("front", self.depth))
        }
        (call.workdir / "system/shape").write_text(entries(points), encoding="ascii")
