"""What each mechanism of the default search is worth: the calls needed without it, over those with it."""

from contextlib import nullcontext
from unittest.mock import patch

import numpy as np

from benchmarks.common import each, print_table
from benchmarks.peers import curve_of, ours
from benchmarks.problems import PROBLEMS, Problem, stepped_beam
from cases.formulas import pressure_vessel

SEEDS = 4


def vessel(x: np.ndarray) -> list[float]:
    cost, shell, head, volume = pressure_vessel(*x.round(9)).values()
    return [cost, shell - 1, head - 1, 1 - volume / 1296000]


def decades(x: np.ndarray) -> list[float]:
    return [x.sum() + 1e-15 / x.prod()]


ALL = PROBLEMS | {
    "vessel": Problem(vessel, [(1, 99)] * 2 + [(10, 200)] * 2, 80, 6059.714335, 3, whole=(True, True, False, False)),
    "decades 4": Problem(decades, [(1e-5, 10)] * 4, 120, 0.005),
    "beam 10": Problem(stepped_beam, [(1, 5)] * 5 + [(5, 100)] * 5, 80, 63108.748, 11),
}
FRONTS = [name for name, p in ALL.items() if p.n_objectives > 1]
SINGLE = [name for name in ALL if name not in FRONTS]
LIMITED = [name for name in SINGLE if ALL[name].n_constraints]
POSITIVE = [name for name in SINGLE if min(lower for lower, _ in ALL[name].bounds) > 0]


def nothing(*_: object) -> None:
    return None


# What stands in for each, and the problems on which it can act
MECHANISMS = {
    "looks elsewhere": ("descent.survey.Survey.rival_to", nothing, SINGLE),
    "the region's shape": ("descent.region.Region.follow", nothing, SINGLE),
    "exploring after a poor step": ("descent.steering.Steering.wants_exploring", False, SINGLE),
    "leaps along the path": ("descent.descent.Descent._leap", nothing, SINGLE),
    "explorations' own spread": ("descent.region.Region.spread", property(lambda _: 0.5, nothing), SINGLE),
    "learnt scales": ("scales.Scales.review", nothing, POSITIVE),
    "margins inside limits": ("step.model_step.ERROR_MARGIN", 0, LIMITED),
    "yes-or-no regions": ("known.archive.Archive.is_yes_no", np.zeros(4, bool), ["plant 5"]),
    "the region of failures": ("known.surrogate.failure_region", nothing, ["plant 5", "noisy g09"]),
    "rounding both ways": ("step.rounding.MOST_BRANCHINGS", 0, ["vessel"]),
    "a front's optimistic calls": ("front.steps.OPTIMISM", 0, FRONTS),
    "a front's short early rounds": ("front.steps.EARLY", 1, FRONTS),
}


def curve(job: tuple[str | None, str, int]) -> np.ndarray:
    mechanism, name, seed = job
    target, stand_in, _ = MECHANISMS.get(mechanism, (None,) * 3)
    with patch(f"designopt.search.{target}", stand_in, create=True) if target else nullcontext():
        return curve_of(ours, ALL[name], seed)


def log_calls(curves: list[np.ndarray], whole: list[np.ndarray]) -> np.ndarray:
    """For each run: to the gaps that the whole search has after a quarter, a half and all of the calls it needs."""
    median = np.median(whole, axis=0)
    span = np.argmax(median <= median[-1])
    calls = [[np.sum(gaps > median[k]) + 1 for k in (span // 4, span // 2, span)] for gaps in curves]
    return np.log(np.where(np.array(calls) > len(median), 2 * len(median), calls)).mean(axis=1)


def main() -> None:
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
            whole, without = ([curves[which, name, seed] for seed in range(SEEDS)] for which in (None, mechanism))
            logs.append(log_calls(without, whole) - log_calls(whole, whole))
        means, scatter = np.mean(logs, axis=1), np.sqrt(np.var(logs, axis=1, ddof=1).mean() / np.size(logs))
        most = f"{names[means.argmax()]}, {np.exp(means.max()):.2f}"
        rows.append([mechanism, len(names), f"{np.exp(means.mean()):.2f} ± {scatter:.2f}", most])
    print_table(["without", "problems", "calls, over the whole search's", "most on"], rows)


if __name__ == "__main__":
    main()
