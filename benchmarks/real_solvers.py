"""Run two studies on OpenFOAM:  python -m benchmarks.real_solvers [bend] [airfoil]"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import designopt
from benchmarks.common import calls_to, print_table

# The best design of Lakafosis (2021), in millimetres, which took 500 calls.
PUBLISHED = [-20.137, -34.839, -40, -39.374, -40, -39.844, -34.995, -14.272]  # the inner wall
PUBLISHED += [30.929, 38.827, 39.765, 38.280, 40, 39.844, 39.922, 29.990]  # the outer wall


def run_cli(*arguments: object) -> str:
    """Run the designopt command with these arguments, and return what it printed."""
    return subprocess.check_output([sys.executable, "-m", "designopt", *map(str, arguments)], text=True)


def bend(folder: Path) -> None:
    """Print how many OpenFOAM calls it takes to beat the published bend, directly and with two fidelities."""
    (folder / "published.json").write_text(json.dumps([value / 1000 for value in PUBLISHED]))
    printed = run_cli("evaluate", "bend", "--solver", "openfoam", "--design", folder / "published.json")
    level = json.loads(printed)["loss"]
    rows = []
    for name, flags in (
        ("direct, two workers", ["--workers", 2]),
        ("two fidelities", ["--set", "cheap_solver.kind=duct-flow", "--set", "cheap_solver.budget=80"]),
    ):
        run_cli(
            "run", "bend", "--solver", "openfoam", "--out", folder / name, "--set", f"search.target={level}", *flags
        )
        run = designopt.load(folder / name)
        rows.append([name, calls_to(run, level), f"{run.best[0].outputs['loss']:.5f}"])
    print_table(["search", f"OpenFOAM calls to beat {level:.5f}", "loss then"], rows)


def airfoil(folder: Path) -> None:
    """Optimise the cascade with the embedded solver, and verify its Pareto front in RANS on two meshes."""
    print(run_cli("run", "airfoil", "--out", folder / "airfoil"))
    for refine in (1, 1.5):
        print(run_cli("verify", folder / "airfoil", "--solver", "openfoam", "--set", f"solver.refine={refine}"))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for part in sys.argv[1:] or ("bend", "airfoil"):
            {"bend": bend, "airfoil": airfoil}[part](Path(scratch))
