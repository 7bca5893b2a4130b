"""Calls to 99.9% of the gain on the two bends, one at a time and in batches."""

import numpy as np

from benchmarks.common import best_value, calls_to, each, print_table, run_case

SEEDS = range(1, 6)


def nearly_all(case: str) -> float:
    """The loss at 99.9% of the gain that a long run finds."""
    run = run_case(case, budget=220, seed=0)
    return best_value(run) + 0.001 * (run.baseline.outputs["loss"] - best_value(run))


def median_calls(case: str, target: float, batch: int) -> float:
    return float(
        np.median(
            each(
                lambda seed: calls_to(run_case(case, budget=400, seed=seed, batch=batch, target=target), target), SEEDS
            )
        )
    )


def main() -> None:
    targets = dict(zip(("bend", "bend-compact"), each(nearly_all, ("bend", "bend-compact")), strict=True))
    rows = []
    for case, batch in (("bend", 1), ("bend-compact", 1), ("bend-compact", 8)):
        calls = median_calls(case, targets[case], batch)
        rows.append([case, f"{targets[case]:.6f}", batch, calls, np.ceil(calls / batch)])
    print_table(["case", "loss", "batch", "calls", "rounds"], rows)


if __name__ == "__main__":
    main()
