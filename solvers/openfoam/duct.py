"""The plug-in `openfoam` for a two-dimensional duct: a blockMesh grid, solved by simpleFoam.

The mean inlet speed is 1 m/s. Pressure is kinematic, that is, divided by the density.
"""

import tempfile
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import lru_cache
from itertools import product
from pathlib import Path
from typing import Any, Literal

import numpy as np

from designopt.plugins import Call, Solver, SolverContext
from designopt.toolkit import require
from parametrization.curves import Array
from parametrization.duct import Duct
from parametrization.foam import format_value, write_file
from solvers.openfoam import steady
from solvers.openfoam.fields import FIXED_OUTLET, format_values, write_field
from solvers.openfoam.installation import check_mesh, require_openfoam_com, run_foam
from solvers.openfoam.mean_loss import MeanLoss, read_loss, total_pressure_functions
from solvers.shapes import require_shape

MAX_LAMINAR_RE, MIN_TURBULENT_RE = 1000, 5000
DEPTH = 0.1  # of the single layer of cells, in duct widths
GRADING = 3.0  # the width of the middle cells, divided by that of the cells at the walls


@dataclass(kw_only=True)
class OpenFoamDuct(Solver[Duct]):
    """Laminar flow up to Re 1000, and k-ω SST from Re 5000. The fields are the `[solver]` keys."""

    reynolds: float = 20.0  # based on the duct's width and the mean inlet speed
    inlet: Literal["parabolic", "uniform"] = "parabolic"  # in turbulent flow, "parabolic" is the 1/7 power law
    refine: float = 1.0  # multiplies the number of cells in each direction
    iterations: int = 3000

    reads = ()  # it takes no variable directly, only the shape
    provides = ("loss", "loss_coefficient", "swing")
    has_gradients = False

    def __post_init__(self) -> None:
        require(0.1 <= self.reynolds <= 1e8, "reynolds must be from 0.1 to 1e8")
        message = f"from reynolds {MAX_LAMINAR_RE} to {MIN_TURBULENT_RE} the flow is neither laminar nor turbulent"
        require(self.reynolds <= MAX_LAMINAR_RE or self._is_turbulent, f"{message}, and no steady model holds")
        steady.check_resolution(self.refine, self.iterations, min_refine=0.25, max_refine=8)

    @property
    def _is_turbulent(self) -> bool:
        return self.reynolds >= MIN_TURBULENT_RE

    def prepare(self, context: SolverContext) -> None:
        require_shape(context, Duct)
        require_openfoam_com("blockMesh", "simpleFoam")

    def solve(self, call: Call[Duct]) -> Mapping[str, float]:
        """Return the duct's outputs.

        `loss` is the flux of total pressure in minus that out, per unit depth and density (m⁴/s³). `loss_coefficient`
        is the total pressure lost, minus that in the two legs joined straight, divided by the dynamic pressure. `swing`
        is the amplitude with which that coefficient oscillates over the iterations, or 0 if the residuals converged.
        """
        duct = call.shape
        loss = self.run_case(duct, call.workdir)
        coefficient = 2 * (loss.mean - _straight_loss(duct.legs, **asdict(self)))
        return {"loss": duct.width * loss.mean, "loss_coefficient": coefficient, "swing": 2 * loss.amplitude}

    def run_case(self, duct: Duct, case: Path) -> MeanLoss:
        """Write and run a case in the folder `case`. Return the fall in kinematic total pressure, in m²/s².

        Laminar shear layers get thinner as Re rises, so above Re 100 the cell counts grow as Re^0.4. That power, the
        cell counts and the tolerances are empirical.
        """
        fineness = self.refine * (1 if self._is_turbulent else max(1, (self.reynolds / 100) ** 0.4))
        half_cells = round(20 * fineness)  # from a wall to the middle
        tolerance = 1e-5 if self._is_turbulent else 1e-6  # on the residuals
        write_file(case / "system/blockMeshDict", block_mesh(duct, fineness, half_cells))
        self._write_flow(case, duct, half_cells, tolerance)
        run_foam(["blockMesh"], case)
        check_mesh(case)
        return read_loss(case, run_foam(["simpleFoam"], case), tolerance)

    def _write_flow(self, case: Path, duct: Duct, half_cells: int, tolerance: float) -> None:
        """Write all of the case but its mesh: the fluid, the initial fields, the schemes and the controls.

        The inlet's turbulence is assumed: an intensity of 5%, and an eddy viscosity of 0.0025 × speed × width. Above Re
        100, convection is upwinded and the velocity is relaxed more. That threshold and the relaxation factors are
        empirical.
        """
        steady.write_viscosity(case, duct.width / self.reynolds)
        inlet = {"type": "fixedValue", "value": format_values(np.outer(self._inlet_speeds(half_cells), (1, 0, 0)))}
        write_field(case, "U", "m s^-1", (0, 0, 0), {"inlet": inlet, "outlet": "zeroGradient", steady.WALL: "noSlip"})
        write_field(case, "p", "m^2 s^-2", 0, FIXED_OUTLET | {steady.WALL: "zeroGradient"})
        if self._is_turbulent:
            steady.write_sst(case, speed=1.0, intensity=0.05, eddy_viscosity=0.0025 * duct.width)
        else:
            write_file(case / "constant/turbulenceProperties", {"simulationType": "laminar"})
        scheme, relaxation = ("linear", 0.95) if self.reynolds <= 100 else ("linearUpwind grad(U)", 0.85)
        simple = {"consistent": "yes", "nNonOrthogonalCorrectors": 1, "residualControl": {'".*"': tolerance}}
        solution = {"SIMPLE": simple, "relaxationFactors": {"equations": {"U": relaxation, '".*"': 0.8}}}
        convection = {"div(phi,U)": f"bounded Gauss {scheme}"}
        steady.write_system(case, self.iterations, total_pressure_functions(), convection, solution)

    def _inlet_speeds(self, half_cells: int) -> Array:
        """Return the profile's mean over each inlet face, so that the flux is exact."""
        edges = np.r_[0, np.cumsum(GRADING ** np.linspace(0, 1, half_cells))]
        edges /= edges[-1]  # from a wall to the middle
        cumulative_flux = edges
        if self.inlet != "uniform":
            cumulative_flux = edges ** (8 / 7) if self._is_turbulent else edges**2 * (3 - edges) / 2
        speeds = np.diff(cumulative_flux) / np.diff(edges)
        return np.r_[speeds, speeds[::-1]]


