"""The plug-in `openfoam-case`, which uses the user's own OpenFOAM case as a template.

Each call copies the case, writes the design's variables and shape into the copy, runs the user's commands, and reads
the outputs from the case's function objects.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from designopt.plugins import Call, Solver, SolverContext
from designopt.toolkit import Template, errors_at, require, resolve_command, split_command, suggest
from parametrization.morph.family import MorphedPart
from parametrization.morph.files.foam_case import find_file
from solvers.openfoam import convergence, installation
from solvers.openfoam.case_copy import CaseRun, copy_case, list_inputs
from solvers.openfoam.morphed_mesh import MorphedMesh
from solvers.openfoam.morphed_surface import MorphedSurface
from solvers.openfoam.programs import AUXILIARY, MESHER, is_solver, program_of, script_text
from solvers.openfoam.results import FunctionValue
from solvers.openfoam.shape_files import ShapeFiles
from solvers.shapes import FileGeometry


@dataclass(kw_only=True)
class OwnCase(Solver):
    """Runs a copy of the user's OpenFOAM case for each design. The fields are the `[solver]` keys."""

    case: str  # the OpenFOAM case's folder, relative to the case file
    run: list[str]  # commands, in order; the residuals are read from their logs
    outputs: dict[str, FunctionValue]  # where to read each output
    templates: list[str] = field(default_factory=list)  # files of the case with <<variable>> in them
    delimiters: tuple[str, str] = ("<<", ">>")  # around a variable's name in those
    residual: float = 1e-5  # the tolerance on the last iteration's residuals
    depth: float = 0.1  # to which a two-dimensional shape is extruded

    has_gradients = False

    def prepare(self, context: SolverContext) -> None:
        """Check the case, its commands and its outputs, and read its templates."""
        source = self._source = context.home / self.case
        require((source / "system/controlDict").is_file(), f"case: {source} has no system/controlDict")
        contains_case_file = context.home.is_relative_to(source.resolve())
        require(not contains_case_file, "case: it must be a folder of its own, beside the case file")
        require(self.run, "run: name at least one command")
        require(all(self.delimiters), "delimiters must not be empty")
        installation.require_programs("checkMesh")
        local_names = [path.name for path in source.iterdir()]
        with errors_at("run"):
            self._commands = [resolve_command(split_command(command), source, local_names) for command in self.run]
        with errors_at("templates"):
            self._templates = {
                name: Template(source / name, self.delimiters, context.inputs(), context.may_be_earlier_output)
                for name in self.templates
            }
        for template in self._templates.values():
            template.warn_of_formats(context)
        installation.warn_of_faulty_build(source, context.warn)
        self.reads = {name for template in self._templates.values() for name in template.names}
        for name in context.outputs:
            require(name in self.outputs, f'outputs: nothing says where "{name}" is. {suggest(name, self.outputs)}')
        self._require_decomposition()
        self._shape_writer = self._choose_shape_writer(context)

    def _require_decomposition(self) -> None:
        """Raise InputError if the first command runs in parallel, since a call's copy has no processor folders."""
        first = self._commands[0]
        is_decomposed = "-parallel" not in first or re.search(
            "decompose|redistribute", script_text(self._source, [first])
        )
        advice = "Call decomposePar first: the case's own processor folders are not copied"
        require(is_decomposed, f"run: {program_of(first)} runs in parallel. {advice}")

    def _choose_shape_writer(self, context: SolverContext) -> MorphedMesh | ShapeFiles | None:
        """Return what writes the geometry's shapes into the calls' cases and checks their use, or None for no shape."""
        geometry, source, commands = context.geometry, self._source, self._commands
        if geometry is None:
            return None
        if isinstance(geometry, FileGeometry):
            shape = geometry.shape(context.problem.baseline())
            original = shape.family.part.points if isinstance(shape, MorphedPart) else None
            if original is not None and geometry.formats[0] == "openfoam":
                return MorphedMesh(source, commands, geometry.part_path, original)
            return MorphedSurface(source, commands, geometry, geometry.part_path, original)
        # Through a template, the geometry's variables or its measures may shape the mesh without any file.
        other_variables = set(context.problem.baseline()) - set(geometry.shape_variable_names())
        return ShapeFiles(source, commands, geometry, self.depth, must_be_read=set(self.reads or ()) <= other_variables)

    def own_files(self) -> list[Path]:
        """Return the case's files and folders, without the output of earlier runs."""
        return list_inputs(self._source)

    def describe(self) -> str:
        return "; ".join(self.run)

    def solve(self, call: Call) -> Mapping[str, float]:
        """Run the commands on a copy of the case, and return the outputs if the residuals have converged.

        Raise InputError, which ends the run, if the commands solve another shape than the design's.
        """
        case, writer = call.workdir, self._shape_writer
        copy_case(self._source, case)
        for name, template in self._templates.items():
            template.write(case / name, call.variables)
        run = CaseRun(case, writer.write(call.shape, case) if writer else ())
        self._run_commands(run, call.shape)
        logs = run.logs()
        convergence.require_finished(logs)
        if writer:
            writer.check(call.shape, run, logs)
        convergence.require_residuals(logs, self.residual)
        outputs = {name: value.read(case) for name, value in self.outputs.items()}
        for value in self.outputs.values():
            if (time := value.last_time(case)) is not None:
                convergence.require_converged_at(logs, time, self.residual, value.function)
        return outputs

    def _run_commands(self, run: CaseRun, shape: object) -> None:
        """Run the commands. Where a solver is a command of its own, check its mesh and its shape before it starts."""
        programs, is_mesh_checked = list(map(program_of, self._commands)), False
        for k, command in enumerate(self._commands):
            if self._shape_writer and is_solver(programs[k]) and _is_only_solving(programs[k + 1 :]):
                logs = run.logs()
                convergence.require_finished(logs)
                self._shape_writer.check(shape, run, logs, upcoming=command)
            has_mesh = find_file(run.folder / "constant/polyMesh", "owner")
            if has_mesh and not is_mesh_checked and command[0].endswith("Foam") and not MESHER.fullmatch(programs[k]):
                installation.check_mesh(run.folder)
                is_mesh_checked = True
            run.run(command)


def _is_only_solving(programs: Sequence[str]) -> bool:
    """Return whether none of the programs can make another mesh."""
    return all(is_solver(name) or AUXILIARY.fullmatch(name) for name in programs)
