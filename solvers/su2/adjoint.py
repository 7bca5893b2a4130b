"""SU2's discrete adjoint: the derivatives of outputs by the mesh's points, and by the angle of attack.

SU2_CFD_AD exits with 0 and a wrong gradient in several cases, each of which is prevented here:

- Its surface file has only the wall's points, so the sensitivities are read from its restart file, which has all.
- An adjoint that has stopped early or has stalled is refused, by its own residual.
- A flow that has met only a loose criterion is first converged further, in a copy.
- With multigrid, the sensitivities are a few per cent off however far the adjoint converges, so it runs without.
- At a fixed lift, SU2 corrects the gradient by a finite difference that it reads from flow.meta. Here, every adjoint is
  solved at a fixed angle instead, and the lift's own adjoint gives the exact correction.
"""

import re
import shutil
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from designopt import FailureKind, SolverError, toolkit
from designopt.toolkit import require
from solvers.errors import ConvergenceError
from solvers.su2.config import Config, get_list, get_number, get_word, is_on, write_config
from solvers.su2.outputs import field_of
from solvers.su2.results import Result, read_run

FOLDER, FLOW_FILE = "adjoint", "start.dat"
FLOW_SOLVERS = ("EULER", "NAVIER_STOKES", "RANS", "INC_EULER", "INC_NAVIER_STOKES", "INC_RANS")
MIN_FLOW_DROP, MIN_ADJOINT_DROP = 5, 4  # orders of magnitude, from the largest residual of a run from the free stream
ENOUGH_ADJOINT_DROP = 2.5  # for an adjoint that has used all its iterations. Its error is then below about 1%
MIN_ITERATIONS = 1000  # that an adjoint may take, or twice the flow's if that is more
CFL_REDUCTION = 4  # for a second try. An adjoint may stall or diverge at a CFL number at which its flow converges
MAX_RAISED_CFL = 100  # without its multigrid, an implicit scheme makes up the speed by a higher CFL number
TURNED_FORCES = {"CD": ("CL", 1), "CL": ("CD", -1)}  # SU2's Sens_AoA leaves out that the wind axes turn with the angle
BODY_AXES = ("CFx", "CFy", "CFz", "CMx", "CMy", "CMz")


def adjoint_command(command: Sequence[str]) -> list[str]:
    """Return the flow's command with SU2_CFD_AD in place of SU2_CFD. Raise InputError if there is no such program."""
    words = [re.sub(r"(?i)(SU2_CFD)(?=(\.exe)?$)", r"\1_AD", word) for word in command]
    changed = [new for old, new in zip(command, words, strict=True) if old != new]
    require(changed, "the command must name SU2_CFD itself, so that SU2_CFD_AD can take its place")
    require(shutil.which(changed[-1]), f"there is no {changed[-1]}. conda-forge's su2 has it")
    return words


def check_config(config: Config) -> None:
    """Raise InputError if this config has no adjoint."""
    solver = get_word(config, "SOLVER")
    require(solver in FLOW_SOLVERS, f"only a flow has an adjoint here, and SOLVER is {solver}")


@dataclass(frozen=True)
class _Derivatives:
    """One output's derivatives by the coordinates of all points, and by the angle of attack in degrees, or NaN."""

    by_points: NDArray[np.float64]
    by_angle: float


