"""Fully developed flow in a port's section, on the fitting's own grid: its inlet profile, and a leg's friction."""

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
from solvers.openfoam.fields import last_time, read_field
from solvers.openfoam.installation import require_converged
from solvers.pipe.rans import Rans, run

TOLERANCE, ITERATIONS = 1e-7, 3000


@dataclass(frozen=True)
class Developed:
    fields: dict[str, Array]  # U is the speed along the pipe
    areas: Array
    gradient: float  # the fall of pressure over density, a unit of length


def cell_areas(grid: OGrid, points: Array) -> Array:
    corners = points[..., grid.plane.cells["quad"], :]
    return np.asarray(cross(corners, np.roll(corners, -1, axis=-2)).sum(axis=-1) / 2)


@lru_cache(maxsize=16)
def developed(rans: Rans, grid: OGrid, width: float, height: float, squareness: float, speed: float) -> Developed:
    points = grid.points(np.array([[width, height]]), np.array([squareness]))[0]
    layers = np.array([np.column_stack([np.full(len(points), x), points]) for x in (0, 1000)])
    start = {"U": (speed, 0, 0), "k": 0.005 * speed**2, "omega": 2 * speed, "epsilon": 9e-4 * speed**3, "nut": 0.0025}
    force = {"type": "meanVelocityForce", "selectionMode": "all", "fields": ["U"], "Ubar": (speed, 0, 0)}
    residuals = dict.fromkeys(rans.fields[1:3], TOLERANCE)
    with tempfile.TemporaryDirectory() as scratch:
        case = Path(scratch)
        write_swept(grid.plane, layers, case, ("periodic_lower", "periodic_upper"))
        write_file(case / "constant/fvOptions", {"drive": force})
        rans.write_flow(case, start)
        log = run(case, ITERATIONS, {}, residuals, 0.05)
        require_converged(log, np.inf, residuals)  # those of the flow across, which is nil, never fall
        fields = {name: read_field(last_time(case) / name) for name in rans.fields}
    gradient = float(re.findall(r"pressure gradient = (\S+)", log[-5000:])[-1])
    return Developed(fields | {"U": fields["U"][:, 0]}, cell_areas(grid, points), gradient)
