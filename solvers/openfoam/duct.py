"""The duct in blockMesh and simpleFoam."""

import tempfile
from collections.abc import Mapping
from dataclasses import astuple, dataclass, fields
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal

import numpy as np

from designopt.plugins import Call, Solver, SolverContext
from designopt.toolkit import require
from parametrization.curves import Array
from parametrization.duct import Duct
from parametrization.foam import foam, write_file
from solvers.openfoam import steady
from solvers.openfoam.fields import values, write_field
from solvers.openfoam.installation import check_mesh, require_com_line, run_foam
from solvers.openfoam.settling import Settled, settled_loss, total_pressures
from solvers.shapes import require_shape

FASTEST_LAMINAR, SLOWEST_TURBULENT = 1000, 5000
DEPTH = 0.1  # of the one layer of cells, in widths
GRADING = 3.0  # of the middle cells over those at the walls


@dataclass(kw_only=True)
class OpenFoamDuct(Solver[Duct]):
    """Laminar up to Re 1000 and k-ω SST from 5000, where `parabolic` stands for the one-seventh power law."""

    reynolds: float = 20.0
    inlet: Literal["parabolic", "uniform"] = "parabolic"
    refine: float = 1.0
    iterations: int = 3000

    reads = ()
    provides = ("loss", "loss_coefficient", "swing")

    def __post_init__(self) -> None:
        require(0.1 <= self.reynolds <= 1e8, "reynolds must be from 0.1 to 1e8")
        is_transitional = FASTEST_LAMINAR < self.reynolds < SLOWEST_TURBULENT
        require(
            not is_transitional,
            f"from reynolds {FASTEST_LAMINAR} to {SLOWEST_TURBULENT} the flow is "
            "neither laminar nor turbulent, and no steady model holds",
        )
        require(
            0.25 <= self.refine <= 8 and self.iterations > 0, "refine must be from 0.25 to 8, and iterations positive"
        )

    @property
    def _is_turbulent(self) -> bool:
        return self.reynolds >= SLOWEST_TURBULENT

    def prepare(self, context: SolverContext) -> None:
        require_shape(context, Duct)
        require_com_line("blockMesh", "simpleFoam")

    def solve(self, call: Call[Duct]) -> Mapping[str, float]:
        duct = call.shape
        settled, ordinary = self.loss(duct, call.workdir), _loss_in_legs(astuple(self), duct.legs)
        return {
            "loss": duct.width * settled.mean,
            "loss_coefficient": 2 * (settled.mean - ordinary),
            "swing": 2 * settled.swing,
        }

    def loss(self, duct: Duct, case: Path) -> Settled:
        fineness = self.refine * (1 if self._is_turbulent else max(1, (self.reynolds / 100) ** 0.4))
        half = round(20 * fineness)
        write_file(case / "system/blockMeshDict", block_mesh(duct, fineness, half))
        tolerance = 1e-5 if self._is_turbulent else 1e-6
        self._write_flow(case, duct, half, tolerance)
        run_foam(["blockMesh"], case)
        check_mesh(case)
        return settled_loss(case, run_foam(["simpleFoam"], case), tolerance)

    def _write_flow(self, case: Path, duct: Duct, half: int, tolerance: float) -> None:
        viscosity = duct.width / self.reynolds
        write_file(case / "constant/transportProperties", {"transportModel": "Newtonian", "nu": viscosity})
        inlet = {"type": "fixedValue", "value": values(np.outer(self._inlet_speeds(half), (1, 0, 0)))}
        write_field(
            case, "U", "0 1 -1 0", (0, 0, 0), {"inlet": inlet, "outlet": "zeroGradient", steady.WALLS: "noSlip"}
        )
        write_field(
            case, "p", "0 2 -2 0", 0, {"inlet": "zeroGradient", "outlet": "fixedValue", steady.WALLS: "zeroGradient"}
        )
        if self._is_turbulent:
            steady.write_turbulence(case, 1.0, 0.05, 0.0025 * duct.width)
        else:
            steady.write_laminar(case)
        simple = {"consistent": "yes", "nNonOrthogonalCorrectors": 1, "residualControl": {'".*"': tolerance}}
        relaxation = {"equations": {"U": 0.95 if self.reynolds <= 100 else 0.85, '".*"': 0.8}}
        convection = {"div(phi,U)": "bounded Gauss linear" + "Upwind grad(U)" * (self.reynolds > 100)}
        steady.write_system(
            case, self.iterations, total_pressures(), convection, {"SIMPLE": simple, "relaxationFactors": relaxation}
        )

    def _inlet_speeds(self, half: int) -> Array:
        """Means over the faces, so that the flux is exact."""
        edges = np.r_[0, np.cumsum(GRADING ** np.linspace(0, 1, half))]
        edges /= edges[-1]  # from a wall to the middle
        flux = (
            edges if self.inlet == "uniform" else edges ** (8 / 7) if self._is_turbulent else edges**2 * (3 - edges) / 2
        )
        speeds = np.diff(flux) / np.diff(edges)
        return np.r_[speeds, speeds[::-1]]


@lru_cache(maxsize=16)
def _loss_in_legs(keys: tuple[Any, ...], legs: tuple[float, float, float]) -> float:
    solver = OpenFoamDuct(**{field.name: key for field, key in zip(fields(OpenFoamDuct), keys, strict=True)})
    with tempfile.TemporaryDirectory() as scratch:
        return solver.loss(Duct.straight(*legs), Path(scratch)).mean


def block_mesh(duct: Duct, fineness: float, half: int) -> dict[str, object]:
    """Vertex 4k + 2j + i is at station k along the duct, on layer j, on the inner (0) or outer wall (1)."""
    walls, depths = (duct.inner, duct.outer), (0.0, DEPTH * duct.width)
    stations = [[wall[0].start, wall[1].start, wall[2].start, wall[2].end] for wall in walls]
    vertices = [(*stations[i][k], z) for k in range(4) for z in depths for i in range(2)]
    across = ((0.5, 0.5, GRADING), (0.5, 0.5, 1 / GRADING))
    blocks = []
    for k, (cells, grading) in enumerate(((20, 1 / 6), (66, 1), (24, 6))):
        corners = [4 * k + offset for offset in (0, 4, 5, 1, 2, 6, 7, 3)]
        blocks.append(
            f"hex {foam(corners)} ({round(cells * fineness)} {2 * half} 1) simpleGrading {foam([grading, across, 1])}"
        )
    t = np.linspace(0, 1, 441)[1:-1]
    edges = [
        f"polyLine {4 + 2 * j + i} {8 + 2 * j + i} {foam([(x, y, z) for x, y in wall[1].at(t)])}"
        for j, z in enumerate(depths)
        for i, wall in enumerate(walls)
    ]
    patches = {
        "inlet": ("patch", [(0, 2, 3, 1)]),
        "outlet": ("patch", [(12, 13, 15, 14)]),
        "inner_wall": ("wall", [(k, k + 4, k + 6, k + 2) for k in (0, 4, 8)]),
        "outer_wall": ("wall", [(k, k + 2, k + 6, k + 4) for k in (1, 5, 9)]),
    }
    boundary = [f"{name} {foam({'type': kind, 'faces': faces})}" for name, (kind, faces) in patches.items()]
    return {
        "vertices": vertices,
        "blocks": blocks,
        "edges": edges,
        "boundary": boundary,
        "defaultPatch": {"name": "sides", "type": "empty"},
    }