@dataclass
class Adjoints:
    """The adjoints of one converged flow, which was solved with `config` in `folder`.

    `peak` is the largest first residual of a run from the free stream. `options` are the user's keys for the adjoints.
    `write_inputs` puts the mesh and the other input files into a folder. `seconds` has the time of each adjoint.
    The file `needs_lower_cfl` is made when a lower CFL number has saved an adjoint. Later calls then begin with that.
    """

    flow_command: Sequence[str]
    config: Config
    options: Config
    flow: Result
    peak: float
    folder: Path
    write_inputs: Callable[[Path], None]
    needs_lower_cfl: Path
    seconds: list[float] = field(default_factory=list)
    _solved: dict[str, _Derivatives | SolverError] = field(default_factory=dict)

    def gradients(self, outputs: Sequence[str], has_shape: bool, angle: str | None) -> dict[str, Any]:
        """Return each output's slopes, or the error that prevented them. `angle` is the variable that sets AOA."""
        found: dict[str, Any] = {}
        try:
            self._prepare_flow()
        except SolverError as error:
            return dict.fromkeys(outputs, _described("the flow for its adjoint", error))
        for name in outputs:
            try:
                derivatives = self._at_fixed_lift(name) if is_on(self.config, "FIXED_CL_MODE") else self._solve(name)
            except SolverError as error:
                found[name] = _described("its adjoint", error)
                continue
            found[name] = {"shape": derivatives.by_points} if has_shape else {}
            found[name] |= {angle: derivatives.by_angle} if angle and np.isfinite(derivatives.by_angle) else {}
        return found

    @property
    def _fixed_angle(self) -> dict[str, str]:
        """Return the config of a run in the subfolder that starts from the flow, at the angle at which that ended."""
        keys = {"FIXED_CL_MODE": "NO", "DISCARD_INFILES": "YES", "READ_BINARY_RESTART": "YES", "CONV_STARTITER": "10"}
        keys |= {"AOA": repr(self.flow.last_row["AoA"])} if is_on(self.config, "FIXED_CL_MODE") else {}
        keys |= {key: "NO" for key in self.config if key.startswith("RAMP_") and is_on(self.config, key)}
        return {**self.config, **keys}

    @property
    def _residual(self) -> str:
        """Return the end of the name of the first equation's residual."""
        return "PRESSURE" if get_word(self.config, "SOLVER").startswith("INC_") else "DENSITY"

    def _run(self, command: Sequence[str], stem: str, keys: Config) -> Result:
        """Return the result of a run in the subfolder, whose config, history and logs are named after `stem`."""
        folder = self.folder / FOLDER
        write_config({**self._fixed_angle, **keys, "CONV_FILENAME": stem}, folder / f"{stem}.cfg")
        return read_run(toolkit.run_program([*command, f"{stem}.cfg"], folder, f"{stem}-"), folder / f"{stem}.csv")

    def _prepare_flow(self) -> None:
        """Put the flow into the subfolder, converged well enough for an adjoint. Raise SolverError if it is not."""
        folder, target = self.folder / FOLDER, self.peak - MIN_FLOW_DROP
        folder.mkdir()
        self.write_inputs(folder)
        shutil.copyfile(self.folder / self.config["RESTART_FILENAME"], folder / FLOW_FILE)
        if self.flow.first_residual[-1] > target:
            keys = {"RESTART_SOL": "YES", "CONV_FIELD": f"RMS_{self._residual}", "CONV_RESIDUAL_MINVAL": f"{target:f}"}
            further = self._run(self.flow_command, "flow", keys | {"OUTPUT_FILES": "( RESTART )"})
            if not (drop := self.peak - further.first_residual[-1]) >= MIN_FLOW_DROP - 1:
                raise ConvergenceError(f"its residual fell by only {drop:.1f} orders, which is too few")
            (folder / self.config["RESTART_FILENAME"]).replace(folder / FLOW_FILE)

    def _at_fixed_lift(self, name: str) -> _Derivatives:
        """Return an output's derivatives if the angle of attack changes so that the lift stays."""
        lift = self._solve("CL")
        own = _Derivatives(0 * lift.by_points, 1.0) if name == "AoA" else self._solve(name)
        if not np.isfinite(ratio := own.by_angle / (lift.by_angle or np.nan)):
            raise SolverError("no adjoint", "at a fixed lift, only forces and moments without sideslip have one")
        return _Derivatives(own.by_points - ratio * lift.by_points, 0.0)

    def _solve(self, name: str) -> _Derivatives:
        """Return an output's derivatives at a fixed angle. Each adjoint is run once. Raise SolverError if it failed."""
        if name not in self._solved:
            try:
                self._solved[name] = self._run_at_stable_cfl(name)
            except SolverError as error:
                self._solved[name] = error
        if isinstance(solved := self._solved[name], SolverError):
            raise solved
        return solved

    def _run_at_stable_cfl(self, name: str) -> _Derivatives:
        """Return the derivatives from an adjoint at about the flow's CFL number, or else at a lower one."""
        if "CFL_NUMBER" in self.options:
            return self._run_adjoint(name, {})
        cfl = of_flow = get_number(self.config, "CFL_NUMBER", 1.25)
        is_implicit = get_word(self.config, "TIME_DISCRE_FLOW") in ("", "EULER_IMPLICIT")
        if is_implicit and get_number(self.config, "MGLEVEL", 0):
            cfl = max(of_flow, min(CFL_REDUCTION * of_flow, MAX_RAISED_CFL))
        if not self.needs_lower_cfl.exists():
            try:
                return self._run_adjoint(name, {"CFL_NUMBER": f"{cfl:g}"})
            except SolverError as error:
                if error.cause not in ("diverged", "not converged"):
                    raise
        derivatives = self._run_adjoint(name, {"CFL_NUMBER": f"{cfl / CFL_REDUCTION:g}", "CFL_ADAPT": "NO"})
        with suppress(OSError):
            self.needs_lower_cfl.parent.mkdir(parents=True, exist_ok=True)
            self.needs_lower_cfl.touch()
        return derivatives

    def _run_adjoint(self, name: str, cfl_keys: Config) -> _Derivatives:
        stem, started = re.sub(r"\W+", "_", name).strip("_") + f"-{len(self.seconds) + 1}", perf_counter()
        keys = {
            "INNER_ITER": str(max(2 * self.flow.iterations, MIN_ITERATIONS)),
            "CONV_FIELD": f"REL_RMS_ADJ_{self._residual}",
            "CONV_RESIDUAL_MINVAL": str(-MIN_ADJOINT_DROP),
            **({"INNER_ITER": self.options["ITER"]} if "ITER" in self.options else {}),
            "MGLEVEL": "0",
            **cfl_keys,
            **self.options,
            **_objective_keys(name, self.config),
            "MATH_PROBLEM": "DISCRETE_ADJOINT",
            "RESTART_SOL": "NO",
            "RESTART_ADJ_FILENAME": f"{stem}-points",
            "OUTPUT_FILES": "( RESTART_ASCII )",
            "HISTORY_OUTPUT": "( ITER, RMS_RES, SENSITIVITY )",
            "SCREEN_OUTPUT": f"( INNER_ITER, RMS_ADJ_{self._residual} )",
        }
        try:
            result = self._run(adjoint_command(self.flow_command), stem, keys)
        finally:
            self.seconds.append(perf_counter() - started)
        if not (drop := result.first_residual.max() - result.first_residual[-1]) >= ENOUGH_ADJOINT_DROP:
            advice = 'Under the key adjoint, try DISCADJ_LIN_SOLVER = "SMOOTHER", a lower CFL_NUMBER or more ITER'
            raise ConvergenceError(f"in {result.iterations} iterations it fell by only {drop:.1f} orders. {advice}")
        by_points = _read_sensitivities(next((self.folder / FOLDER).glob(f"{stem}-points*.csv"), None))
        return _Derivatives(by_points, self._by_angle(name, result))

    def _by_angle(self, name: str, adjoint: Result) -> float:
        """Return a force's or a moment's derivative by the angle of attack, or NaN if it is not known."""
        (column, bracket, marker), slope = name.partition("("), adjoint.last_row.get("Sens_AoA", np.nan)
        if self._residual == "PRESSURE" or get_number(self.config, "SIDESLIP_ANGLE", 0):
            return np.nan
        if column in TURNED_FORCES:
            other, sign = TURNED_FORCES[column]
            return slope + sign * float(np.radians(self.flow.last_row.get(other + bracket + marker, np.nan)))
        return slope if column in BODY_AXES else np.nan


