"""The plug-in `xfoil`, which runs the program XFOIL on a wing section.

XFOIL exits with 0 whatever happens, so a point counts as converged only if its polar file holds that point.
"""

import os
import shutil
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from subprocess import DEVNULL, PIPE, Popen

import numpy as np

from designopt import SolverError
from designopt.plugins import Call, Solver, SolverContext
from designopt.toolkit import parse_result_number, require, run_program
from parametrization.airfoil.section import Section
from solvers.conditions import WING_OUTPUTS, WingConditions
from solvers.errors import ConvergenceError, StallError
from solvers.shapes import require_shape

INSTALL_HELP = "On Debian or Ubuntu: apt install xfoil xvfb xauth xfonts-base"
MAX_POINTS = 360  # a section with more is resampled
LIFT_RAMP = (0.5, 0.75, 0.9, 1)  # fractions of a target lift, which are solved in turn
MAX_UNSTALLED_CD = 0.1
POLAR_COLUMNS = dict(zip(WING_OUTPUTS, ("CL", "CD", "CM", "alpha", "Cpmin", "Top_Xtr", "Bot_Xtr"), strict=True))


@dataclass(kw_only=True)
class Xfoil(WingConditions, Solver[Section]):
    """A viscous XFOIL analysis at a given angle of attack or lift coefficient."""

    ncrit: float = 9.0  # the amplification exponent N at transition
    refine: float = 1.0  # multiplies the 160 panel nodes
    iterations: int = 150  # the limit for each point

    reads = ()  # it takes no variable directly, only the shape
    provides = WING_OUTPUTS
    has_gradients = False

    def __post_init__(self) -> None:
        super().__post_init__()
        require(0.5 <= self.refine <= 2.25, "refine must be from 0.5 to 2.25")
        require(self.ncrit > 0 and self.iterations > 0, "ncrit and iterations must be positive")

    def prepare(self, context: SolverContext) -> None:
        """Check that the geometry makes a section, and that XFOIL and a display are available."""
        require_shape(context, Section)
        require(shutil.which("xfoil"), f"the program xfoil is not on the PATH. {INSTALL_HELP}")
        has_display = shutil.which("Xvfb") or os.environ.get("DISPLAY")
        require(has_display, f"xfoil needs a display, or Xvfb in its place. {INSTALL_HELP}")

    def warm_up(self) -> None:
        _ensure_display()

    def solve(self, call: Call[Section]) -> Mapping[str, float]:
        """Return the section's outputs. `alpha` is in degrees, and the transition points are x / chord.

        From a cold start XFOIL may find a target lift on the stalled branch, so the lift is raised in steps. If that
        fails, the target is tried directly.
        """
        folder, section, points = call.workdir, call.shape, call.shape.points
        if len(points) > MAX_POINTS:
            indices = np.linspace(0, len(points) - 1, MAX_POINTS)
            points = section.spline(np.interp(indices, np.arange(len(points)), section.spline.x))
        normalised = (points - section.nose) / section.chord
        np.savetxt(folder / "section.dat", normalised, "%.9f", header="section", comments="")
        if self.cl is None:
            return self._solve_angle(folder)
        with suppress(SolverError):
            return self._solve_lifts(folder, [round(fraction * self.cl, 9) for fraction in LIFT_RAMP])
        return self._solve_lifts(folder, [self.cl])

    def _solve_angle(self, folder: Path) -> dict[str, float]:
        """Return the outputs at `alpha`. If that fails, it is approached from below, on slightly other panels."""
        with suppress(SolverError):
            return self._run_polar(folder, [f"ALFA {self.alpha}"])[-1]
        last = self._run_polar(folder, [f"ALFA {self.alpha - lack}" for lack in (1, 0.5, 0)], fewer_panels=9)[-1]
        if abs(last["alpha"] - self.alpha) > 1e-3:
            raise ConvergenceError(f"XFOIL did not converge at an angle of {self.alpha:g}")
        return last

    def _solve_lifts(self, folder: Path, lifts: list[float]) -> dict[str, float]:
        """Solve the lift coefficients in turn, and return the outputs at the last, if it is reached without stall."""
        last = self._run_polar(folder, [f"CL {lift}" for lift in lifts])[-1]
        if abs(last["cl"] - lifts[-1]) > 1e-3:
            raise ConvergenceError(f"XFOIL did not reach a lift of {self.cl:g}, which may be beyond stall")
        if last["cd"] > MAX_UNSTALLED_CD:
            raise StallError(f"XFOIL found a lift of {self.cl:g} only in stalled flow")
        return last

    def _run_polar(self, folder: Path, commands: list[str], fewer_panels: int = 0) -> list[dict[str, float]]:
        """Run XFOIL with one command of its OPER menu for each point. Return the outputs of those that converged."""
        polar, points = folder / "polar.txt", "\n".join(commands)
        polar.unlink(missing_ok=True)
        # With 999 for the hinge's y, XFOIL asks for it as a fraction of the thickness. A node that lies very near the
        # flap's break makes a kink, so the flap is cut from the panels, which a second try changes.
        flap = f"GDES\nGSET\nFLAP\n{self.hinge}\n999\n0.5\n{self.flap}\nEXEC\n\nPANE\n" if self.flap else ""
        panelling = f"LOAD section.dat\nPPAR\nN {round(160 * self.refine) - fewer_panels}\n\n\n{flap}"
        flow = f"OPER\nVISC {self.reynolds}\nMACH {self.mach}\nVPAR\nN {self.ncrit}\n\nITER {self.iterations}\n"
        sweep = f"CINC\nPACC\npolar.txt\n\n{points}\n\nQUIT\n"  # CINC adds the column Cpmin to the polar
        (folder / "keys.txt").write_text(panelling + flow + sweep, encoding="ascii")
        completed = run_program(["xfoil"], folder, "", {"DISPLAY": _ensure_display()}, stdin=folder / "keys.txt")
        lines = polar.read_text().strip().splitlines() if polar.exists() else []
        divider = next((k for k, line in enumerate(lines[:-1]) if "------" in line), None)  # below the column names
        if divider is None:
            raise completed.failure or ConvergenceError("XFOIL wrote no point to its polar")
        rows = (dict(zip(lines[divider - 1].split(), line.split(), strict=False)) for line in lines[divider + 1 :])
        return [
            {name: parse_result_number(row.get(key, "nothing"), polar.name) for name, key in POLAR_COLUMNS.items()}
            for row in rows
        ]


@cache
def _ensure_display() -> str:
    """Return an X display for XFOIL, whose Debian build crashes without one.

    If Xvfb is installed, the first call starts a hidden display. It serves all of a worker's calls, and ends with the
    worker.
    """
    if not shutil.which("Xvfb"):
        return os.environ["DISPLAY"]
    command = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset"]
    server = Popen(command, stdin=DEVNULL, stdout=PIPE, stderr=DEVNULL, text=True)
    number = server.stdout.readline().strip() if server.stdout else ""
    require(number, f"Xvfb did not start. {INSTALL_HELP}")
    return f":{number}"
