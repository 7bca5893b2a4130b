"""The plug-in `su2`, which runs SU2_CFD on a copy of the user's config.

A variable that is named as one of SU2's keys sets that key. A geometry or an earlier step may supply the mesh. The
outputs are the columns of SU2's history file.
"""

import re
import shutil
import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from math import inf, isfinite
from pathlib import Path
from typing import Any

from designopt import FailureKind, SolverError, toolkit
from designopt.plugins import Call, Design, Solver, SolverContext
from designopt.toolkit import errors_at, join_names, require
from solvers.su2 import adjoint, convergence, markers
from solvers.su2.config import (
    Config,
    Value,
    extend_list,
    format_value,
    get_list,
    get_number,
    get_word,
    is_on,
    misread_numbers,
    read_config,
    write_config,
)
from solvers.su2.inputs import (
    TARGET_CP,
    InputFile,
    check_target_cp,
    find_inputs,
    find_mesh,
    find_solution,
    find_targets,
    mesh_name,
)
from solvers.su2.outputs import Outputs, history_groups
from solvers.su2.results import Result, error_message, read_run
from solvers.su2.surface import draw_pressure
from solvers.su2.warm_start import WarmStart, allows_warm_start, restart_moves_mesh

PROGRAM = "SU2_CFD"
INSTALL_HELP = f"{PROGRAM} is not on the PATH. Get it by `micromamba create -p DIR -c conda-forge su2`, in DIR/bin."
CONFIG_FILE, HISTORY_FILE, SHAPE_FILE, START_FILE = "call.cfg", "history.csv", "shape.su2", "start.dat"
FORCED_KEYS = {  # these replace the user's, so that the files have known names and formats
    "TABULAR_FORMAT": "CSV",
    "CONV_FILENAME": "history",
    "HISTORY_WRT_FREQ_INNER": "1",
    "RESTART_FILENAME": "restart.dat",
    "VOLUME_FILENAME": "flow",
    "SURFACE_FILENAME": "surface",
    "BREAKDOWN_FILENAME": "forces_breakdown.dat",
    "SOLUTION_FILENAME": "start",
}
UNSUPPORTED_KEYS = {
    "TIME_DOMAIN": "YES",
    "MULTIZONE": "YES",
    "SOLVER": "MULTIPHYSICS",
    "TIME_MARCHING": "HARMONIC_BALANCE",
}
MIN_DIGITS = 10  # in the history; this is SU2's default


def _key(name: str) -> str:
    """Return the key of SU2 that a variable or a formula of this name would set."""
    return name.removeprefix("solver.").upper()


