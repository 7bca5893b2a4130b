"""The turbulence model and simpleFoam's settings, which a fitting's case shares with that of fully developed flow.

Lengths are in the inlet's hydraulic diameters, and speeds in the mean inlet speed, so the viscosity is 1 / Re.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from math import log10, sqrt
from pathlib import Path
from typing import Literal

from parametrization.curves import Array
from parametrization.foam import Entries
from solvers.openfoam import steady
from solvers.openfoam.fields import CALCULATED_ENDS, FIXED_INLET, FIXED_OUTLET, format_values, write_field
from solvers.openfoam.installation import run_foam

Turbulence = Literal["sst", "k-epsilon"]
FIELDS = {  # each field's unit, and its condition at the wall
    "U": ("m s^-1", "noSlip"),
    "k": ("m^2 s^-2", "kqRWallFunction"),
    "omega": ("s^-1", "omegaWallFunction"),
    "epsilon": ("m^2 s^-3", "epsilonWallFunction"),
    "nut": ("m^2 s^-1", "nutUSpaldingWallFunction"),  # Spalding's law holds wherever the first cell lies
}
Y_PLUS, MIN_WALL_CELL = 30, 0.001  # the centre and the smallest thickness of a wall cell that reaches the log layer
MAX_RESOLVED_RE = 3e4  # below this such a cell would be too thick, so SST resolves the viscous sublayer


@dataclass(frozen=True)
class RansModel:
    """The Reynolds number and the turbulence model: k-ω SST, or realisable k-ε."""

    reynolds: float
    turbulence: Turbulence

    @property
    def fields(self) -> list[str]:
        """Return the names of the model's fields, apart from pressure."""
        return ["U", "k", "omega" if self.turbulence == "sst" else "epsilon", "nut"]

    @property
    def wall_cell(self) -> float:
        """Return the thickness of the cells at the wall.

        Their centres lie in the logarithmic layer or below y+ = 1, because in between the friction comes out too high.
        """
        friction_factor = (1.8 * log10(self.reynolds / 6.9)) ** -2  # Darcy's, for a smooth pipe (Haaland 1983)
        viscous_length = 1 / self.reynolds / sqrt(friction_factor / 8)
        is_resolved = self.turbulence == "sst" and self.reynolds < MAX_RESOLVED_RE
        return viscous_length if is_resolved else max(2 * Y_PLUS * viscous_length, MIN_WALL_CELL)

    def write_flow(self, case: Path, initial: Mapping[str, object], inlet: Mapping[str, Array] | None = None) -> None:
        """Write the model and its fields, with initial and inlet values. Without `inlet`, the ends are periodic."""
        steady.write_rans_model(case, "kOmegaSST" if self.turbulence == "sst" else "realizableKE")
        steady.write_viscosity(case, 1 / self.reynolds)
        for name in self.fields:
            unit, wall = FIELDS[name]
            ends = CALCULATED_ENDS if name == "nut" else FIXED_INLET
            boundaries: dict[str, str | Mapping[str, str]] = {"wall": wall}
            if inlet:
                boundaries |= ends | {"inlet": {"type": ends["inlet"], "value": format_values(inlet[name])}}
            write_field(case, name, unit, initial[name], boundaries)
        write_field(case, "p", "m^2 s^-2", 0, {"wall": "zeroGradient"} | FIXED_OUTLET)


def run_simple_foam(case: Path, end_time: int, functions: Entries, tolerances: Entries, p_rel_tol: float) -> str:
    """Continue a case to the iteration `end_time`, or until its residuals are within `tolerances`. Return the log.

    `functions` are the function objects. Each iteration solves for pressure down to `p_rel_tol` times its first
    residual. Without the limiter of the scheme linearUpwindV, a separated bend never settles; that limiter does not
    depend on the part's orientation.
    """
    simple = {"consistent": "yes", "pRefCell": 0, "pRefValue": 0, "residualControl": tolerances}
    solution = {"SIMPLE": simple, "relaxationFactors": {"equations": {'".*"': 0.8}}}
    convection = {"div(phi,U)": "bounded Gauss linearUpwindV grad(U)"}
    p_solver = {"solver": "PCG", "preconditioner": "DIC", "relTol": p_rel_tol}  # multigrid stalls on the long cells
    steady.write_system(case, end_time, functions, convection, solution, p_solver)
    return run_foam(["simpleFoam"], case)
