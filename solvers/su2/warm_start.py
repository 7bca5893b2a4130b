"""Starting later calls from the first call's solution, where that saves iterations and changes no result."""

import json
import shutil
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from solvers.su2.config import Config, get_list, get_number, get_word, is_on
from solvers.su2.convergence import RESTART_RESIDUAL, iteration_limit, ramp_end
from solvers.su2.results import Result

MAX_NET_SLOWER = 2  # warm starts end once the slower ones outnumber the quicker ones by this many
MAX_ITERATION_RATIO = 2  # a warm start is given up after this many times the first call's iterations
RESIDUAL_MARGIN, ROUND_OFF = 0.5, -13  # log10; how far a residual may end above the first call's, or where it may end
_OPEN_BOUNDARIES = ("FAR", "OUTLET", "SUPERSONIC_OUTLET", "RIEMANN", "GILES")


def restart_moves_mesh(config: Config) -> bool:
    """Return whether SU2 takes the mesh's points from a solution that it restarts from, and so undoes a morph."""
    return bool(get_word(config, "GRID_MOVEMENT") or get_word(config, "SURFACE_MOVEMENT")) or is_on(
        config, "DEFORM_MESH"
    )


def allows_warm_start(config: Config) -> bool:
    """Return whether a config's converged result, and its criterion, are the same from any start."""
    # A closed domain keeps the mass, the heat or the pressure level with which it starts.
    is_solid = get_word(config, "SOLVER") == "HEAT_EQUATION"
    anchors = ("ISOTHERMAL", "HEATTRANSFER") if is_solid else _OPEN_BOUNDARIES
    is_anchored = any(get_list(config, f"MARKER_{kind}") for kind in anchors)
    is_relative = any(field.startswith("REL_") for field in get_list(config, "CONV_FIELD"))
    freezes_limiter = get_number(config, "LIMITER_ITER", 999_999) < iteration_limit(config)
    return is_anchored and not (is_relative or freezes_limiter or ramp_end(config) or restart_moves_mesh(config))


@dataclass(frozen=True)
class FirstCall:
    """The first call's solution file, its number of iterations, its final residuals and its final angle of attack.

    `peak` is its first equation's largest residual.
    """

    solution: Path
    iterations: int
    residuals: dict[str, float]
    angle: float | None
    peak: float = RESTART_RESIDUAL

    def start_keys(self, config: Config) -> dict[str, str]:
        """Return the keys of a warm start: a limit on what it can waste, and the angle that gave a fixed lift."""
        needed = max(self.iterations, int(get_number(config, "CONV_STARTITER", 0)))
        keys = {"INNER_ITER": str(min(MAX_ITERATION_RATIO * needed, iteration_limit(config)))}
        return keys | ({"AOA": str(self.angle)} if is_on(config, "FIXED_CL_MODE") else {})

    def is_matched_by(self, result: Result) -> bool:
        """Return whether a run has solved each equation about as well as the first call did.

        A criterion watches only some equations. If a design changes just a wall's temperature, say, a warm start meets
        a criterion on the pressure at once, with the old temperatures.
        """
        limits = {name: max(value + RESIDUAL_MARGIN, ROUND_OFF) for name, value in self.residuals.items()}
        return all(value <= limits.get(name, ROUND_OFF) for name, value in result.residuals.items())


@dataclass(frozen=True)
class WarmStart:
    """A folder that holds the first call's solution, from which later calls start for as long as that saves iterations.

    Workers share the folder without a lock, so each fact is a file of its own. `first.json` is written after the
    solution. Each warm-started call leaves an empty file, `quicker-CALL` or `slower-CALL`.
    """

    folder: Path

    def first_call(self) -> FirstCall | None:
        """Return the call to start from, or None if there is none yet or warm starts have proved slower."""
        quicker, slower = (len(list(self.folder.glob(f"{verdict}-*"))) for verdict in ("quicker", "slower"))
        if slower < quicker + MAX_NET_SLOWER:
            with suppress(OSError, ValueError):  # it is missing, or is being written
                return FirstCall(self.folder / "first.dat", **json.loads((self.folder / "first.json").read_text()))
        return None

    def store(self, solution: Path, result: Result) -> None:
        """Copy the first call's solution into the folder. If that fails, there is just no warm start."""
        facts = {"iterations": result.iterations, "residuals": result.residuals, "angle": result.last_row.get("AoA")}
        facts["peak"] = float(result.first_residual.max())
        with suppress(OSError):
            self.folder.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(solution, self.folder / "first.dat")
            (self.folder / "first.json").write_text(json.dumps(facts))

    def record(self, call: int, is_quicker: bool) -> None:
        """Record whether a warm-started call succeeded in fewer iterations than the first call."""
        with suppress(OSError):
            (self.folder / f"{'quicker' if is_quicker else 'slower'}-{call}").touch()
