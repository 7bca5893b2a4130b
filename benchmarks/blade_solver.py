"""The embedded wing solver beside XFOIL, on the same sections in the same run. Needs xfoil and Xvfb."""

import os
import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np

from benchmarks.common import print_table
from designopt.arrays import one_thread
from designopt.evaluation.workers.processes import MARK, end_marked
from designopt.plugins import Call, Solver
from parametrization.airfoil.naca import naca_section
from solvers.blade.solver import WingFlow
from solvers.xfoil import Xfoil


def solved(solver: Solver, name: str) -> list[float]:
    """cl, cd and the median milliseconds."""
    solver.warm_up()
    times = []
    for _ in range(5):
        with tempfile.TemporaryDirectory() as folder:
            started = perf_counter()
            outputs = solver.solve(Call(1, {}, naca_section(name), Path(folder)))
            times.append(perf_counter() - started)
    return [outputs["cl"], outputs["cd"], 1000 * np.median(times)]


def main() -> None:
    rows = []
    for name in ("0012", "4412"):
        for alpha in (0, 4, 8):
            ours, theirs = (solved(kind(alpha=alpha), name) for kind in (WingFlow, Xfoil))
            rows.append(
                [
                    f"NACA {name}",
                    alpha,
                    *(
                        f"{a:{form}} / {b:{form}}"
                        for a, b, form in zip(ours, theirs, ("z.4f", ".5f", ".0f"), strict=True)
                    ),
                ]
            )
    print_table(["ours / XFOIL", "α", "cl", "cd", "ms"], rows)


if __name__ == "__main__":
    os.environ[MARK] = mark = f"benchmark-{os.getpid()}/"
    try:
        with one_thread():
            main()
    finally:
        end_marked(mark)  # the hidden display