@lru_cache(maxsize=16)
def _straight_loss(legs: tuple[float, float, float], **keys: Any) -> float:
    """Return the fall in kinematic total pressure along the two legs joined straight, for these solver keys.

    `legs` is the width and the legs' two lengths, in metres.
    """
    with tempfile.TemporaryDirectory() as scratch:
        return OpenFoamDuct(**keys).run_case(Duct.straight(*legs), Path(scratch)).mean


def block_mesh(duct: Duct, fineness: float, half_cells: int) -> dict[str, object]:
    """Return the entries of a blockMeshDict with three blocks: the inlet leg, the bend and the outlet leg.

    `fineness` multiplies the number of cells along the duct, and `half_cells` is the number from a wall to the middle.
    Vertex 4k + 2j + i is at station k along the duct, on layer j, on the inner (i = 0) or the outer wall (i = 1).

    The counts are empirical. At a fineness of 1 the blocks are 20, 66 and 24 cells long, and a leg's cells grow sixfold
    away from the bend. Each wall of the bend is a polyline of 440 pieces. Both 66 and 440 are multiples of the 11
    segments of the default spline wall.
    """
    walls, depths = (duct.inner, duct.outer), (0.0, DEPTH * duct.width)
    stations = [[wall[0].start, wall[1].start, wall[2].start, wall[2].end] for wall in walls]
    vertices = [(*stations[i][k], z) for k in range(4) for z in depths for i in range(2)]
    across, blocks = ((0.5, 0.5, GRADING), (0.5, 0.5, 1 / GRADING)), []
    for k, (cells, grading) in enumerate(((20, 1 / 6), (66, 1), (24, 6))):
        corners = [4 * k + offset for offset in (0, 4, 5, 1, 2, 6, 7, 3)]
        counts = f"({round(cells * fineness)} {2 * half_cells} 1)"
        blocks.append(f"hex {format_value(corners)} {counts} simpleGrading {format_value([grading, across, 1])}")
    t = np.linspace(0, 1, 441)[1:-1]
    edges = []
    for (j, z), (i, wall) in product(enumerate(depths), enumerate(walls)):
        edges.append(f"polyLine {4 + 2 * j + i} {8 + 2 * j + i} {format_value([(x, y, z) for x, y in wall[1].at(t)])}")
    patches = {
        "inlet": ("patch", [(0, 2, 3, 1)]),
        "outlet": ("patch", [(12, 13, 15, 14)]),
        "inner_wall": ("wall", [(k, k + 4, k + 6, k + 2) for k in (0, 4, 8)]),
        "outer_wall": ("wall", [(k, k + 2, k + 6, k + 4) for k in (1, 5, 9)]),
    }
    boundary = [f"{name} {format_value({'type': kind, 'faces': faces})}" for name, (kind, faces) in patches.items()]
    sides = {"name": "sides", "type": "empty"}
    return {"vertices": vertices, "blocks": blocks, "edges": edges, "boundary": boundary, "defaultPatch": sides}
