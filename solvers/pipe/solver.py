"""The plug-in `openfoam` for a pipe fitting: steady incompressible RANS in three dimensions.

The case is solved in non-dimensional form, with fully developed flow at the inlet and a long straight pipe after the
part. The results are then scaled to SI units.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np

from designopt.plugins import Call, Solver, SolverContext
from designopt.toolkit import require
from parametrization.pipe.shape import Pipe
from parametrization.poly_mesh import write_minimal_case, write_swept
from solvers.openfoam import steady
from solvers.openfoam.fields import read_final_field
from solvers.openfoam.installation import check_mesh, require_openfoam_com
from solvers.openfoam.mean_loss import read_loss, total_pressure_functions
from solvers.pipe.developed import DevelopedFlow, cell_areas, solve_developed
from solvers.pipe.domain import UPSTREAM, Domain
from solvers.pipe.field import draw_flows, store_field, write_vtu
from solvers.pipe.rans import RansModel, Turbulence, run_simple_foam
from solvers.shapes import require_shape

MIN_RE, MAX_RE = 1e4, 1e8
MAX_GAS_SPEED = 100  # m/s, at which air is compressed by about 4%
TOLERANCE = 2e-5  # on the residuals


@dataclass(kw_only=True)
class OpenFoamPipe(Solver[Pipe]):
    """Turbulent flow through a pipe fitting. The fields are the `[solver]` keys."""

    reynolds: float = 1e5  # based on the inlet's hydraulic diameter and mean speed
    flow_rate: float | None = None  # m³/s, in place of reynolds
    density: float = 1.2  # kg/m³
    viscosity: float = 1.8e-5  # Pa s
    turbulence: Turbulence = "sst"
    refine: float = 1.0  # the mesh's fineness
    iterations: int = 600

    reads = ()  # it takes no variable directly, only the shape
    provides = ("loss_coefficient", "uniformity", "pressure_drop", "swing")

    save_field = staticmethod(write_vtu)
    picture = staticmethod(draw_flows)

    has_gradients = False

    def __post_init__(self) -> None:
        require(MIN_RE <= self.reynolds <= MAX_RE, "reynolds must be from 1e4 to 1e8: the flow is turbulent")
        require(self.density > 0 and self.viscosity > 0, "density and viscosity must be positive")
        require(self.flow_rate is None or self.flow_rate > 0, "flow_rate must be positive")
        steady.check_resolution(self.refine, self.iterations)

    def overriding_key(self, key: str) -> str | None:
        return "flow_rate" if key == "reynolds" else None

    def verification_settings(self) -> list[dict[str, Any]]:
        """Return two checks: a mesh up to 1.5 times as fine, and the other turbulence model."""
        finer = {"refine": round(min(1.5 * self.refine, 4), 6)}
        return [finer, {"turbulence": "k-epsilon" if self.turbulence == "sst" else "sst"}]

    def prepare(self, context: SolverContext) -> None:
        """Check that the baseline's flow is turbulent and that OpenFOAM is installed. Warn if a gas is too fast."""
        speed, reynolds = self._speed_and_reynolds(require_shape(context, Pipe))
        message = f"flow_rate (m³/s) makes {speed:.3g} m/s and a Reynolds number of {reynolds:.3g}, not from 1e4 to 1e8"
        require(MIN_RE <= reynolds <= MAX_RE, message)
        if speed > MAX_GAS_SPEED and self.density < 10:
            context.warn(f"the inlet speed is {speed:.0f} m/s, but this solver takes the gas to be incompressible.")
        require_openfoam_com("simpleFoam")

    def _speed_and_reynolds(self, pipe: Pipe) -> tuple[float, float]:
        """Return the mean inlet speed in m/s, and the Reynolds number to 8 digits."""
        viscous_speed = self.viscosity / self.density / pipe.diameter  # the speed at which Re is 1
        reynolds = self.flow_rate / pipe.ports.area[0] / viscous_speed if self.flow_rate else self.reynolds
        return float(reynolds * viscous_speed), float(f"{reynolds:.8g}")

    def solve(self, call: Call[Pipe]) -> Mapping[str, float]:
        """Mesh and run the case in the call's folder, and return the outputs.

        `pressure_drop` is the total pressure lost, in Pa, without the friction of developed flow in the added straight
        pipes and in the part's legs. `loss_coefficient` is that divided by the inlet's dynamic pressure. `swing` is the
        amplitude with which the coefficient oscillates over the iterations, or 0 if the residuals converged.
        `uniformity` is 1 - Σ|u - ū|A / (2ūΣA) for the axial speed u at the outlet port.
        """
        case = call.workdir
        speed, reynolds = self._speed_and_reynolds(call.shape)
        model = RansModel(reynolds, self.turbulence)
        domain = Domain(call.shape, model.wall_cell, self.refine)
        write_swept(domain.grid.plane, domain.layers, case)
        write_minimal_case(case)
        check_mesh(case)
        inlet, outlet = (_developed_flow_at(domain, model, station) for station in (0, -1))
        _write_initial_fields(case, domain, model, inlet)
        leg = domain.pipe.leg
        friction = inlet.pressure_gradient * (UPSTREAM + leg) + outlet.pressure_gradient * (domain.downstream + leg)
        loss = read_loss(case, self._iterate(case), TOLERANCE, friction)

        names = ("UMean", "pMean") if loss.amplitude else ("U", "p")
        velocity, pressure = (read_final_field(case, name) for name in names)
        velocity = velocity.reshape(len(domain.directions), -1, 3)
        axial = domain.at_outlet(domain.axial_component(velocity))
        mean = np.average(axial, weights=outlet.areas)
        store_field(case, domain, call.shape.diameter, speed * velocity, self.density * speed**2 * pressure)
        return {
            "loss_coefficient": 2 * loss.mean,
            "uniformity": float(1 - np.average(np.abs(axial - mean), weights=outlet.areas) / mean / 2),
            "pressure_drop": self.density * speed**2 * loss.mean,
            "swing": 2 * loss.amplitude,
        }

    def _iterate(self, case: Path) -> str:
        """Run simpleFoam, averaging U and p over the later half of the iterations. Return the last run's log.

        The first 40% solve for pressure loosely, which is quick. Any further ones solve tightly, because the noise of
        a loose solution would exceed the oscillation of a flow that is slow to settle.
        """
        averaged = [f"{name} {{ mean on; prime2Mean off; base iteration; }}" for name in ("U", "p")]
        means = {"type": "fieldAverage", "libs": steady.FIELD_LIBRARY, "fields": averaged, "log": "false"}
        means |= {"timeStart": str(self.iterations // 2), "writeControl": "writeTime"}
        functions = {**total_pressure_functions(), "means": means}
        log = run_simple_foam(case, ceil(0.4 * self.iterations), functions, {'".*"': TOLERANCE}, p_rel_tol=0.05)
        if "solution converged" in log:
            return log
        return run_simple_foam(case, self.iterations, functions, {'".*"': TOLERANCE}, p_rel_tol=0.005)


def _developed_flow_at(domain: Domain, model: RansModel, station: int) -> DevelopedFlow:
    """Return the developed flow in a station's cross-section, at the inlet's flow rate.

    The section's size and speed are rounded, so that all designs share one cached solution.
    """
    areas = cell_areas(domain.grid, domain.sections[[0, station]]).sum(axis=1)
    section = *domain.stations.sizes[station], domain.stations.squareness[station], areas[0] / areas[1]
    return solve_developed(model, domain.grid, *(round(float(value), 7) for value in section))


def _write_initial_fields(case: Path, domain: Domain, model: RansModel, inlet: DevelopedFlow) -> None:
    """Start every layer of cells from the inlet's flow, turned along the centre line and scaled to the layer's area."""
    areas = cell_areas(domain.grid, domain.sections).sum(axis=1)
    speeds = (2 * areas[0] / (areas[1:] + areas[:-1]))[:, None] * inlet.fields["U"]
    initial = {name: np.tile(values, len(speeds)) for name, values in inlet.fields.items()}
    initial["U"] = (speeds[..., None] * domain.directions[:, None]).reshape(-1, 3)
    model.write_flow(case, initial, inlet.fields | {"U": inlet.fields["U"][:, None] * domain.directions[0]})
