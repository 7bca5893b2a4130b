"""What the fitting's case shares with that of an endless straight pipe: the flow's model and its fields."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import log10, sqrt
from pathlib import Path
from typing import Literal

from parametrization.curves import Array
from parametrization.foam import Entries, write_file
from solvers.openfoam import steady
from solvers.openfoam.fields import values, write_field
from solvers.openfoam.installation import run_foam

Turbulence = Literal["sst", "k-epsilon"]
# Each field's dimensions, and its condition at the wall. Spalding's law holds wherever the first cell lies.
FIELDS = {
    "U": ("0 1 -1 0", "noSlip"),
    "k": ("0 2 -2 0", "kqRWallFunction"),
    "omega": ("0 0 -1 0", "omegaWallFunction"),
    "epsilon": ("0 2 -3 0", "epsilonWallFunction"),
    "nut": ("0 2 -1 0", "nutUSpaldingWallFunction"),
}
TOLERANCE = 2e-5
Y_PLUS, THINNEST = 30, 0.001
RESOLVED_BELOW = 3e4  # where a cell that reaches the logarithmic layer would be too thick


@dataclass(frozen=True)
class Rans:
    reynolds: float
    turbulence: Turbulence

    @property
    def fields(self) -> list[str]:
        return ["U", "k", "omega" if self.turbulence == "sst" else "epsilon", "nut"]

    @property
    def wall_cell(self) -> float:
        """Its thickness. Its middle lies in the logarithmic layer or below y+ = 1, as friction is too high between."""
        friction = (1.8 * log10(self.reynolds / 6.9)) ** -2  # Haaland (1983)
        viscous = 1 / self.reynolds / sqrt(friction / 8)
        is_resolved = self.turbulence == "sst" and self.reynolds < RESOLVED_BELOW
        return viscous if is_resolved else max(2 * Y_PLUS * viscous, THINNEST)

    def write_flow(self, case: Path, start: Mapping[str, object], inlet: Mapping[str, Array] | None = None) -> None:
        """Without an inlet, the ends are periodic."""
        model = {"RASModel": "kOmegaSST" if self.turbulence == "sst" else "realizableKE", "turbulence": "on"}
        write_file(case / "constant/turbulenceProperties", {"simulationType": "RAS", "RAS": model})
        write_file(case / "constant/transportProperties", {"transportModel": "Newtonian", "nu": 1 / self.reynolds})
        for name in self.fields:
            dimensions, wall = FIELDS[name]
            given, free = ("calculated", "calculated") if name == "nut" else ("fixedValue", "zeroGradient")
            ends = {"inlet": {"type": given, "value": values(inlet[name])}, "outlet": free} if inlet else {}
            write_field(case, name, dimensions, start[name], {"wall": wall, **ends})  # type: ignore[dict-item]
        write_field(case, "p", "0 2 -2 0", 0, {"wall": "zeroGradient", "inlet": "zeroGradient", "outlet": "fixedValue"})


def run(case: Path, until: int, functions: Entries, residuals: Entries, slack: float) -> str:
    """Goes on to this iteration, and returns the log. Each solves for pressure down to `slack` of its residual."""
    simple = {"consistent": "yes", "pRefCell": 0, "pRefValue": 0, "residualControl": residuals}
    solution = {"SIMPLE": simple, "relaxationFactors": {"equations": {'".*"': 0.8}}}
    # Without the limiter, V, a separated bend never settles. That one does not depend on how the part lies.
    convection = {"div(phi,U)": "bounded Gauss linearUpwindV grad(U)"}
    pressure = {"solver": "PCG", "preconditioner": "DIC", "relTol": slack}  # multigrid stalls on the long cells
    steady.write_system(case, until, functions, convection, solution, pressure)
    return run_foam(["simpleFoam"], case)
