"""Compare the pipe solver with measured losses:  python -m benchmarks.pipe_solver [SUDO.csv]

The optional file holds the measured profile across the exit of the bend of Sudo, Sumida and Hibara (1998). It has a
header and two columns: r/D, from the inner wall (-0.5) outward, and the axial speed divided by the mean.
"""

import sys
import tempfile
from pathlib import Path
from unittest.mock import patch

import numpy as np
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

from benchmarks.common import each, print_table
from cases.pipe import PipeGeometry
from designopt.errors import SolverError
from designopt.plugins import Call
from parametrization.pipe.shape import Pipe
from solvers.pipe.solver import OpenFoamPipe

# Loss coefficients by Re and r/D: Ito (1960), Rennels and Hudson (2012), Miller (1990), from the package `fluids`
ROUND = {
    (2e4, 2): (0.269, 0.262, 0.287),
    (6e4, 1): (0.321, 0.341, 0.353),
    (6e4, 2): (0.223, 0.219, 0.238),
    (1e5, 1): (0.294, 0.313, 0.308),
    (1e5, 1.5): (0.227, 0.225, 0.245),
    (1e5, 3): (0.202, 0.206, 0.210),
    (1e5, 6): (0.267, 0.276, 0.281),
}
# Loss coefficients by R/W and H/W: SMACNA's table, which holds from Re 2e5
RECTANGULAR = {(0.75, 1): 0.44, (1, 0.5): 0.25, (1, 1): 0.21, (1, 2): 0.18, (1.5, 1): 0.17, (2, 1): 0.15}
POSITIONS = (-0.4, -0.2, 0, 0.2, 0.4)  # r/D, at which the exit profile is printed
ROTATIONS = {"along x": (0, 0, 0), "along z": (0, -90, 0), "askew": (20, 35, 50)}  # degrees about x, y and z


def colebrook(reynolds: float) -> float:
    """Return Darcy's friction factor of a smooth pipe, by Colebrook's equation."""
    return brentq(lambda f: f**-0.5 + 2 * np.log10(2.51 / reynolds / f**0.5), 1e-3, 0.1)


def solve_baseline(geometry: dict, solver: dict, folder: Path) -> dict[str, float]:
    """Return the outputs of the baseline design, given the keys of the geometry and of the solver."""
    family = PipeGeometry(**geometry)
    design = {variable.name: variable.initial for variable in family.variables()}
    return dict(OpenFoamPipe(**solver).solve(Call(1, design, family.shape(design), folder)))


def loss_text(job: tuple[dict, dict]) -> str:
    """Return a table cell for a pair of geometry and solver keys: the loss coefficient, or the cause of failure."""
    with tempfile.TemporaryDirectory() as scratch:
        try:
            outputs = solve_baseline(*job, Path(scratch))
        except SolverError as error:
            return error.cause
    loss, swing = outputs["loss_coefficient"], outputs["swing"]
    return f"{loss:.3f} ± {swing:.3f}" if swing >= 5e-4 else f"{loss:.3f}"


def friction_factor(reynolds: float, degrees: tuple[float, float, float], refine: float = 1) -> float:
    """Return the computed Darcy friction factor of a straight pipe, rotated by `degrees` about x, y and z."""
    matrix, stations = Rotation.from_euler("xyz", degrees, degrees=True).as_matrix().T, Pipe.stations

    def rotated_stations(*arguments: object) -> object:
        result = stations(*arguments)
        for vectors in (result.centre, result.along, result.side, result.up):
            vectors[:] = vectors @ matrix
        return result

    with patch.object(Pipe, "stations", rotated_stations), tempfile.TemporaryDirectory() as scratch:
        keys = {"reynolds": reynolds, "refine": refine}
        return solve_baseline({"diameter": 1, "outlet": [10, 0, 0]}, keys, Path(scratch))["loss_coefficient"] / 10


def print_exit_profile(path: Path) -> None:
    """Print the measured exit profile in a CSV file, beside that of each turbulence model."""
    radii, measured = np.loadtxt(path, delimiter=",", skiprows=1).T
    rows = [["measured", "", *np.interp(POSITIONS, radii, measured)]]
    for model in ("sst", "k-epsilon"):
        with tempfile.TemporaryDirectory() as scratch:
            keys = {"reynolds": 6e4, "turbulence": model, "density": 1, "viscosity": 1 / 6e4}
            solve_baseline({"diameter": 1, "radius": 2}, keys, Path(scratch))
            field = dict(np.load(Path(scratch) / "field.npz"))
        corners = field["outlet"][field["cells"]]
        is_on_mid_plane = (np.abs(corners[..., 1]) < 1e-9).sum(axis=1) == 2
        outward = -corners[is_on_mid_plane, :, 0].mean(axis=1)
        ours = np.interp(radii, np.sort(outward), field["at_outlet"][is_on_mid_plane][outward.argsort()])
        rows.append([model, np.sqrt(np.mean((ours - measured) ** 2)), *np.interp(POSITIONS, radii, ours)])
    print_table(["speed over the mean", "rms error", "−0.4 D", "−0.2 D", "middle", "0.2 D", "0.4 D"], rows)


def main() -> None:
    """Print tables for straight pipes, round bends and rectangular bends, and any exit profile asked for."""
    jobs = [(1e4, "along x"), *((1e5, name) for name in ROTATIONS), (1e7, "along x")]
    factors = each(lambda job: friction_factor(job[0], ROTATIONS[job[1]]), jobs)
    rows = [[*job, f"{f / colebrook(job[0]) - 1:+.1%}"] for job, f in zip(jobs, factors, strict=True)]
    print_table(["Re", "the pipe lies", "friction against Colebrook's"], rows)

    models = [{"turbulence": model} for model in ("sst", "k-epsilon")]
    jobs = [({"diameter": 1, "radius": r}, {"reynolds": re} | model) for re, r in ROUND for model in models]
    ours = np.reshape(each(loss_text, jobs), (-1, 2))
    rows = [[*key, *pair, *ROUND[key]] for key, pair in zip(ROUND, ours, strict=True)]
    print_table(["Re", "r/D", "sst", "k-epsilon", "Ito", "Rennels", "Miller"], rows)

    jobs = [({"width": 1, "height": h, "radius": r}, {"reynolds": 2e5} | m) for r, h in RECTANGULAR for m in models]
    ours = np.reshape(each(loss_text, jobs), (-1, 2))
    rows = [[*key, *pair, RECTANGULAR[key]] for key, pair in zip(RECTANGULAR, ours, strict=True)]
    print_table(["R/W", "H/W", "sst", "k-epsilon", "SMACNA"], rows)
    for path in sys.argv[1:]:
        print_exit_profile(Path(path))


if __name__ == "__main__":
    main()
