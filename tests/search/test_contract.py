"""What every engine and variant must do, with or without a metamodel."""

import moocore
import numpy as np
import pytest
from problems import random_search, sphere, zdt1, zdt1_gap
from variants import ASSISTED, FOR_FRONTS, FOR_ONE_OBJECTIVE, label

from designopt import Objective, Problem, Study, Variable, minimize

pytestmark = pytest.mark.long

ALL = [(1, variant) for variant in FOR_ONE_OBJECTIVE + ASSISTED] + [(2, variant) for variant in FOR_FRONTS + ASSISTED]
every_variant = pytest.mark.parametrize(("n_objectives", "variant"), ALL, ids=[f"{n}-{label(v)}" for n, v in ALL])


def budget_for(variant):
    return 130 if variant.get("metamodel") == "none" else 28


@every_variant
def test_bounds_integers_constraints_and_failures_with_the_same_history_after_a_stop(n_objectives, variant, tmp_path):
    bounds, budget, calls = [(-1, 2), (5, 5), (-3, 3), (0, 1e-3)], budget_for(variant), []

    def awkward(x):
        if len(calls) == stop_after:
            raise KeyboardInterrupt
        calls.append(tuple(x))
        objectives = [(x[0] - 1) ** 2 + x[2] ** 2 - x[3], x[0] ** 2][:n_objectives]
        return np.nan if x[0] > 1.6 else [*objectives, x[0] - x[2] - 0.5]

    def run(**more):
        return minimize(awkward, bounds, budget, n_objectives, 1, [0, 0, 1, 0], seed=3, batch=2, **variant, **more)

    stop_after = None
    result, whole = run(), calls.copy()
    assert len(set(whole)) == len(whole) == result.nfev == budget
    assert (np.clip(whole, *np.transpose(bounds)) == whole).all()
    assert all(call[2] == round(call[2]) for call in whole)
    assert all(tuple(x) in whole and x[0] - x[2] <= 0.5 and x[0] <= 1.6 for x in np.atleast_2d(result.x))
    assert result.success

    calls.clear()
    stop_after = budget * 2 // 3
    with pytest.raises(KeyboardInterrupt):
        run(directory=tmp_path)
    stop_after = None
    run(directory=tmp_path)
    assert calls == whole


@every_variant
def test_one_variable_with_results_coming_in_any_order(n_objectives, variant):
    problem = Problem([Variable("x", -2, 3)], [Objective(name) for name in "fg"[:n_objectives]])
    rng, running = np.random.default_rng(0), []
    with Study(problem, budget=budget_for(variant), seed=0, **variant) as study:
        for _ in range(budget_for(variant)):
            running.append(study.ask())
            if len(running) > 3:
                trial = running.pop(rng.integers(4))
                study.tell(trial, {"f": (trial.variables["x"] - 0.7) ** 2, "g": trial.variables["x"] ** 2})
    assert study.run.best[0].outputs["f"] < 0.02


@pytest.mark.parametrize("variant", FOR_ONE_OBJECTIVE, ids=label)
def test_each_variant_beats_random_search_thirtyfold(variant):
    bounds = [(-5, 5)] * 6
    assert minimize(sphere, bounds, 2500, seed=0, **variant).fun < random_search(sphere, bounds, 2500).min() / 30


@pytest.mark.parametrize("variant", FOR_FRONTS, ids=label)
def test_each_variant_reaches_a_front_that_random_search_misses(variant):
    bounds = [(0, 1)] * 10
    assert zdt1_gap(moocore.filter_dominated(random_search(zdt1, bounds, 2500))) > 0.95
    # A weighted sum leads to one point of the front, and Sofroniou too finds that proximity loses the spread.
    allowed = 0.5 if any(word in label(variant) for word in ("weights", "vector", "proximity")) else 0.25
    allowed = 0.7 if "ms2" in label(variant) else allowed  # it spreads a front, but draws nothing toward it
    assert zdt1_gap(minimize(zdt1, bounds, 2500, 2, seed=0, **variant).fun) < allowed


@pytest.mark.parametrize("engine", ["auto", "cma", "pso", "maea", "de"])
def test_a_narrow_range_far_from_zero_is_searched_as_any_other(engine):
    """There a design's values are rounded more coarsely than the search's points."""
    metamodel, budget = ("auto", 80) if engine == "auto" else ("none", 700)
    result = minimize(
        lambda x: np.sum((10 * (x - 1e5) - 0.3) ** 2),
        [(1e5, 1e5 + 0.1)] * 4,
        budget,
        engine=engine,
        metamodel=metamodel,
        seed=0,
    )
    assert result.fun < 1e-3
    assert len({tuple(e.variables.values()) for e in result.run.evaluations}) == budget
