"""The pipe solver, as the platform sees it."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np

from designopt.plugins import Call, Solver, SolverContext
from designopt.toolkit import Figure, require
from parametrization.pipe.shape import Pipe
from parametrization.poly_mesh import write_bare_system, write_swept
from solvers.openfoam import steady
from solvers.openfoam.fields import last_time, read_field
from solvers.openfoam.installation import check_mesh, require_com_line
from solvers.openfoam.settling import settled_loss, total_pressures
from solvers.pipe.developed import Developed, cell_areas, developed
from solvers.pipe.domain import UPSTREAM, Domain
from solvers.pipe.field import draw_flows, store_field, write_vtu
from solvers.pipe.rans import TOLERANCE, Rans, Turbulence, run
from solvers.shapes import require_shape

REYNOLDS = (1e4, 1e8)
FASTEST_GAS = 100  # m/s, at which air is compressed by about 4%


@dataclass(kw_only=True)
class OpenFoamPipe(Solver[Pipe]):
    """The Reynolds number and the loss coefficient are on the inlet's hydraulic diameter and mean speed."""

    reynolds: float = 1e5
    flow_rate: float | None = None  # m³/s, in place of reynolds
    density: float = 1.2
    viscosity: float = 1.8e-5  # Pa s
    turbulence: Turbulence = "sst"
    refine: float = 1.0
    iterations: int = 600

    reads = ()
    provides = ("loss_coefficient", "uniformity", "pressure_drop", "swing")

    def __post_init__(self) -> None:
        require(REYNOLDS[0] <= self.reynolds <= REYNOLDS[1], "reynolds must be from 1e4 to 1e8: the flow is turbulent")
        require(self.density > 0 and self.viscosity > 0, "density and viscosity must be positive")
        require(self.flow_rate is None or self.flow_rate > 0, "flow_rate must be positive")
        require(
            0.5 <= self.refine <= 4 and self.iterations > 0, "refine must be from 0.5 to 4, and iterations positive"
        )

    def overriding_key(self, key: str) -> str | None:
        return "flow_rate" if key == "reynolds" else None

    def verification_settings(self) -> list[dict[str, Any]]:
        finer = {"refine": round(min(1.5 * self.refine, 4), 6)}
        return [finer, {"turbulence": "k-epsilon" if self.turbulence == "sst" else "sst"}]

    def prepare(self, context: SolverContext) -> None:
        speed, reynolds = self._stream(require_shape(context, Pipe))
        require(
            REYNOLDS[0] <= reynolds <= REYNOLDS[1],
            f"flow_rate (m³/s) makes {speed:.3g} m/s and a Reynolds number of {reynolds:.3g}, not from 1e4 to 1e8",
        )
        if speed > FASTEST_GAS and self.density < 10:
            context.warn(f"the inlet speed is {speed:.0f} m/s, but this solver takes the gas to be incompressible.")
        require_com_line("simpleFoam")

    def _stream(self, pipe: Pipe) -> tuple[float, float]:
        """The mean speed and the Reynolds number."""
        slowest = self.viscosity / self.density / pipe.diameter
        reynolds = self.flow_rate / pipe.ports.area[0] / slowest if self.flow_rate else self.reynolds
        return float(reynolds * slowest), float(f"{reynolds:.8g}")

    def solve(self, call: Call[Pipe]) -> Mapping[str, float]:
        case, (speed, reynolds) = call.workdir, self._stream(call.shape)
        rans = Rans(reynolds, self.turbulence)
        domain = Domain(call.shape, rans, self.refine)
        write_swept(domain.grid.plane, domain.layers, case)
        write_bare_system(case)
        check_mesh(case)
        inlet, outlet = (_developed_at(domain, rans, port) for port in (0, -1))
        _write_start(case, domain, rans, inlet)
        leg = domain.pipe.leg
        friction = inlet.gradient * (UPSTREAM + leg) + outlet.gradient * (domain.downstream + leg)
        loss = settled_loss(case, self._iterate(case), TOLERANCE, friction)

        velocity, pressure = (read_field(last_time(case) / (name + "Mean" * bool(loss.swing))) for name in "Up")
        velocity = velocity.reshape(len(domain.along), -1, 3)
        onward = domain.at_outlet(np.einsum("lck,lk->lc", velocity, domain.along))
        mean = np.average(onward, weights=outlet.areas)
        store_field(case, domain, call.shape.diameter, speed * velocity, self.density * speed**2 * pressure)
        return {
            "loss_coefficient": 2 * loss.mean,
            "uniformity": float(1 - np.average(np.abs(onward - mean), weights=outlet.areas) / mean / 2),
            "pressure_drop": self.density * speed**2 * loss.mean,
            "swing": 2 * loss.swing,
        }

    def _iterate(self, case: Path) -> str:
        """Loosely at first, which is quick. A flow that is slow to settle would then jitter more than it swings."""
        averaged = [f"{name} {{ mean on; prime2Mean off; base iteration; }}" for name in "Up"]
        means = {"type": "fieldAverage", "libs": steady.FIELD_LIBRARY, "fields": averaged, "log": "false"}
        means |= {"timeStart": str(self.iterations // 2), "writeControl": "writeTime"}
        for until, slack in ((ceil(0.4 * self.iterations), 0.05), (self.iterations, 0.005)):
            log = run(case, until, {**total_pressures(), "means": means}, {'".*"': TOLERANCE}, slack)
            if "solution converged" in log:
                break
        return log

    def save_field(self, folder: Path, stem: Path) -> None:
        write_vtu(folder, stem)

    def picture(self, folders: Mapping[str, Path]) -> Figure:
        return draw_flows(folders)


def _developed_at(domain: Domain, rans: Rans, end: int) -> Developed:
    areas = cell_areas(domain.grid, domain.sections[[0, end]]).sum(axis=1)
    section = *domain.stations.sizes[end], domain.stations.squareness[end], areas[0] / areas[1]
    return developed(rans, domain.grid, *(round(float(value), 7) for value in section))  # so that all designs share it


def _write_start(case: Path, domain: Domain, rans: Rans, inlet: Developed) -> None:
    """The inlet's flow, carried along the centre line."""
    areas = cell_areas(domain.grid, domain.sections).sum(axis=1)
    speeds = (2 * areas[0] / (areas[1:] + areas[:-1]))[:, None] * inlet.fields["U"]
    start = {name: np.tile(values, len(speeds)) for name, values in inlet.fields.items()}
    start["U"] = (speeds[..., None] * domain.along[:, None]).reshape(-1, 3)
    rans.write_flow(case, start, inlet.fields | {"U": inlet.fields["U"][:, None] * domain.along[0]})
