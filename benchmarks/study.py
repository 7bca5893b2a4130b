"""How honest the predicted errors are, and what a priori constraints and large samples cost."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import designopt
from benchmarks.common import each, print_table
from designopt import Constraint, Objective, Problem, Variable


def branin(u: np.ndarray) -> float:
    x, y = 15 * u[0] - 5, 15 * u[1]
    return (y - 5.1 * (x / 2 / np.pi) ** 2 + 5 * x / np.pi - 6) ** 2 + 10 * (1 - 1 / 8 / np.pi) * np.cos(x) + 10


def ishigami(u: np.ndarray) -> float:
    x, y, z = np.pi * (2 * u - 1)
    return np.sin(x) + 7 * np.sin(y) ** 2 + 0.1 * z**4 * np.sin(x)


def friedman(u: np.ndarray) -> float:
    return 10 * np.sin(np.pi * u[0] * u[1]) + 20 * (u[2] - 0.5) ** 2 + 10 * u[3] + 5 * u[4]


def borehole(u: np.ndarray) -> float:
    lower = np.array([0.05, 100, 63070, 990, 63.1, 700, 1120, 9855])
    upper = np.array([0.15, 50000, 115600, 1110, 116, 820, 1680, 12045])
    rw, r, tu, hu, tl, hl, length, kw = lower + u * (upper - lower)
    return 2 * np.pi * tu * (hu - hl) / (np.log(r / rw) * (1 + tu / tl) + 2 * length * tu / (rw**2 * kw))


def kinked(u: np.ndarray) -> float:
    return float(np.abs(u - 0.4).max())


FUNCTIONS = {branin: (2, 30), ishigami: (3, 60), kinked: (4, 60), friedman: (5, 60), borehole: (8, 80)}


def box(dimension: int) -> list[Variable]:
    return [Variable(f"x{k}", 0, 1) for k in range(dimension)]


def coverage(function, seed: int) -> float:
    """The share of 1000 random designs whose true value lies within two predicted errors."""
    dimension, calls = FUNCTIONS[function]
    problem = Problem(box(dimension), [Objective("f")])
    run = designopt.sample(lambda d: {"f": function(np.array([*d.values()]))}, problem, budget=calls, seed=seed)
    points = np.random.default_rng(seed).random((1000, dimension))
    values, errors = run.regressor().predict(points, return_std=True)
    return float(np.mean(np.abs(values - [function(point) for point in points]) <= 2 * errors))


def milliseconds_a_call(n_limits: int) -> float:
    """Of the default search on 30 variables. Half the limits are curved, and most bind at the optimum."""
    rows = np.random.default_rng(0).random((n_limits, 30)) ** 4
    derived = {
        f"c{k}": " + ".join(f"{w / row.sum():.4f} * x{j}{'^2' * (k % 2)}" for j, w in enumerate(row))
        for k, row in enumerate(rows)
    }
    limits = [Constraint(name, max=0.3 if "^" in text else 0.5) for name, text in derived.items()]
    problem, started = Problem(box(30), [Objective("f")], limits, derived=derived), time.process_time()
    designopt.optimize(lambda d: {"f": sum((d[f"x{k}"] - 0.9) ** 4 for k in range(30))}, problem, budget=150, seed=0)
    return 1000 * (time.process_time() - started) / 150


def seconds_to_sample(calls: int) -> float:
    """The whole command: a worker, a folder for each call, the journal flushed to disk, and the report."""
    with tempfile.TemporaryDirectory() as folder:
        words = ["sample", "speed-reducer", "--budget", str(calls), "--out", str(Path(folder, "run"))]
        started = time.perf_counter()
        subprocess.run([sys.executable, "-m", "designopt", *words], check=True, capture_output=True)
        return time.perf_counter() - started


def main() -> None:
    rows = []
    for function, (dimension, calls) in FUNCTIONS.items():
        shares = each(lambda seed, function=function: coverage(function, seed), range(10))
        rows.append(
            [function.__name__, dimension, calls, f"{np.mean(shares):.1%} ({min(shares):.0%} to {max(shares):.0%})"]
        )
    print_table(["function", "variables", "sample", "within two errors: mean (range)"], rows)
    rows = [
        [f"auto's time a call, 30 variables, {n} a priori constraints", f"{milliseconds_a_call(n):.0f} ms"]
        for n in (0, 20)
    ]
    rows += [[f"a sample of {calls:,} calls", f"{seconds_to_sample(calls):.0f} s"] for calls in (10_000, 100_000)]
    print_table(["measure", "figure"], rows)


if __name__ == "__main__":
    main()
