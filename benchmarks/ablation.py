"""Ablation study of the default search: the calls needed without each mechanism, divided by those needed with it."""

from functools import partial
from itertools import product

import numpy as np
from scipy.optimize import rosen

from benchmarks.common import each, print_table
from benchmarks.peers import curve_of, ours
from benchmarks.problems import PROBLEMS, Problem, stepped_beam
from cases.formulas import pressure_vessel
from designopt.search.tuning import TUNING, override

SEEDS = 12


def vessel(x: np.ndarray) -> list[float]:
    """Return the cost and the three constraints of the pressure vessel, which has two integer variables."""
    cost, shell, head, volume = pressure_vessel(*x.round(9)).values()
    return [cost, shell - 1, head - 1, 1 - volume / 1296000]


def decades(x: np.ndarray) -> list[float]:
    """Return an objective whose optimum lies orders of magnitude below the upper bounds."""
    return [x.sum() + 1e-15 / x.prod()]


def on_two_surfaces(x: np.ndarray) -> list[float]:
    """Return problem g15 of Liang et al. (2006), with each equality as a narrow band."""
    a, b, c = x
    sphere, plane = x @ x - 25, 8 * a + 14 * b + 7 * c - 56
    return [1000 - a * a - 2 * b * b - c * c - a * b - a * c, *(np.r_[sphere, -sphere, plane, -plane] - 1e-4)]


ALL = PROBLEMS | {
    "Rosenbrock 4": Problem(lambda x: [1 + rosen(x)], [(-3, 3)] * 4, 300, 1),
    "g15": Problem(on_two_surfaces, [(0, 10)] * 3, 60, 961.715022, 4),
    "vessel": Problem(vessel, [(1, 99)] * 2 + [(10, 200)] * 2, 80, 6059.714335, 3, whole=(True, True, False, False)),
    "decades 4": Problem(decades, [(1e-5, 10)] * 4, 120, 0.005),
    "beam 10": Problem(stepped_beam, [(1, 5)] * 5 + [(5, 100)] * 5, 80, 63108.748, 11),
}
FRONTS = [name for name, p in ALL.items() if p.n_objectives > 1]
SINGLE = [name for name in ALL if name not in FRONTS]
CONSTRAINED = [name for name in SINGLE if ALL[name].n_constraints]
UNCONSTRAINED = [name for name in SINGLE if name not in CONSTRAINED]
VALLEYS = ["Rosenbrock 4", "Zakharov 8", "powers 6", "decades 4"]
SMALL = [name for name in SINGLE if ALL[name].budget <= 200]
POSITIVE = [name for name in SINGLE if min(lower for lower, _ in ALL[name].bounds) > 0]


# For each mechanism: the tuning that switches it off, the problems on which it can act, and the size of a batch
MECHANISMS = {
    "global samples": ({"ei_weight": 0}, SINGLE, 1),
    "trust-region shape": ({"shape_rate": 0}, SINGLE, 1),
    "geometry steps after a poor step": ({"takes_geometry_steps": False}, UNCONSTRAINED, 1),
    "pattern moves": ({"takes_pattern_moves": False}, VALLEYS, 1),
    "slower shrinking where predictions are poor": ({"roughness_power": 0, "shrink": TUNING.shrink**0.5}, SINGLE, 1),
    "learnt log scales": ({"log_gain": np.inf}, POSITIVE, 1),
    "constraint margins": ({"margin": 0}, CONSTRAINED, 1),
    "binary-constraint classifiers": ({"classifies_binary_constraints": False}, ["plant 5"], 1),
    "failure classifier": ({"classifies_failures": False}, ["plant 5", "noisy g09"], 1),
    "integer branching": ({"max_branchings": 0}, ["vessel"], 1),
    "longer steps (batches)": ({"n_radii": 1}, SMALL, 8),
    "a cautious step (batches)": ({"cautious_chance": 0}, CONSTRAINED, 8),
    "improved geometry steps (batches)": ({"improves_geometry_steps": False}, SMALL, 8),
    "short early rounds (fronts)": ({"front_early_results": 1}, FRONTS, 1),
}


def curve(job: tuple[str | None, str, int, int]) -> np.ndarray:
    """Return the gap after each call, for a mechanism to switch off (or None), a problem, a batch size and a seed."""
    mechanism, name, batch, seed = job
    with override(**MECHANISMS[mechanism][0] if mechanism else {}):
        return curve_of(partial(ours, batch=batch), ALL[name], seed)


def log_calls(curves: list[np.ndarray], full: list[np.ndarray]) -> np.ndarray:
    """Return each run's mean log of the calls that it takes to reach three target gaps.

    The targets are the full search's median gaps after a quarter, a half and all of the calls that it needs. A target
    that is never reached counts as twice the budget.
    """
    median = np.median(full, axis=0)
    span = np.argmax(median <= median[-1])
    calls = [[np.sum(gaps > median[k]) + 1 for k in (span // 4, span // 2, span)] for gaps in curves]
    return np.log(np.where(np.array(calls) > len(median), 2 * len(median), calls)).mean(axis=1)


def main() -> None:
    """Run every problem with and without each mechanism, and print the table of ratios."""
    jobs = {
        (which, name, batch, seed): None
        for mechanism, (_, names, batch) in MECHANISMS.items()
        for which, name, seed in product((None, mechanism), names, range(SEEDS))
    }
    curves, rows = dict(zip(jobs, each(curve, jobs), strict=True)), []
    for mechanism, (_, names, batch) in MECHANISMS.items():
        logs = []
        for name in names:
            full, without = ([curves[which, name, batch, seed] for seed in range(SEEDS)] for which in (None, mechanism))
            logs.append(log_calls(without, full) - log_calls(full, full))
        means, std_error = np.mean(logs, axis=1), np.sqrt(np.var(logs, axis=1, ddof=1).mean() / np.size(logs))
        largest = f"{names[means.argmax()]}, {np.exp(means.max()):.2f}"
        rows.append([mechanism, len(names), f"{np.exp(means.mean()):.2f} ± {std_error:.2f}", largest])
    print_table(["without", "problems", "ratio of calls", "largest ratio"], rows)


if __name__ == "__main__":
    main()
