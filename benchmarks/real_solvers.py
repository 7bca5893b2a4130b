"""The bend optimised on OpenFOAM, directly and with two fidelities; the airfoil's front verified in RANS."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import designopt
from benchmarks.common import calls_to, print_table

# The best design of Lakafosis (2021), in millimetres, which took 500 calls.
PUBLISHED = [
    -20.137,
    -34.839,
    -40,
    -39.374,
    -40,
    -39.844,
    -34.995,
    -14.272,
    30.929,
    38.827,
    39.765,
    38.280,
    40,
    39.844,
    39.922,
    29.990,
]


def command(*words: object) -> str:
    return subprocess.run(
        [sys.executable, "-m", "designopt", *map(str, words)], stdout=subprocess.PIPE, text=True, check=True
    ).stdout


def bend(folder: Path) -> None:
    (folder / "published.json").write_text(json.dumps([value / 1000 for value in PUBLISHED]))
    level = json.loads(command("evaluate", "bend", "--solver", "openfoam", "--design", folder / "published.json"))[
        "loss"
    ]
    rows = []
    for name, more in (
        ("direct, two workers", ["--workers", 2]),
        ("two fidelities", ["--set", "cheap_solver.kind=duct-flow", "--set", "cheap_solver.budget=80"]),
    ):
        command("run", "bend", "--solver", "openfoam", "--out", folder / name, "--set", f"search.target={level}", *more)
        run = designopt.load(folder / name)
        rows.append([name, calls_to(run, level), f"{run.best[0].outputs['loss']:.5f}"])
    print_table(["search", f"OpenFOAM calls to beat {level:.5f}", "loss then"], rows)


def airfoil(folder: Path) -> None:
    print(command("run", "airfoil", "--out", folder / "airfoil"))
    for refine in (1, 1.5):
        print(command("verify", folder / "airfoil", "--solver", "openfoam", "--set", f"solver.refine={refine}"))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for part in sys.argv[1:] or ("bend", "airfoil"):
            {"bend": bend, "airfoil": airfoil}[part](Path(scratch))
