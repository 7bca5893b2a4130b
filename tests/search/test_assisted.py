"""What the metamodels are for: fewer calls."""

import numpy as np
import pytest
from problems import ellipsoid, rosenbrock, sphere, zdt1, zdt1_gap
from support import cli, logged, rows, scripted_case, summary

from designopt import minimize
from designopt.casefile.reader import open_case
from designopt.driver.plans import SearchPlan
from designopt.evaluation.workers.executors import InProcess
from designopt.workflows.execution import execute


def run_case(name, *settings):
    case = open_case(name, settings)
    return execute(case, None, SearchPlan(), executor=InProcess(case.evaluator(None)))


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("truss", 263.895843),
        ("welded-beam", 1.724852),
        ("speed-reducer", 2994.471066),
        ("spring", 0.01266523),
        ("pressure-vessel", 6059.7143),
    ],
)
def test_the_engineering_cases_reach_their_published_optima(name, optimum):
    [best] = run_case(name).best
    assert next(iter(best.outputs.values())) == pytest.approx(optimum, rel=1e-4)


@pytest.mark.parametrize("seed", range(2, 8))
def test_integers_on_an_active_constraint_do_not_trap_the_search(seed):
    [best] = run_case("pressure-vessel", f"search.seed={seed}", "search.budget=100", "search.target=6060").best
    assert best.outputs["cost"] < 6060


@pytest.mark.parametrize("seed", range(1, 4))
@pytest.mark.long
def test_the_i_beams_front_reaches_both_published_ends(seed):
    front = run_case("i-beam", f"search.seed={seed}").best
    assert front[0].outputs["area"] == pytest.approx(127.412, rel=5e-3)
    assert front[-1].outputs["deflection"] == pytest.approx(0.0059026, rel=1e-3)


@pytest.mark.parametrize(("function", "budget"), [(ellipsoid, 70), (rosenbrock, 220)])
def test_auto_solves_hard_smooth_problems_in_few_calls(function, budget):
    assert minimize(function, [(-3, 3)] * 4, budget, seed=0, target=1e-6).fun < 1e-6


def test_auto_restarts_and_finds_the_narrow_deeper_well():
    def wells(x):
        return -np.exp(-np.sum((x - 0.45) ** 2) * 8) - 2 * np.exp(-np.sum((x - [0.9, 0.1]) ** 2) * 60)

    assert minimize(wells, [(0, 1)] * 2, 400, x0=[0.45, 0.45], seed=0, target=-2).fun < -2


def rippled_bowl(x):
    """Its least value is 0, among thousands of minima; under 2, at most two variables are in a wrong one."""
    return float(np.sum((x - 1.3) ** 2 + 2 * (1 - np.cos(2 * np.pi * (x - 1.3)))))


def test_auto_follows_the_trend_through_ripples_in_batches_too():
    assert (
        np.median([minimize(rippled_bowl, [(-5, 5)] * 5, 250, seed=s, batch=1 + s, target=2).fun for s in range(3)]) < 2
    )


def test_ripples_on_integers_neither_stall_the_search_nor_repeat_a_design():
    run = minimize(lambda x: rippled_bowl(0.37 * x), [(-6, 6)] * 3, 150, integrality=[True] * 3, seed=0).run
    assert len({tuple(e.variables.values()) for e in run.evaluations}) == 150


def test_the_search_keeps_away_from_where_the_solver_fails_and_finds_an_optimum_on_that_edge():
    beside, on_it = (
        minimize(lambda x, edge=edge: np.nan if x[0] > edge else sphere(x), [(-2, 2)] * 3, 70, seed=0)
        for edge in (0.9, 0.5)
    )
    assert beside.fun < 1e-8
    assert len(beside.run.failures) < 18
    assert on_it.fun == pytest.approx(0.2**2, rel=0.02)


def test_a_front_of_twenty_variables_takes_a_hundred_and_fifty_calls():
    assert zdt1_gap(minimize(zdt1, [(0, 1)] * 20, 150, 2, seed=0).fun) < 0.05


@pytest.mark.parametrize("engine", ["cma", "pso", "maea"])
def test_screening_alone_beats_twice_the_calls_without_it(engine):
    def median(budget, metamodel):
        return np.median(
            [
                minimize(
                    sphere, [(-5, 5)] * 4, budget, engine=engine, metamodel=metamodel, model_step=False, seed=s
                ).fun
                for s in range(3)
            ]
        )

    assert median(100, "rbf") < median(200, "none")


