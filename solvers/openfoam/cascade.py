"""The plug-in `openfoam` for a cascade: compressible RANS of one blade passage, in rhoSimpleFoam.

The gmsh mesh has periodic sides, and resolves the boundary layers. The case is in SI units, with a chord of 1 m.
"""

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
from solvers.blade.gas import GAMMA, Gas, uniform_flow
from solvers.conditions import CascadeConditions
from solvers.openfoam import steady
from solvers.openfoam.fields import CALCULATED_ENDS, FIXED_INLET, FIXED_OUTLET, write_field
from solvers.openfoam.installation import check_mesh, require_converged, require_openfoam_com, run_foam
from solvers.openfoam.results import last_value
from solvers.shapes import require_shape

TEMPERATURE, PRESSURE, MOLAR_MASS = 288.0, 1e5, 28.96  # K at the inlet, Pa at the outlet, kg/kmol
GAS_CONSTANT = 8314.47 / MOLAR_MASS  # J/(kg K)
DEPTH = 0.1  # m, of the single layer of cells
TOLERANCE = 1e-5  # on the residuals
LOOSE_TOLERANCES = {"gammaInt": 1e-3}  # intermittency switches on and off in a few cells at the front of transition
FIRST_CELL_PLUS = 1.5  # the height of the cell at the wall, in wall units
FRICTION_SPEED = 0.045  # a typical friction velocity, divided by the inlet speed
INLET_OMEGA = 3.3  # the specific dissipation rate ω, in inlet speeds per chord
INTENSITY_AT_NOSE = 0.85  # the fraction of the inlet's turbulence intensity that is left at the blade, with that ω


