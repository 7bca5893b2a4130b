"""SU2_CFD on a copy of the user's config."""

import re
import shutil
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from math import inf
from pathlib import Path

from designopt import SolverError
from designopt.plugins import Call, Design, Solver, SolverContext
from designopt.toolkit import (
    CompletedProgram,
    digest_of,
    errors_at,
    require,
    resolve_command,
    run_program,
    split_command,
)
from solvers.su2.config import Value, as_text, read_config, words, write_config
from solvers.su2.results import converged_outputs, error_in
from solvers.su2.warm_start import WarmStart

PROGRAM = "SU2_CFD"
INSTALL = f"{PROGRAM} is not on the PATH. Get it by `micromamba create -p DIR -c conda-forge su2`, in DIR/bin."
CONFIG, START = "call.cfg", "start.dat"
OURS = {
    "TABULAR_FORMAT": "CSV",
    "CONV_FILENAME": "history",
    "HISTORY_WRT_FREQ_INNER": "1",
    "RESTART_FILENAME": "restart.dat",
    "VOLUME_FILENAME": "flow",
    "SOLUTION_FILENAME": START,
}
_WRITTEN = re.compile(r"(MESH_OUT|RESTART|RESTART_ADJ|SURFACE|SURFACE_ADJ|VOLUME|VOLUME_ADJ|CONV|BREAKDOWN)_FILENAME")


