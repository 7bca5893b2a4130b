"""How often the verdict "converged" is wrong, and how often a run that has spent its budget earns it.

A verdict is wrong if a local descent on the true function gains 1% from the best design, or if a front lacks 1% of the
true front's hypervolume.
"""

import time
from itertools import product

import numpy as np
from scipy import optimize

import designopt
from benchmarks.common import each, print_table
from benchmarks.problems import PROBLEMS, Problem, gap
from designopt.results.convergence import assess_convergence

SEEDS, BUDGET_SHARES = range(2), (1 / 8, 1 / 4, 1 / 2, 1)
MAX_GAIN, SLACK = 0.01, 1e-7
MOVE_LIMIT, MAX_MOVES = 0.02, 30  # in the unit cube; a longer line search could leave the basin


class Descent:
    """Local descents from one design, which keep the least feasible value that they meet."""

    def __init__(self, problem: Problem, design: np.ndarray) -> None:
        self._problem, (self._lower, self._upper) = problem, np.transpose(problem.bounds)
        self._start = (design - self._lower) / (self._upper - self._lower)
        self._first = np.array(problem.function(design))
        self._least = self._first[0]
        self._limits = [{"type": "ineq", "fun": lambda u: -self._values(u)[1:]}] if problem.n_constraints else []

    def _values(self, point: np.ndarray) -> np.ndarray:
        """Return the objective over its first magnitude, and the constraints. A failed call is a poor design."""
        values = np.array(self._problem.function(self._lower + point.clip(0, 1) * (self._upper - self._lower)))
        if np.isnan(values).any():
            return np.r_[10.0, np.ones(len(values) - 1)]
        if (values[1:] <= self._first[1:].clip(0) + SLACK).all():
            self._least = min(self._least, values[0])
        return np.r_[values[0] / abs(self._first[0]), values[1:]]

    def _minimise(self, start: np.ndarray, reach: float, method: str, **options: float) -> np.ndarray:
        bounds = np.column_stack([start - reach, start + reach]).clip(0, 1)
        settings = {"method": method, "bounds": bounds, "constraints": self._limits, "options": options}
        return optimize.minimize(lambda u: self._values(u)[0], start, **settings).x

    def gain(self) -> float:
        """Return the relative gain of the better of SLSQP, with move limits, and COBYLA."""
        point = self._start
        for _ in range(MAX_MOVES):
            previous, point = point, self._minimise(point, MOVE_LIMIT, "SLSQP", maxiter=60, ftol=1e-11)
            if np.abs(point - previous).max() < 0.95 * MOVE_LIMIT:
                break
        self._minimise(self._start, 1, "COBYLA", rhobeg=MOVE_LIMIT / 2, tol=1e-5, maxiter=150)
        return (self._first[0] - self._least) / abs(self._first[0])


def judge(problem: Problem, share: float, seed: int) -> tuple[bool, bool, float]:
    """Return whether a run is called converged, whether it could still gain, and the seconds that the verdict took."""
    rng = np.random.default_rng(seed)

    def observe(x: np.ndarray) -> np.ndarray:
        values = np.array(problem.function(x))
        if problem.noise and rng.random() < 0.1:
            return values * np.nan
        return values + problem.noise * rng.uniform(-1, 1, len(values)) * np.abs(values).clip(1)

    counts = int(share * problem.budget), problem.n_objectives, problem.n_constraints
    result = designopt.minimize(observe, problem.bounds, *counts, seed=seed)
    if not result.success:
        return False, True, 0.0
    start = time.process_time()
    is_converged = assess_convergence(result.run).is_converged
    seconds = time.process_time() - start
    gain = gap(problem, result.fun) if problem.n_objectives > 1 else Descent(problem, result.x).gain()
    return is_converged, gain >= MAX_GAIN, seconds


def main() -> None:
    rows, all_seconds = [], []
    for share in BUDGET_SHARES:
        cases = [(problem, share, seed) for problem, seed in product(PROBLEMS.values(), SEEDS)]
        called, can_gain, seconds = zip(*each(lambda case: judge(*case), cases), strict=True)
        wrong = np.logical_and(called, can_gain)
        rows.append([len(cases), len(cases) - sum(can_gain), sum(called), wrong.sum()])
        all_seconds += seconds
    labels = [f"{share:.1%}" for share in BUDGET_SHARES] + ["all"]
    table = [[label, *row] for label, row in zip(labels, [*rows, np.sum(rows, axis=0)], strict=True)]
    print_table(["budget", "runs", "cannot gain 1%", "called converged", "of those, can gain 1%"], table)
    print(f"\nA verdict takes {np.median(all_seconds):.2f} s in the median, and {max(all_seconds):.2f} s at most.")


if __name__ == "__main__":
    main()
