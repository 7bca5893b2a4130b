"""What eight workers save: the time to a solved problem with one worker, divided by that with eight.

The clock is simulated. Calls take equal times, or else times that vary tenfold.
"""

import heapq
from itertools import product

import numpy as np

from benchmarks.common import each, print_table
from benchmarks.problems import PROBLEMS, gap
from designopt import Constraint, Objective, Problem, Study, Variable

NAMES = ["g04", "g09", "spring", "ellipsoid 8", "Zakharov 8", "Styblinski 4", "noisy g09"]
SEEDS, SOLVED, WORKERS = range(5), 1e-3, 8
# For each column: the number of workers, whether a free one goes on alone, and the longest call over the shortest
MODES = {
    "one worker": (1, False, 1),
    "batches, equal times": (WORKERS, False, 1),
    "batches, unequal times": (WORKERS, False, 10),
    "asynchronous, unequal times": (WORKERS, True, 10),
}


def time_to_solve(job: tuple[str, str, int]) -> float:
    """Return the time, in mean calls, at which a run is within `SOLVED` of the optimum; infinity if it never is."""
    (name, mode, seed), rng = job, np.random.default_rng(job[2])
    problem, (workers, is_asynchronous, ratio) = PROBLEMS[name], MODES[mode]
    variables = [Variable(f"x{k}", *bounds) for k, bounds in enumerate(problem.bounds)]
    names = [f"y{k}" for k in range(1 + problem.n_constraints)]
    stated = Problem(variables, [Objective(names[0])], [Constraint(each_name, max=0) for each_name in names[1:]])
    clock, running = 0.0, []
    with Study(stated, budget=4 * problem.budget, workers=workers, seed=seed) as study:
        while True:
            is_free = is_asynchronous or not running
            while is_free and len(running) < workers and (trial := study.ask()):
                heapq.heappush(running, (clock + rng.uniform(1, ratio) * 2 / (1 + ratio), trial.number, trial))
            if not running:
                return np.inf
            clock, _, trial = heapq.heappop(running)
            values = np.array(problem.function(np.array([trial.variables[v.name] for v in variables])))
            if problem.noise and rng.random() < 0.1:
                study.tell(trial, None)
            elif (values[1:] <= 0).all() and gap(problem, values[:1]) <= SOLVED:
                return clock
            else:
                noise = problem.noise * rng.uniform(-1, 1, len(values)) * np.abs(values).clip(1)
                study.tell(trial, dict(zip(names, values + noise, strict=True)))


def main() -> None:
    """Print the calls that one worker needs, and the speed-up in each other mode."""
    times = np.reshape(each(time_to_solve, product(NAMES, MODES, SEEDS)), (len(NAMES), len(MODES), -1))
    serial, parallel = np.hsplit(np.median(times, axis=2), [1])
    rows = [
        [name, int(calls[0]), *(calls / row).round(1)] for name, calls, row in zip(NAMES, serial, parallel, strict=True)
    ]
    mean = np.exp(np.log(serial / parallel).mean(axis=0)).round(1)
    print_table(["problem", *MODES], [*rows, ["geometric mean", "", *mean]])


if __name__ == "__main__":
    main()
