"""The calls in which an engine with a metamodel reaches what it reaches in 200 calls without one."""

import numpy as np

from benchmarks.common import best_value, calls_to, each, print_table, run_case

CASES, BUDGET, SEEDS = ("truss", "welded-beam", "speed-reducer", "bend-compact"), 200, range(1, 6)


def calls_needed(job: tuple[str, str]) -> list[float]:
    engine, case = job
    level = float(
        np.median([best_value(run_case(case, engine=engine, metamodel="none", budget=BUDGET, seed=s)) for s in SEEDS])
    )
    return [
        np.median(
            [
                calls_to(run_case(case, engine=engine, metamodel=metamodel, budget=BUDGET, seed=s, target=level), level)
                for s in SEEDS
            ]
        )
        for metamodel in ("rbf", "kriging")
    ]


def main() -> None:
    engines = ("cma", "pso", "maea")
    calls = np.reshape(each(calls_needed, [(engine, case) for engine in engines for case in CASES]), (3, len(CASES), 2))
    print_table(
        ["engine", *CASES],
        ([engine, *(f"{a:g} / {b:g}" for a, b in row)] for engine, row in zip(engines, calls, strict=True)),
    )
    print("\nRBF / Kriging")


if __name__ == "__main__":
    main()