@dataclass(kw_only=True)
class Su2(Solver):
    config: str
    command: str | list[str] = PROGRAM  # such as "mpirun -n 4 SU2_CFD"
    warm_start: bool = True
    options: dict[str, Value] = field(default_factory=dict)  # in place of the config's own

    extra_keys_field = "options"
    resume_safe_keys = ("command", "warm_start")

    def prepare(self, context: SolverContext) -> None:
        self._path, self._geometry, self._wanted = context.home / self.config, context.geometry, context.outputs
        with errors_at("config"):
            own = read_config(self._path) | {key: as_text(value) for key, value in self.options.items()}
        for key in ("TIME_DOMAIN", "MULTIZONE"):
            require(own.get(key, "NO").upper() == "NO", f'config: {key} = YES needs a script, with kind = "command"')
        require(self.command != PROGRAM or shutil.which(PROGRAM), INSTALL)
        with errors_at("command"):
            self._words = resolve_command(split_command(self.command), context.home, ())
        self._own = own
        self._inputs = self._named_files()
        require(
            not self._geometry or "su2" in self._geometry.formats, "this solver needs a [geometry] that is an SU2 mesh"
        )
        mesh = self._path.parent / own.get("MESH_FILENAME", "mesh.su2")
        require(self._geometry or "MESH_FILENAME" in self._inputs, f"config: there is no mesh {mesh}")
        of_shape = {variable.name for variable in (self._geometry.variables() if self._geometry else ())}
        inputs = {k: v for k, v in context.inputs().items() if k not in of_shape and k.upper() not in self.options}
        shape = self._geometry.shape(context.problem.baseline()) if self._geometry else None
        self.reads = self._accepted({name: value for name, value in inputs.items() if name.isidentifier()}, shape)

    def _named_files(self) -> dict[str, Path]:
        """Those that the config reads, by key. SU2 adds the usual suffix to a name."""
        found = {}
        for key, value in self._own.items():
            is_unread = {"MESH_FILENAME": self._geometry, "SOLUTION_FILENAME": not self._restarts}.get(key)
            if key.endswith(("FILENAME", "FILE")) and not is_unread and not _WRITTEN.fullmatch(key):
                paths = (self._path.parent / (value + suffix) for suffix in ("", ".su2", ".cgns", ".dat", ".csv"))
                if path := next(filter(Path.is_file, paths), None):
                    found[key] = path
        return found

    @property
    def _restarts(self) -> bool:
        return self._own.get("RESTART_SOL", "").upper() == "YES"

    def _accepted(self, inputs: Design, shape: object) -> list[str]:
        """SU2's dry run checks the config, and so tells which variables are keys of it."""
        with tempfile.TemporaryDirectory() as scratch:
            self._furnish(Path(scratch), shape)
            for _ in range(len(inputs) // 10 + 2):  # it names only so many errors at a time
                self.reads = list(inputs)
                finished = self._run(Path(scratch), self._config(inputs) | {"RESTART_SOL": "NO"}, "-d")
                if not finished.code:
                    break
                unknown = re.findall(r"(\w+): invalid option name", error_in(finished))
                inputs = {name: value for name, value in inputs.items() if name.upper() not in unknown}
                error = re.sub(r"(?m)^Line \d+ ", "", error_in(finished))
                require(len(inputs) < len(self.reads), f"config: SU2 refuses it: {error}")
        return list(inputs)

    def _config(self, variables: Design) -> dict[str, str]:
        config = self._own | {name.upper(): as_text(variables[name]) for name in self.reads or ()}
        groups = [*words(config.get("HISTORY_OUTPUT", "")), "ITER", "RMS_RES", "AERO_COEFF", "AOA"]
        groups += ["FLOW_COEFF", "FLOW_COEFF_SURF"] * ("MARKER_ANALYZE" in config)
        files = [*words(config.get("OUTPUT_FILES", "PARAVIEW SURFACE_PARAVIEW")), "RESTART"]
        config |= {key: _plain_name(path) for key, path in self._inputs.items()} | OURS
        config |= {
            "HISTORY_OUTPUT": as_text([*dict.fromkeys(groups)]),
            "OUTPUT_FILES": as_text([*dict.fromkeys(files)]),
        }
        if config.get("FIXED_CL_MODE", "").upper() == "YES":
            config["ITER_DCL_DALPHA"] = "0"  # or it ends at another angle, to find a slope for the adjoint
        return config | ({"MESH_FILENAME": "shape.su2", "MESH_FORMAT": "SU2"} if self._geometry else {})

    def _furnish(self, folder: Path, shape: object) -> None:
        if self._geometry:
            self._geometry.write(shape, folder / "shape", "su2")
        for key, path in self._inputs.items():
            if key != "SOLUTION_FILENAME":
                shutil.copyfile(path, folder / _plain_name(path))

    def _run(self, folder: Path, config: Mapping[str, str], *flags: str) -> CompletedProgram:
        write_config(config, folder / CONFIG)
        return run_program([*self._words, *flags, CONFIG], folder)

    def own_files(self) -> list[Path]:
        return [self._path, *self._inputs.values()]

    def describe(self) -> str:
        return " ".join([*self._words, CONFIG])

    def solve(self, call: Call) -> Mapping[str, float]:
        folder, config = call.workdir, self._config(call.variables)
        self._furnish(folder, call.shape)
        warm = WarmStart(call.shared / f"su2-{digest_of(self._own)}") if call.shared and self.warm_start else None
        if warm and (start := warm.solution()):
            try:
                outputs, iterations = self._solve_from(start, folder, config | {"READ_BINARY_RESTART": "YES"})
                warm.note(call.number, iterations)
                return outputs
            except SolverError as error:
                warm.note(call.number, inf)
                if error.cause == "not converged":  # after all its iterations, which a second try would double
                    raise
        outputs, iterations = self._solve_from(self._inputs.get("SOLUTION_FILENAME"), folder, config)
        if warm and call.number == 1:
            warm.offer(folder / OURS["RESTART_FILENAME"], iterations)
        return outputs

    def _solve_from(self, start: Path | None, folder: Path, config: dict[str, str]) -> tuple[dict[str, float], int]:
        if start:
            shutil.copyfile(start, (folder / START).with_suffix(start.suffix))
        finished = self._run(folder, config | {"RESTART_SOL": as_text(bool(start))})
        return converged_outputs(finished, folder / "history.csv", self._wanted)

    def save_field(self, folder: Path, stem: Path) -> None:
        with suppress(FileNotFoundError):
            shutil.copyfile(folder / "flow.vtu", f"{stem}.vtu")


def _plain_name(path: Path) -> str:
    return re.sub(r"[^\w.-]", "_", path.name)
