"""Calls to 99% and 99.9% of the gain on the two bends, one at a time and in batches."""

import numpy as np

from benchmarks.common import best_value, calls_to, each, print_table, run_case

SEEDS, SHARES = range(1, 6), np.array([0.99, 0.999])


def target_losses(case: str) -> np.ndarray:
    """Return the losses at each share of the gain that a long run finds."""
    run = run_case(case, budget=220, seed=0)
    return best_value(run) + (1 - SHARES) * (run.baseline.outputs["loss"] - best_value(run))


def calls_needed(job: tuple[str, np.ndarray, int, int]) -> list[float]:
    """Return the calls to each target, and the last loss, for a case, its targets, a batch size and a seed."""
    case, targets, batch, seed = job
    run = run_case(case, budget=400, seed=seed, batch=batch, target=targets[-1])
    return [*(calls_to(run, target) for target in targets), best_value(run)]


def main() -> None:
    """Print the medians over the seeds."""
    targets = dict(zip(("bend", "bend-compact"), each(target_losses, ("bend", "bend-compact")), strict=True))
    rows = []
    for case, batch in (("bend", 1), ("bend-compact", 1), ("bend-compact", 8)):
        *calls, loss = np.median(each(calls_needed, [(case, targets[case], batch, seed) for seed in SEEDS]), axis=0)
        rows.append([case, batch, *calls, f"{targets[case][-1]:.6f}", f"{loss:.6f}"])
    print_table(["case", "batch", "calls to 99%", "to 99.9%", "loss at 99.9%", "last loss"], rows)


if __name__ == "__main__":
    main()
