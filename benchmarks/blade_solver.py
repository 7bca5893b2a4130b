"""Compare the embedded wing solver with XFOIL:  python -m benchmarks.blade_solver SECTION...

Each SECTION is a coordinate file or a NACA name. The programs xfoil and Xvfb must be installed.
"""

import os
import sys
import tempfile
from contextlib import suppress
from itertools import product
from pathlib import Path
from time import process_time

import numpy as np

from benchmarks.common import print_table
from cases.sections import open_section
from designopt import SolverError
from designopt.arrays import one_thread
from designopt.plugins import Call, Solver
from designopt.system.processes import TAG_VARIABLE, kill_tagged
from parametrization.airfoil.section import Section
from solvers.blade.solver import WingFlow
from solvers.xfoil import Xfoil

REYNOLDS, ALPHAS = (2e5, 1e6, 3e6), range(-2, 13)  # the angles are in degrees


def try_solve(solver: Solver, section: Section) -> dict[str, float] | None:
    """Return the outputs, with this process's CPU time as "seconds", or None if the solver fails."""
    with tempfile.TemporaryDirectory() as folder, suppress(SolverError):
        started = process_time()
        return {**solver.solve(Call(1, {}, section, Path(folder))), "seconds": process_time() - started}
    return None


def main() -> None:
    """Print the differences from XFOIL over all sections, Reynolds numbers and angles, and the time per point."""
    WingFlow().warm_up()
    points = list(product([section for section, _ in map(open_section, sys.argv[1:])], REYNOLDS, ALPHAS))
    errors, seconds, converged = [], [], 0
    for section, reynolds, alpha in points:
        ours, theirs = (try_solve(kind(alpha=alpha, reynolds=reynolds), section) for kind in (WingFlow, Xfoil))
        converged += bool(ours)
        if ours and theirs:
            errors.append([ours["cl"] - theirs["cl"], 100 * (ours["cd"] / theirs["cd"] - 1), ours["cm"] - theirs["cm"]])
            if at_lift := try_solve(WingFlow(cl=ours["cl"], reynolds=reynolds), section):
                seconds.append([ours["seconds"], at_lift["seconds"]])
    median, high = np.percentile(np.abs(errors), [50, 90], axis=0)
    print_table(["difference", "cl", "cd (%)", "cm"], [["median", *median], ["90th percentile", *high]])
    print(f"\nOf {len(points)} points ours converged at {converged}, and both at {len(errors)}.")
    print(f"The drag is within 1% at {np.mean(np.abs(errors)[:, 1] < 1):.0%} of those.")
    print("At an angle and at a lift, a point takes {:.0f} and {:.0f} ms.".format(*1000 * np.mean(seconds, axis=0)))


if __name__ == "__main__":
    os.environ[TAG_VARIABLE] = mark = f"benchmark-{os.getpid()}/"
    try:
        with one_thread():
            main()
    finally:
        kill_tagged(mark)  # ends the Xvfb that this run started