@dataclass(kw_only=True)
class OpenFoamCascade(CascadeConditions, Solver[Section]):
    """A cascade with the k-ω SST model. The fields are the `[solver]` keys."""

    ncrit: float = 1.0  # N at transition, which sets the turbulence intensity by the relation of Mack (1977)
    transition: bool = True  # use the model of Langtry and Menter (2009); otherwise turbulent from the nose
    refine: float = 1.0  # the mesh's fineness
    iterations: int = 3000

    reads = ()  # it takes no variable directly, only the shape
    provides = ("loss", "pressure_ratio", "turning")
    has_gradients = False

    def __post_init__(self) -> None:
        super().__post_init__()
        require(0 < self.ncrit <= 15, "ncrit must be above 0 and at most 15")
        require(self.mach >= 0.05, "mach must be at least 0.05 for a compressible solver")
        steady.check_resolution(self.refine, self.iterations)

    def prepare(self, context: SolverContext) -> None:
        """Check that the geometry makes a section, and that OpenFOAM and gmsh are installed."""
        require_shape(context, Section)
        require_openfoam_com("rhoSimpleFoam")
        require_gmsh()

    def solve(self, call: Call[Section]) -> Mapping[str, float]:
        """Mesh and run the case in the call's folder, and return the outputs of the mixed-out flow.

        `loss` is the loss of total pressure, divided by the inlet's total minus static pressure. `pressure_ratio` is
        static, and `turning` is in degrees.
        """
        case = call.workdir
        first_cell = min(FIRST_CELL_PLUS / (FRICTION_SPEED * self.reynolds), 0.002)  # chords; the cap is empirical
        try:
            mesh = section_mesh(call.shape, self.stagger, self.pitch, self.refine, first_cell)
        except ValueError as error:
            raise SolverError("bad mesh", str(error)) from None
        write_plane(mesh, case, DEPTH)
        self._write_flow(case)
        self._write_system(case)
        check_mesh(case)
        require_converged(run_foam(["rhoSimpleFoam"], case), TOLERANCE, LOOSE_TOLERANCES)
        return self._read_outputs(case)

    @property
    def _speed(self) -> float:
        """Return the inlet speed, in m/s."""
        return float(self.mach * np.sqrt(GAMMA * GAS_CONSTANT * TEMPERATURE))

    def _write_flow(self, case: Path) -> None:
        """Write the gas's properties and the initial fields.

        The viscosity follows from the inlet's density, which only the run can give. So a typical pressure rise is
        assumed: half the dynamic pressure, which makes the pressure ratio 1 + γM²/4 = 1 + 0.35 M². The eddy viscosity
        is k / ω, with k = 1.5 (intensity × speed)².
        """
        inlet_density = PRESSURE / (1 + 0.35 * self.mach**2) / (GAS_CONSTANT * TEMPERATURE)
        models = {"mixture": "pureMixture", "transport": "const", "thermo": "hConst", "equationOfState": "perfectGas"}
        air = {
            "specie": {"molWeight": MOLAR_MASS},
            "thermodynamics": {"Cp": GAMMA / (GAMMA - 1) * GAS_CONSTANT, "Hf": 0},
            "transport": {"mu": inlet_density * (self._speed / self.reynolds), "Pr": 0.71},
        }
        thermo = {"type": "hePsiThermo", **models, "specie": "specie", "energy": "sensibleEnthalpy"}
        write_file(case / "constant/thermophysicalProperties", {"thermoType": thermo, "mixture": air})
        angle = np.radians(self.inlet_angle)
        velocity = (self._speed * np.cos(angle), self._speed * np.sin(angle), 0)
        write_field(case, "U", "m s^-1", velocity, FIXED_INLET | {"blade": "noSlip"})
        write_field(case, "T", "K", TEMPERATURE, FIXED_INLET | {"blade": "zeroGradient"})
        write_field(case, "p", "kg m^-1 s^-2", PRESSURE, FIXED_OUTLET | {"blade": "zeroGradient"})
        write_field(case, "alphat", "kg m^-1 s^-1", 0, CALCULATED_ENDS | {"blade": "compressible::alphatWallFunction"})
        intensity = float(np.exp(-(self.ncrit + 8.43) / 2.4)) / INTENSITY_AT_NOSE  # Mack (1977)
        eddy_viscosity = 1.5 * intensity**2 * self._speed / INLET_OMEGA
        steady.write_sst(case, self._speed, intensity, eddy_viscosity, self.transition)

    def _write_system(self, case: Path) -> None:
        """Write the schemes, the controls and the function objects.

        The first iterations swing wildly. Limits on temperature and pressure hold them, and are inactive in a
        converged subsonic flow.
        """
        limit = {"type": "limitTemperature", "selectionMode": "all", "min": 180, "max": 360}
        write_file(case / "system/fvOptions", {"limit": limit})
        functions = {
            "flux": steady.patch_function("outlet", "sum", "phi"),
            "velocity": steady.patch_function("outlet", "weightedAverage", "U"),
            "inlet": steady.patch_function("inlet", "areaAverage", "p"),
        }
        upwind = "bounded Gauss linearUpwind"
        convection = {"div(phi,U)": f"{upwind} grad(U)", '"div\\(phi,(h|K)\\)"': f"{upwind} limited"}
        residuals = {'".*"': TOLERANCE, **LOOSE_TOLERANCES}
        simple = {"nNonOrthogonalCorrectors": 0, "pMinFactor": 0.5, "pMaxFactor": 1.5, "residualControl": residuals}
        equations = {"U": 0.7, "h": 0.5, f'"({steady.TURBULENCE_FIELDS})"': 0.7}
        solution = {"SIMPLE": simple, "relaxationFactors": {"fields": {"p": 0.3, "rho": 0.01}, "equations": equations}}
        steady.write_system(case, self.iterations, functions, convection, solution)

    def _read_outputs(self, case: Path) -> dict[str, float]:
        """Return the outputs of the uniform flow that has the outlet's fluxes of mass, momentum and energy.

        The panel solver `cascade-flow` mixes out its wakes with the same function, so the two solvers' losses compare.
        """
        mass_flow, inlet_pressure = last_value(case, "flux"), last_value(case, "inlet")
        u, v = (last_value(case, "velocity", component) for component in (1, 2))
        density, speed = inlet_pressure / (GAS_CONSTANT * TEMPERATURE), self._speed
        mass_flux = mass_flow / (self.pitch * DEPTH * density * speed)  # divided by the inlet's ρV
        impulse = PRESSURE / (density * speed**2) + mass_flux * u / speed  # p + ρu², divided by the inlet's ρV²
        mixed = uniform_flow(Gas(self.mach), mass_flux, impulse, v / speed)
        turning = self.inlet_angle - float(np.angle(mixed.velocity, deg=True))
        return {"loss": mixed.loss, "pressure_ratio": mixed.pressure_ratio, "turning": turning}