def test_more_offspring_are_solved_when_the_model_ranks_badly():
    def screened_per_call(function):
        run = minimize(function, [(-5, 5)] * 3, 120, engine="maea", metamodel="rbf", model_step=False, seed=0).run
        return np.mean([dispatch.screened for dispatch in run.history.dispatches.values()][60:])

    rng = np.random.default_rng(0)
    assert screened_per_call(sphere) > 3 * screened_per_call(lambda x: rng.random())


@pytest.mark.parametrize("engine", ["auto", "pso"])
def test_a_shape_beyond_its_limits_costs_no_call(engine):
    run = run_case(
        "bend-compact", f"search.engine={engine}", "search.budget=40", "geometry.control_points=2", "solver.refine=0.5"
    )
    assert all(run.is_feasible(evaluation) for evaluation in run.evaluations)
    assert run.best[0].outputs["area_ratio"] == pytest.approx(1, abs=1e-3)
    assert run.best[0].outputs["loss"] < run.baseline.outputs["loss"] - 0.005


def test_a_cheap_solver_guides_and_only_the_costly_one_gives_results(tmp_path):
    body = (
        "cheap = 'CHEAP' in os.environ\nlog('cheap' if cheap else 'costly', 1)\n"
        "reply(cost=cost + cheap * (0.6 * x - 9))"
    )
    case = scripted_case(tmp_path, body, more='[cheap_solver]\nbudget = 20\nenvironment.CHEAP = "1"', budget=9)
    for _ in "ab":
        cli("run", case, "--out", tmp_path / "run")
    assert (len(logged(tmp_path, "cheap")), len(logged(tmp_path, "costly")), len(rows(tmp_path / "run"))) == (20, 9, 9)
    assert float(rows(tmp_path / "run")[0]["cost"]) == pytest.approx(2.09, abs=1e-3)  # at the cheap solver's optimum
    assert 2 <= summary(tmp_path / "run")["best"][0]["outputs"]["cost"] < 2.005


def test_global_samples_are_taken_before_the_first_local_search_converges():
    """Of its 16 valleys, only the deepest goes below -150."""

    def styblinski(x):
        return np.sum(x**4 - 16 * x**2 + 5 * x) / 2

    found = [minimize(styblinski, [(-5, 5)] * 4, 100, x0=[2.7] * 4, seed=seed, target=-150).fun for seed in range(3)]
    assert max(found) < -150


def test_a_variables_scale_is_learnt():
    """By the inequality of the means, the least of a + b + c + 1e-12 / abc is 0.004, with each at 0.001."""

    def cost(x):
        return x[:3].sum() + 1e-12 / x[:3].prod() + (x[3] - 7) ** 2 / 1e4

    assert minimize(cost, [(1e-5, 10)] * 4, 130, seed=1).fun == pytest.approx(0.004, rel=0.01)


@pytest.mark.parametrize(("yes", "no"), [(0, 1), (-1, 1e6)])
def test_a_binary_constraint_is_learnt_by_a_classifier(yes, no):
    result = minimize(lambda x: [-x.sum(), no if x @ x > 1 else yes], [(0, 1)] * 3, 100, n_constraints=1, seed=0)
    assert result.fun == pytest.approx(-np.sqrt(3), rel=0.01)


def test_many_active_constraints_are_met_soon_after_the_initial_design():
    def cost_and_limits(x):
        return [x.sum(), *(1 - x * np.roll(x, 1))]

    assert minimize(cost_and_limits, [(0, 1.6)] * 30, 55, n_constraints=30, seed=0).success


def test_no_call_is_spent_below_an_objectives_floor():
    """DTLZ2's front is the unit sphere. Its objectives are zero on whole faces of the box, where models overshoot."""

    def sphere_front(x):
        radius, (a, b) = 1 + np.sum((x[2:] - 0.4) ** 2), x[:2] * np.pi / 2
        return radius * np.array([np.cos(a) * np.cos(b), np.cos(a) * np.sin(b), np.sin(a)])

    front = minimize(sphere_front, [(0, 1)] * 5, 70, 3, seed=0).fun
    assert np.sum((np.linalg.norm(front, axis=1) < 1.1) & (front.min(axis=1) > 1e-6)) >= 10


def test_constraints_that_are_inactive_at_first_still_hold_at_the_optimum():
    """Sixty tangents of a circle, of which a local search from the middle meets one only at its end."""
    angles = np.linspace(0, 2 * np.pi, 60, endpoint=False)
    normals = np.column_stack([np.cos(angles), np.sin(angles)])
    result = minimize(
        lambda x: np.r_[np.sum((x - [2, 0]) ** 2), normals @ x - 0.9], [(-1, 1)] * 2, 30, n_constraints=60, seed=1
    )
    assert result.success and result.fun == pytest.approx(1.1**2, rel=1e-5)