def _objective_keys(name: str, config: Config) -> dict[str, str]:
    """Return the keys that make an output the objective. As a custom one, it is just what the history shows."""
    if name == "ComboObj":
        return {}
    column, _, marker = name.removesuffix(")").partition("(")
    expression = field_of(column, config)
    if expression is None:
        raise SolverError("no adjoint", "SU2 has none for this output")
    if marker:
        markers = get_list(
            config, "MARKER_ANALYZE" if expression.startswith(("SURFACE", "AVG_")) else "MARKER_MONITORING"
        )
        expression += (
            f"[{markers.index(marker)}]"
            if expression.startswith("SURFACE")
            else f"_ON_SURFACE[{markers.index(marker)}]"
        )
    return {"OBJECTIVE_FUNCTION": "CUSTOM_OBJFUNC", "OBJECTIVE_WEIGHT": "1", "CUSTOM_OBJFUNC": expression}


def _read_sensitivities(path: Path | None) -> NDArray[np.float64]:
    """Return the sensitivities in an adjoint's restart file, with a row for each point in the mesh's order."""
    try:
        with (path or Path()).open(encoding="ascii") as file:
            names = re.findall(r'"([^"]+)"', file.readline())
            columns = [k for k, name in enumerate(names) if re.fullmatch("PointID|Sensitivity_[xyz]", name)]
            table = np.loadtxt(file, delimiter=",", usecols=columns, ndmin=2)
    except (OSError, ValueError):
        raise SolverError("no result", "it wrote no sensitivities", FailureKind.NO_RESULT) from None
    return np.asarray(table[table[:, 0].argsort(), 1:])


def _described(subject: str, error: SolverError) -> Exception:
    """Return the reason why a gradient is missing."""
    return ValueError(f"{subject} failed ({error.cause}): {error.detail}")
