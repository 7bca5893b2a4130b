"""Fully developed turbulent flow in a straight pipe, solved on the fitting's own cross-section grid.

It gives the fitting's inlet profile, and the ordinary friction that a loss coefficient leaves out. The case is one
layer of cells with periodic ends, driven by a body force. Lengths are in the fitting's inlet diameters, speeds are in
its mean inlet speed, and pressure is divided by the density.
"""

import re
import tempfile
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from parametrization.curves import Array, cross
from parametrization.foam import write_file
from parametrization.pipe.mesh import OGrid
from parametrization.poly_mesh import write_swept
from solvers.openfoam.fields import read_final_field
from solvers.openfoam.installation import require_converged
from solvers.pipe.rans import RansModel, run_simple_foam

TOLERANCE, MAX_ITERATIONS = 1e-7, 3000


@dataclass(frozen=True)
class DevelopedFlow:
    """The developed flow in one cross-section. Each array has a value for each cell."""

    fields: dict[str, Array]  # by OpenFOAM's name; U is the axial component alone
    areas: Array
    pressure_gradient: float  # the fall in pressure per unit length


def cell_areas(grid: OGrid, points: Array) -> Array:
    """Return the areas, shape (..., cells), of a cross-section's cells, given its points, shape (..., points, 2)."""
    corners = points[..., grid.plane.cells["quad"], :]
    return np.asarray(cross(corners, np.roll(corners, -1, axis=-2)).sum(axis=-1) / 2)


@lru_cache(maxsize=16)
def solve_developed(
    model: RansModel, grid: OGrid, width: float, height: float, squareness: float, speed: float
) -> DevelopedFlow:
    """Return the developed flow at a mean `speed`. `squareness` is 0 for an ellipse, and 1 for a rectangle.

    Convergence is judged on the turbulence fields alone: the cross-flow is zero, so its residuals never fall.
    """
    points = grid.points(np.array([[width, height]]), np.array([squareness]))[0]
    layers = np.array([np.column_stack([np.full(len(points), x), points]) for x in (0, 1000)])
    guess = {"U": (speed, 0, 0), "k": 0.005 * speed**2, "omega": 2 * speed, "epsilon": 9e-4 * speed**3, "nut": 0.0025}
    force = {"type": "meanVelocityForce", "selectionMode": "all", "fields": ["U"], "Ubar": (speed, 0, 0)}
    tolerances = dict.fromkeys(model.fields[1:3], TOLERANCE)  # k, and ω or ε
    with tempfile.TemporaryDirectory() as scratch:
        case = Path(scratch)
        write_swept(grid.plane, layers, case, ("periodic_lower", "periodic_upper"))
        write_file(case / "constant/fvOptions", {"drive": force})
        model.write_flow(case, guess)
        log = run_simple_foam(case, MAX_ITERATIONS, {}, tolerances, p_rel_tol=0.05)
        require_converged(log, np.inf, tolerances)
        fields = {name: read_final_field(case, name) for name in model.fields}
    gradient = float(re.findall(r"pressure gradient = (\S+)", log[-5000:])[-1])
    return DevelopedFlow(fields | {"U": fields["U"][:, 0]}, cell_areas(grid, points), gradient)
