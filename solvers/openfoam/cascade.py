"""One blade passage in rhoSimpleFoam, on a gmsh mesh with periodic sides that resolves the boundary layers."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from designopt import SolverError
from designopt.plugins import Call, Solver, SolverContext
from designopt.toolkit import require
from parametrization.airfoil.section import Section
from parametrization.foam import write_file
from parametrization.meshing import require_gmsh, section_mesh
from parametrization.poly_mesh import write_plane
from solvers.blade.gas import GAMMA, Gas
from solvers.blade.mixing import uniform_flow
from solvers.conditions import CascadeConditions
from solvers.openfoam import steady
from solvers.openfoam.fields import write_field
from solvers.openfoam.installation import check_mesh, require_com_line, require_converged, run_foam
from solvers.openfoam.results import last_value
from solvers.shapes import require_shape

TEMPERATURE, PRESSURE, MOLAR_MASS = 288.0, 1e5, 28.96  # K at the inlet, Pa at the outlet, kg/kmol
GAS_CONSTANT = 8314.47 / MOLAR_MASS
DEPTH = 0.1
TOLERANCE = 1e-5
FLICKERING = {"gammaInt": 1e-3}  # intermittency switches on and off in a few cells at the front of transition
FIRST_CELL = 1.5  # its height in wall units
FRICTION_SPEED = 0.045  # over the inlet's speed, roughly
DECAY_RATE, LEFT_AT_NOSE = 3.3, 0.85  # ω at the inlet, in speeds over chords, and the share of intensity that it leaves


@dataclass(kw_only=True)
class OpenFoamCascade(CascadeConditions, Solver[Section]):
    ncrit: float = 1.0
    transition: bool = True  # or else turbulent from the nose
    refine: float = 1.0
    iterations: int = 3000

    reads = ()
    provides = ("loss", "pressure_ratio", "turning")

    def __post_init__(self) -> None:
        super().__post_init__()
        require(0 < self.ncrit <= 15, "ncrit must be above 0 and at most 15")
        require(self.mach >= 0.05, "mach must be at least 0.05 for a compressible solver")
        require(
            0.5 <= self.refine <= 4 and self.iterations > 0, "refine must be from 0.5 to 4, and iterations positive"
        )

    def prepare(self, context: SolverContext) -> None:
        require_shape(context, Section)
        require_com_line("rhoSimpleFoam")
        require_gmsh()

    def solve(self, call: Call[Section]) -> Mapping[str, float]:
        case = call.workdir
        first_cell = min(FIRST_CELL / (FRICTION_SPEED * self.reynolds), 0.002)
        try:
            mesh = section_mesh(call.shape, self.stagger, self.pitch, self.refine, first_cell)
        except ValueError as error:
            raise SolverError("bad mesh", str(error)) from None
        write_plane(mesh, case, DEPTH)
        self._write_flow(case)
        self._write_system(case)
        check_mesh(case)
        require_converged(run_foam(["rhoSimpleFoam"], case), TOLERANCE, FLICKERING)
        return self._outputs(case)

    @property
    def _speed(self) -> float:
        return float(self.mach * np.sqrt(GAMMA * GAS_CONSTANT * TEMPERATURE))

    def _write_flow(self, case: Path) -> None:
        density = PRESSURE / (1 + 0.35 * self.mach**2) / (GAS_CONSTANT * TEMPERATURE)  # after a usual rise in pressure
        viscosity = self._speed / self.reynolds
        parts = {"mixture": "pureMixture", "transport": "const", "thermo": "hConst", "equationOfState": "perfectGas"}
        air = {
            "specie": {"molWeight": MOLAR_MASS},
            "thermodynamics": {"Cp": GAMMA / (GAMMA - 1) * GAS_CONSTANT, "Hf": 0},
            "transport": {"mu": density * viscosity, "Pr": 0.71},
        }
        thermo = {"type": "hePsiThermo", **parts, "specie": "specie", "energy": "sensibleEnthalpy"}
        write_file(case / "constant/thermophysicalProperties", {"thermoType": thermo, "mixture": air})
        angle = np.radians(self.inlet_angle)
        given_at_inlet = {"inlet": "fixedValue", "outlet": "zeroGradient"}
        velocity = (self._speed * np.cos(angle), self._speed * np.sin(angle), 0)
        write_field(case, "U", "0 1 -1 0", velocity, given_at_inlet | {"blade": "noSlip"})
        write_field(case, "T", "0 0 0 1", TEMPERATURE, given_at_inlet | {"blade": "zeroGradient"})
        write_field(
            case, "p", "1 -1 -2 0", PRESSURE, {"inlet": "zeroGradient", "outlet": "fixedValue", "blade": "zeroGradient"}
        )
        conducting = dict.fromkeys(given_at_inlet, "calculated") | {"blade": "compressible::alphatWallFunction"}
        write_field(case, "alphat", "1 -1 -1 0", 0, conducting)
        intensity = float(np.exp(-(self.ncrit + 8.43) / 2.4)) / LEFT_AT_NOSE  # Mack (1977)
        eddy_viscosity = 1.5 * intensity**2 * self._speed / DECAY_RATE
        steady.write_turbulence(case, self._speed, intensity, eddy_viscosity, self.transition)

    def _write_system(self, case: Path) -> None:
        # The first iterations swing wildly; these limits hold them, and are idle in a converged subsonic flow.
        limit = {"type": "limitTemperature", "selectionMode": "all", "min": 180, "max": 360}
        write_file(case / "system/fvOptions", {"limit": limit})
        functions = {
            "flux": steady.on_patch("outlet", "sum", "phi"),
            "momentum": steady.on_patch("outlet", "weightedAverage", "U"),
            "inlet": steady.on_patch("inlet", "areaAverage", "p"),
        }
        convection = {
            "div(phi,U)": "bounded Gauss linearUpwind grad(U)",
            '"div\\(phi,(h|K)\\)"': "bounded Gauss linearUpwind limited",
        }
        simple = {
            "nNonOrthogonalCorrectors": 0,
            "pMinFactor": 0.5,
            "pMaxFactor": 1.5,
            "residualControl": {'".*"': TOLERANCE, **FLICKERING},
        }
        relaxation = {
            "fields": {"p": 0.3, "rho": 0.01},
            "equations": {"U": 0.7, "h": 0.5, f'"({steady.TURBULENCE})"': 0.7},
        }
        steady.write_system(
            case, self.iterations, functions, convection, {"SIMPLE": simple, "relaxationFactors": relaxation}
        )

    def _outputs(self, case: Path) -> dict[str, float]:
        """Mixed out, and in the embedded solver's units, so that the two are defined alike."""
        flux, inlet = last_value(case, "flux"), last_value(case, "inlet")
        u, v = (last_value(case, "momentum", component) for component in (1, 2))
        density, speed = inlet / (GAS_CONSTANT * TEMPERATURE), self._speed
        mass_flux = flux / (self.pitch * DEPTH * density * speed)
        mixed = uniform_flow(
            Gas(self.mach), mass_flux, PRESSURE / (density * speed**2) + mass_flux * u / speed, v / speed
        )
        turning = self.inlet_angle - float(np.angle(mixed.velocity, deg=True))
        return {"loss": mixed.loss, "pressure_ratio": mixed.pressure_ratio, "turning": turning}
