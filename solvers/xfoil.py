"""XFOIL for a wing section. It exits with 0 whatever happens, so a point has converged if the polar holds it."""

import os
import shutil
import subprocess
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from designopt import SolverError
from designopt.plugins import Call, Solver, SolverContext
from designopt.toolkit import parse_result_number, require, run_program
from parametrization.airfoil.section import Section
from solvers.conditions import STALL, WING_OUTPUTS, WingConditions
from solvers.shapes import require_shape

INSTALL = "On Debian or Ubuntu: apt install xfoil xvfb xauth xfonts-base"
MOST_POINTS = 360
LADDER = (0.5, 0.75, 0.9, 1)  # of a given lift
STALLED_DRAG = 0.1
COLUMNS = ("CL", "CD", "CM", "alpha", "Cpmin", "Top_Xtr", "Bot_Xtr")  # of its polar, for each of the outputs


@dataclass(kw_only=True)
class Xfoil(WingConditions, Solver[Section]):
    ncrit: float = 9.0
    refine: float = 1.0
    iterations: int = 150

    reads = ()
    provides = WING_OUTPUTS

    def __post_init__(self) -> None:
        super().__post_init__()
        require(0.5 <= self.refine <= 2.25, "refine must be from 0.5 to 2.25")
        require(self.ncrit > 0 and self.iterations > 0, "ncrit and iterations must be positive")

    def prepare(self, context: SolverContext) -> None:
        require_shape(context, Section)
        require(shutil.which("xfoil"), f"the program xfoil is not on the PATH. {INSTALL}")
        require(
            shutil.which("Xvfb") or os.environ.get("DISPLAY"), f"xfoil needs a display, or Xvfb in its place. {INSTALL}"
        )

    def warm_up(self) -> None:
        _display()

    def solve(self, call: Call[Section]) -> Mapping[str, float]:
        folder, section = call.workdir, call.shape
        points = section.points
        if len(points) > MOST_POINTS:
            points = section.spline(
                np.interp(np.linspace(0, len(points) - 1, MOST_POINTS), np.arange(len(points)), section.spline.x)
            )
        np.savetxt(
            folder / "section.dat", (points - section.nose) / section.chord, "%.9f", header="section", comments=""
        )
        if self.cl is None:
            return self._polar(folder, [f"ALFA {self.alpha}"])[-1]
        with suppress(SolverError):
            return self._at_lift(folder, [round(share * self.cl, 9) for share in LADDER])
        return self._at_lift(folder, [self.cl])

    def _at_lift(self, folder: Path, lifts: list[float]) -> dict[str, float]:
        """From a cold start XFOIL may find the same lift again far beyond stall, so it is led up to it."""
        last = self._polar(folder, [f"CL {lift}" for lift in lifts])[-1]
        if abs(last["cl"] - lifts[-1]) > 1e-3:
            raise SolverError("not converged", f"XFOIL did not reach a lift of {self.cl:g}, which may be beyond stall")
        if last["cd"] > STALLED_DRAG:
            raise SolverError(STALL, f"XFOIL found a lift of {self.cl:g} only in stalled flow")
        return last

    def _polar(self, folder: Path, points: list[str]) -> list[dict[str, float]]:
        polar, each = folder / "polar.txt", "\n".join(points)
        polar.unlink(missing_ok=True)
        keys = (
            f"LOAD section.dat\nPPAR\nN {round(160 * self.refine)}\n\n\n"
            f"OPER\nVISC {self.reynolds}\nMACH {self.mach}\nVPAR\nN {self.ncrit}\n\nITER {self.iterations}\n"
            f"CINC\nPACC\npolar.txt\n\n{each}\n\nQUIT\n"
        )
        (folder / "keys.txt").write_text(keys, encoding="ascii")
        finished = run_program(["xfoil"], folder, environment={"DISPLAY": _display()}, stdin=folder / "keys.txt")
        lines = polar.read_text().strip().splitlines() if polar.exists() else []
        rule = next((k for k, line in enumerate(lines[:-1]) if "------" in line), None)
        if rule is None:
            raise finished.failure or SolverError("not converged", "XFOIL wrote no point to its polar")
        rows = (dict(zip(lines[rule - 1].split(), line.split(), strict=False)) for line in lines[rule + 1 :])
        return [
            {
                name: parse_result_number(row.get(key, "nothing"), polar.name)
                for name, key in zip(WING_OUTPUTS, COLUMNS, strict=True)
            }
            for row in rows
        ]


@cache
def _display() -> str:
    """Debian's XFOIL dies without graphics. One hidden display serves all of a worker's calls, and ends with it."""
    if not shutil.which("Xvfb"):
        return os.environ["DISPLAY"]
    words = ["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset"]
    server = subprocess.Popen(
        words, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    )
    number = server.stdout.readline().strip() if server.stdout else ""
    require(number, f"Xvfb did not start. {INSTALL}")
    return f":{number}"
