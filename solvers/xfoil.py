"""XFOIL for a wing section. It exits with 0 whatever happens, so a point has converged if the polar holds it."""

import os
import shutil
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from designopt.errors import SolverError, require
from designopt.evaluation.program import run_program
from designopt.evaluation.protocols.base import result_number
from designopt.plugins import Call, Setting, Solver
from parametrization.airfoil.section import Section
from solvers.conditions import WingConditions
from solvers.shapes import require_shape

INSTALL = "On Debian or Ubuntu: apt install xfoil xvfb xauth xfonts-base"
MOST_POINTS = 360


@dataclass(kw_only=True)
class Xfoil(WingConditions, Solver[Section]):
    ncrit: float = 9.0
    refine: float = 1.0
    iterations: int = 150

    reads = ()
    provides = ("cl", "cd", "cm")

    def __post_init__(self) -> None:
        super().__post_init__()
        require(0.5 <= self.refine <= 2.25, "refine must be from 0.5 to 2.25")
        require(self.ncrit > 0 and self.iterations > 0, "ncrit and iterations must be positive")

    def prepare(self, setting: Setting) -> None:
        require_shape(setting, Section)
        require(shutil.which("xfoil"), f"the program xfoil is not on the PATH. {INSTALL}")
        require(
            shutil.which("Xvfb") or os.environ.get("DISPLAY"), f"xfoil needs a display, or Xvfb in its place. {INSTALL}"
        )

    def warm_up(self) -> None:
        _display()

    def solve(self, call: Call[Section]) -> Mapping[str, float]:
        folder, section = call.place, call.shape
        points = section.points
        if len(points) > MOST_POINTS:
            points = section.spline(
                np.interp(np.linspace(0, len(points) - 1, MOST_POINTS), np.arange(len(points)), section.spline.x)
            )
        np.savetxt(
            folder / "section.dat", (points - section.nose) / section.chord, "%.9f", header="section", comments=""
        )
        keys = (
            f"LOAD section.dat\nPPAR\nN {round(160 * self.refine)}\n\n\n"
            f"OPER\nVISC {self.reynolds}\nMACH {self.mach}\nVPAR\nN {self.ncrit}\n\nITER {self.iterations}\n"
            f"PACC\npolar.txt\n\nALFA {self.alpha}\n\nQUIT\n"
        )
        (folder / "keys.txt").write_text(keys, encoding="ascii")
        finished = run_program(["xfoil"], folder, environment={"DISPLAY": _display()}, stdin=folder / "keys.txt")
        polar = folder / "polar.txt"
        row = polar.read_text().rpartition("------")[2].lstrip("-").split() if polar.exists() else []
        if len(row) < 5:
            raise finished.failure or SolverError("not converged", "XFOIL wrote no point to its polar")
        return {name: result_number(row[k], polar.name) for name, k in (("cl", 1), ("cd", 2), ("cm", 4))}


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