@dataclass(kw_only=True)
class Su2(Solver):
    """A steady, single-zone SU2 run for each design. The fields are the `[solver]` keys."""

    config: str  # the config's path, relative to the case file
    command: str | list[str] = PROGRAM  # such as "mpirun -n 4 SU2_CFD"
    warm_start: bool = True  # start later calls from the first call's solution
    adjoint: dict[str, Value] = field(default_factory=dict)  # SU2 keys for the adjoints alone
    options: dict[str, Value] = field(default_factory=dict)  # SU2 keys that replace the config's own

    extra_keys_field = "options"
    resume_safe_keys = ("command", "warm_start", "adjoint")

    def _read_config(self, home: Path) -> dict[str, str]:
        """Return the user's config, with the `[solver]` keys in place of its own."""
        return read_config(home / self.config) | {key: format_value(value) for key, value in self.options.items()}

    def boundary_roles(self, home: Path) -> dict[str, markers.Role]:
        """Return the markers that the config declares symmetric or periodic."""
        with errors_at("config"):
            return markers.boundary_roles(self._read_config(home))

    def prepare(self, context: SolverContext) -> None:
        """Check the config, the files that it reads and the outputs, and find which variables are keys of SU2."""
        geometry = context.geometry
        is_for_mesher = context.follows_a_step and not (geometry and "su2" in geometry.formats)
        self._geometry = None if is_for_mesher else geometry
        self._path, self._required_outputs = context.home / self.config, context.outputs
        with errors_at("config"):
            self._user_config = self._read_config(context.home)
            for key, value in UNSUPPORTED_KEYS.items():
                is_set = get_word(self._user_config, key) == value
                require(not is_set, f'{key} = {value} needs a script, with kind = "command"')
        require(self.command != PROGRAM or shutil.which(PROGRAM), INSTALL_HELP)
        with errors_at("command"):
            self._command = toolkit.resolve_command(toolkit.split_command(self.command), context.home, ())
        if context.gradients:
            with errors_at("gradients"):
                adjoint.check_config(self._user_config)
                adjoint.adjoint_command(self._command)
        require(
            not self._geometry or "su2" in self._geometry.formats, "this solver needs a [geometry] that is an SU2 mesh"
        )
        shape_variables = set(geometry.shape_variable_names()) if geometry else set()
        inputs = {k: v for k, v in context.inputs().items() if _key(k).isidentifier() and k not in shape_variables}
        inputs = {name: inputs[name] for name in inputs if f"solver.{name.lower()}" not in inputs}
        shape = self._geometry.shape(context.problem.baseline()) if self._geometry else None
        with errors_at("config"), tempfile.TemporaryDirectory() as scratch:
            self._files = find_inputs(self._user_config, self._path.parent, needs_mesh=not (geometry or is_for_mesher))
            self._own_mesh = find_mesh(self._user_config, self._path.parent) if is_for_mesher else None
            self._is_after_step = is_for_mesher
            self._files += find_targets(self._user_config, self._path.parent, context.outputs)
            self._solution = find_solution(self._user_config, self._path.parent)
            self._write_inputs(Path(scratch), shape)
            if is_for_mesher:  # the dry run reads no more of a mesh than this
                (Path(scratch) / SHAPE_FILE).write_text("NDIME= 3\n", encoding="ascii")
            candidates = {name: value for name, value in inputs.items() if _key(name) not in self.options}
            self.reads = self._find_key_variables(candidates, Path(scratch))
            self._check_outputs(Path(scratch), context.possible_outputs)
            convergence.require_time_for_ramps(self._user_config)
            if context.gradients and self.adjoint:
                checked = self._run(
                    Path(scratch), self._with_files({}) | self._adjoint_keys | {"RESTART_SOL": "NO"}, "-d"
                )
                require(not checked.code, f"SU2 refuses the keys under adjoint: {error_message(checked)}")
        for warning in self._warnings():
            context.warn(warning)

    @property
    def _adjoint_keys(self) -> dict[str, str]:
        return {key.upper(): format_value(value) for key, value in self.adjoint.items()}

    def _find_key_variables(self, candidates: Design, folder: Path) -> list[str]:
        """Return the names of the candidate variables that SU2 accepts as keys.

        SU2's dry run checks the config, and names the keys that it does not know. It names only so many at a time, so
        it is repeated without them. Raise InputError if SU2 refuses the config for any other reason.
        """
        while (completed := self._run(folder, self._with_files(candidates) | {"RESTART_SOL": "NO"}, "-d")).code:
            message, count = error_message(completed), len(candidates)
            unknown = re.findall(r"(\w+): invalid option name", message)
            candidates = {name: value for name, value in candidates.items() if _key(name) not in unknown}
            require(len(candidates) < count, "SU2 refuses it: " + re.sub(r"(?m)^Line \d+ ", "", message))
        return list(candidates)

    def _check_outputs(self, folder: Path, possible: Sequence[str]) -> None:
        """Find which outputs SU2 computes from the inputs in `folder`. Raise InputError if the case needs another."""
        path = folder / self._with_files({}).get("MESH_FILENAME", "")
        mesh = markers.summarise_mesh(path if path.is_file() and not self._is_after_step else None, self._user_config)
        names = [file.name for file in self._files]
        self._outputs = Outputs(self._user_config, mesh, names)
        self._required_outputs = list(dict.fromkeys([*self._required_outputs, *filter(self._outputs.knows, possible)]))
        self._outputs.require(self._required_outputs)
        if TARGET_CP in names:
            check_target_cp(self._path.with_name(TARGET_CP), mesh.dimension)

    def _empty_criteria(self) -> list[str]:
        """Return the fields of CONV_FIELD that SU2 does not compute. They never change, and so seem converged."""
        return [name for name in get_list(self._user_config, "CONV_FIELD") if self._outputs.why_not_computed(name)]

    def _warnings(self) -> list[str]:
        """Return a warning for each key that does not do what it seems to."""
        config, warnings = self._user_config, misread_numbers(self._user_config) + self._outputs.warnings()
        for name in self._empty_criteria():
            warnings.append(f"CONV_FIELD's {name} is ignored: {self._outputs.why_not_computed(name)}.")
        given = {_key(name) for name in [*self.options, *(self.reads or ())]}
        is_incompressible = get_word(config, "SOLVER").startswith("INC_")
        if is_incompressible and (ignored := sorted(given & {"AOA", "SIDESLIP_ANGLE", "MACH_NUMBER"})):
            warnings.append(f"SU2's incompressible solver ignores {join_names(ignored)}. It takes INC_VELOCITY_INIT.")
        if is_on(config, "FIXED_CL_MODE") and "AOA" in given:
            warnings.append("with FIXED_CL_MODE, AOA is only the angle from which SU2 starts.")
        return warnings

    def _with_files(self, variables: Design) -> dict[str, str]:
        """Return the user's config with these variables as keys, and with the names of a call's files."""
        config = self._user_config | {_key(name): format_value(value) for name, value in variables.items()}
        for key in {file.key for file in self._files} - {""}:
            config[key] = ", ".join(file.name for file in self._files if file.key == key)
        has_shape_file = self._geometry or self._is_after_step
        return config | FORCED_KEYS | ({"MESH_FILENAME": SHAPE_FILE, "MESH_FORMAT": "SU2"} if has_shape_file else {})

    def _call_config(self, variables: Design) -> dict[str, str]:
        """Return the config of a call, which also has the outputs and the criteria that are needed to judge it."""
        config = self._with_files(variables)
        if (outlets := convergence.mass_flow_targets(config)) and not get_list(config, "MARKER_ANALYZE"):
            config["MARKER_ANALYZE"] = format_value([*outlets])
        config["HISTORY_OUTPUT"] = extend_list(config, "HISTORY_OUTPUT", history_groups(config, self._required_outputs))
        config["OUTPUT_FILES"] = extend_list(
            config, "OUTPUT_FILES", ["RESTART", "SURFACE_PARAVIEW_ASCII"], default="PARAVIEW SURFACE_PARAVIEW"
        )
        config["OUTPUT_PRECISION"] = format_value(max(get_number(config, "OUTPUT_PRECISION", 0), MIN_DIGITS))
        if empty := self._empty_criteria():
            config["CONV_FIELD"] = format_value([name for name in get_list(config, "CONV_FIELD") if name not in empty])
        if is_on(config, "FIXED_CL_MODE"):
            config["ITER_DCL_DALPHA"] = "0"  # or SU2 ends at another angle, to find a slope for the adjoint
        return config | convergence.keys_to_finish_ramps(config)

    def _write_inputs(self, folder: Path, shape: object, mesh: InputFile | None = None) -> None:
        """Write the geometry's mesh to the folder, and copy the config's input files there."""
        if self._geometry:
            self._geometry.write(shape, folder / Path(SHAPE_FILE).stem, "su2")
        for file in (*self._files, *filter(None, [mesh])):
            file.copy_to(folder)

    def _run(self, folder: Path, config: Config, *flags: str) -> toolkit.CompletedProgram:
        write_config(config, folder / CONFIG_FILE)
        return toolkit.run_program([*self._command, *flags, CONFIG_FILE], folder)

    def own_files(self) -> list[Path]:
        files = [*self._files, *filter(None, [self._own_mesh])]
        return [self._path, *(file.path for file in files), *filter(None, [self._solution])]

    def describe(self) -> str:
        return " ".join([*self._command, CONFIG_FILE])

    def solve(self, call: Call) -> Mapping[str, Any]:
        """Run SU2, and return the last row of its history. If a warm start fails, the call is repeated without it."""
        folder, config = call.workdir, self._call_config({name: call.variables[name] for name in self.reads or ()})
        mesh = self._mesh_after_step(folder) if self._is_after_step else None
        if mesh:
            config |= {mesh.key: mesh.name, "MESH_FORMAT": get_word(self._user_config, "MESH_FORMAT") or "SU2"}
        write_inputs = partial(self._write_inputs, shape=call.shape, mesh=mesh)
        write_inputs(folder)
        is_remeshed = mesh != self._own_mesh  # no other solution then has the same points
        shared = call.shared if self.warm_start and allows_warm_start(config) and not is_remeshed else None
        warm = WarmStart(shared / f"su2-{toolkit.digest_of(self._user_config)}") if shared else None
        result = self._solve_warm(warm, call, config) if warm else None
        if result is None:
            start = None if is_remeshed or (self._geometry and restart_moves_mesh(config)) else self._solution
            result = self._solve_from(start, folder, config)
            # If the first call needed all its iterations, later ones would too, from any start.
            if warm and call.number == 1 and result.iterations < convergence.iteration_limit(config):
                warm.store(folder / FORCED_KEYS["RESTART_FILENAME"], result)
        computed = {name: value for name, value in result.last_row.items() if not self._outputs.why_not_computed(name)}
        outputs = {name: value for name, value in computed.items() if isfinite(value) or name in self._required_outputs}
        return outputs | (self._gradients(call, config, result, warm, write_inputs) if call.wanted_gradients else {})

    def _mesh_after_step(self, folder: Path) -> InputFile:
        """Return the mesh that an earlier step has made, or else the user's. Raise SolverError if there is neither."""
        if mesh := find_mesh(self._user_config, folder) or self._own_mesh:
            markers.summarise_mesh(mesh.path, self._user_config)
            return mesh
        detail = f"no earlier step wrote {mesh_name(self._user_config)}, which MESH_FILENAME names"
        raise SolverError("no mesh", detail, FailureKind.MISMATCH)

    def _gradients(
        self, call: Call, config: Config, flow: Result, warm: WarmStart | None, write_inputs: Callable[[Path], None]
    ) -> dict[str, Any]:
        """Return the gradients that the call wants, and the time of each adjoint."""
        angle = next((name for name in self.reads or () if _key(name) == "AOA"), None)
        if not (self._geometry or angle):
            return {"gradients": {}}
        first = warm.first_call() if warm else None
        peak = max(flow.first_residual.max(), first.peak if first else -inf)  # a restart hides the largest residual
        marker = (call.shared or call.workdir) / f"su2-{toolkit.digest_of(self._user_config)}-lower-cfl"
        adjoints = adjoint.Adjoints(
            self._command, config, self._adjoint_keys, flow, peak, call.workdir, write_inputs, marker
        )
        wanted = [name for name in call.wanted_gradients if name in flow.last_row]  # others are other steps'
        gradients = adjoints.gradients(wanted, bool(self._geometry), angle)
        return {"gradients": gradients, "adjoint_seconds": adjoints.seconds}

    def _solve_warm(self, warm: WarmStart, call: Call, config: dict[str, str]) -> Result | None:
        """Return the result of a run from the first call's solution, or None if there is none or it is no good."""
        first = warm.first_call()
        if first is None:
            return None
        try:
            result = self._solve_from(first.solution, call.workdir, config | first.start_keys(config))
        except SolverError as error:
            if error.kind is FailureKind.TERMINATED:  # whoever stopped SU2 does not want it started again
                raise
            warm.record(call.number, is_quicker=False)
            return None
        is_good = first.is_matched_by(result)
        warm.record(call.number, is_quicker=is_good and result.iterations < first.iterations)
        return result if is_good else None

    def _solve_from(self, start: Path | None, folder: Path, config: dict[str, str]) -> Result:
        """Run SU2 from the solution file `start`, if there is one. Raise SolverError unless the run converges."""
        for name in (HISTORY_FILE, "flow.meta"):  # from an earlier try; a restart would take its angles from flow.meta
            (folder / name).unlink(missing_ok=True)
        config = config | {"RESTART_SOL": format_value(bool(start))}
        if start:
            is_binary = start.suffix != ".csv"
            shutil.copyfile(start, (folder / START_FILE).with_suffix(".dat" if is_binary else ".csv"))
            config["READ_BINARY_RESTART"] = format_value(is_binary)
        result = read_run(self._run(folder, config), folder / HISTORY_FILE)
        convergence.require_converged(result, config, self._required_outputs)
        return result

    def picture(self, folders: Mapping[str, Path]) -> toolkit.Figure | None:
        return draw_pressure(folders)

    def save_field(self, folder: Path, stem: Path) -> None:
        """Copy the volume solution to `stem`.vtu, if SU2 wrote one."""
        with suppress(FileNotFoundError):
            shutil.copyfile(folder / "flow.vtu", f"{stem}.vtu")
