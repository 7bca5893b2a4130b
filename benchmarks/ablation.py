"""Ablation study of the default search: the calls needed without each mechanism, divided by those needed with it."""

from contextlib import nullcontext
from unittest.mock import patch

import numpy as np

from benchmarks.common import each, print_table
from benchmarks.peers import curve_of, ours
from benchmarks.problems import PROBLEMS, Problem, stepped_beam
from cases.formulas import pressure_vessel

SEEDS = 4


def vessel(x: np.ndarray) -> list[float]:
    """Return the cost and the three constraints of the pressure vessel, which has two integer variables."""
    cost, shell, head, volume = pressure_vessel(*x.round(9)).values()
    return [cost, shell - 1, head - 1, 1 - volume / 1296000]


def decades(x: np.ndarray) -> list[float]:
    """Return an objective whose optimum lies orders of magnitude below the upper bounds."""
    return [x.sum() + 1e-15 / x.prod()]


ALL = PROBLEMS | {
    "vessel": Problem(vessel, [(1, 99)] * 2 + [(10, 200)] * 2, 80, 6059.714335, 3, whole=(True, True, False, False)),
    "decades 4": Problem(decades, [(1e-5, 10)] * 4, 120, 0.005),
    "beam 10": Problem(stepped_beam, [(1, 5)] * 5 + [(5, 100)] * 5, 80, 63108.748, 11),
}
FRONTS = [name for name, p in ALL.items() if p.n_objectives > 1]
SINGLE = [name for name in ALL if name not in FRONTS]
CONSTRAINED = [name for name in SINGLE if ALL[name].n_constraints]
POSITIVE = [name for name in SINGLE if min(lower for lower, _ in ALL[name].bounds) > 0]


def nothing(*_: object) -> None:
    return None


# For each mechanism: the name to patch in designopt.search, its replacement, and the problems on which it can act
MECHANISMS = {
    "global infill": ("single_objective.global_infill.GlobalInfill.propose_if_better", nothing, SINGLE),
    "trust-region shape": ("single_objective.trust_region.TrustRegion.adapt_shape", nothing, SINGLE),
    "exploring after a poor step": ("single_objective.step_control.StepController.should_explore", False, SINGLE),
    "pattern moves": ("single_objective.local_search.LocalSearch._pattern_move", nothing, SINGLE),
    "adaptive spread": ("single_objective.trust_region.TrustRegion.spread", property(lambda _: 0.5, nothing), SINGLE),
    "learnt log scales": ("log_scales.LogScaleSelector.update", nothing, POSITIVE),
    "constraint margins": ("step.model_step.ERROR_MARGIN", 0, CONSTRAINED),
    "binary-constraint classifiers": ("archive.Archive.is_binary", np.zeros(4, bool), ["plant 5"]),
    "failure classifier": ("surrogate.fit_failure_classifier", nothing, ["plant 5", "noisy g09"]),
    "integer branching": ("step.rounding.MAX_BRANCHINGS", 0, ["vessel"]),
    "optimistic calls (fronts)": ("multi_objective.pareto_search.OPTIMISM", 0, FRONTS),
    "short early rounds (fronts)": ("multi_objective.pareto_search.EARLY_RESULTS", 1, FRONTS),
}


def curve(job: tuple[str | None, str, int]) -> np.ndarray:
    """Return the gap after each call, for a (mechanism to switch off, problem, seed). None switches nothing off."""
    mechanism, name, seed = job
    target, replacement, _ = MECHANISMS.get(mechanism, (None,) * 3)
    is_new = isinstance(replacement, property)  # it hides an instance attribute; any other target must exist
    with patch(f"designopt.search.{target}", replacement, create=is_new) if target else nullcontext():
        return curve_of(ours, ALL[name], seed)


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
    jobs = [(None, name, seed) for name in ALL for seed in range(SEEDS)]
    jobs += [
        (mechanism, name, seed)
        for mechanism, (*_, names) in MECHANISMS.items()
        for _, name, seed in jobs
        if name in names
    ]
    curves, rows = dict(zip(jobs, each(curve, jobs), strict=True)), []
    for mechanism, (*_, names) in MECHANISMS.items():
        logs = []
        for name in names:
            full, without = ([curves[which, name, seed] for seed in range(SEEDS)] for which in (None, mechanism))
            logs.append(log_calls(without, full) - log_calls(full, full))
        means, std_error = np.mean(logs, axis=1), np.sqrt(np.var(logs, axis=1, ddof=1).mean() / np.size(logs))
        largest = f"{names[means.argmax()]}, {np.exp(means.max()):.2f}"
        rows.append([mechanism, len(names), f"{np.exp(means.mean()):.2f} ± {std_error:.2f}", largest])
    print_table(["without", "problems", "ratio of calls", "largest ratio"], rows)


if __name__ == "__main__":
    main()
