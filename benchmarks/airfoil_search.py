"""The airfoil's front: 500 calls with metamodels against 1500 of plain PSO. And how well its blades solve."""

import moocore
import numpy as np

from benchmarks.common import each, print_table, run_case
from designopt.casefile.reader import open_case
from designopt.plugins import Call

SEARCHES = {
    "pso, no metamodel": {"engine": "pso", "metamodel": "none", "budget": 1500},
    "pso with rbf": {"engine": "pso", "metamodel": "rbf", "budget": 500},
    "auto": {"budget": 500},
}
IDEAL, REFERENCE = np.array([0.012, -1.13]), np.array([0.03, -1.09])


def figures(job: tuple[str, int]) -> list[float]:
    run = run_case("airfoil", seed=job[1], **SEARCHES[job[0]])
    costs = np.array([[e.outputs["loss"], -e.outputs["pressure_ratio"]] for e in run.best])
    fine = open_case("airfoil", ["solver.refine=2"])
    moves = [
        abs(
            fine.solver.solve(Call(0, e.variables, fine.geometry.shape(e.variables), None))["loss"] / e.outputs["loss"]
            - 1
        )
        for e in run.representatives().values()
    ]
    volume = moocore.hypervolume((costs - IDEAL) / (REFERENCE - IDEAL), ref=[1, 1])
    return [volume, 1 - len(run.failures) / len(run.evaluations), max(moves)]


def main() -> None:
    results = np.reshape(
        each(figures, [(name, seed) for name in SEARCHES for seed in range(1, 6)]), (len(SEARCHES), 5, 3)
    )
    print_table(
        [
            "search",
            "calls",
            "hypervolume: median (range)",
            "least share converged",
            "most change in loss at twice the panels",
        ],
        (
            [
                name,
                SEARCHES[name]["budget"],
                f"{np.median(volumes):.3f} ({min(volumes):.3f} to {max(volumes):.3f})",
                f"{min(shares):.1%}",
                f"{max(moves):.1%}",
            ]
            for name, (volumes, shares, moves) in zip(SEARCHES, results.transpose(0, 2, 1), strict=True)
        ),
    )


if __name__ == "__main__":
    main()
