import os

import numpy as np
import pytest
from scipy.optimize import Bounds
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.gaussian_process import GaussianProcessRegressor

import designopt
from designopt import Constraint, InputError, Objective, Problem, Study, Variable, minimize

BOX = [(-2, 3)] * 3


def bowl(x):
    return 1 + np.sum((x - 0.5) ** 2)


def test_every_call_is_counted_and_the_result_is_one_of_them():
    calls = []
    result = minimize(lambda x: calls.append(tuple(x)) or bowl(x), BOX, budget=30, seed=0)
    assert result.nfev == len(calls) == len(set(calls)) == 30
    assert tuple(result.x) in calls
    assert result.fun == bowl(result.x) == pytest.approx(1, abs=1e-8)


def test_scipy_bounds_integers_fixed_variables_and_the_start_are_honoured():
    calls = []
    bounds, x0 = Bounds([-2, 7, -3.5], [3, 7, 3.5]), [0.1, 7, 3]
    result = minimize(
        lambda x: calls.append(list(x)) or bowl(x - [0, 0, 0.4]), bounds, 30, integrality=[0, 0, 1], x0=x0, seed=0
    )
    assert calls[0] == x0
    assert result.x == pytest.approx([0.5, 7, 1], abs=1e-4)


def test_an_active_constraint_is_met_from_the_feasible_side():
    result = minimize(lambda x: [x.sum(), x @ x - 3], BOX, 50, n_constraints=1, seed=0)
    assert result.x @ result.x <= 3
    assert result.fun == pytest.approx(-3, abs=1e-5)


def test_without_a_feasible_design_the_nearest_is_given_and_success_is_false():
    result = minimize(lambda x: [x[0], bowl(x)], BOX, 40, n_constraints=1, seed=0)
    assert not result.success
    assert result.x == pytest.approx([0.5] * 3, abs=0.05)


def test_a_design_within_only_its_relaxed_limit_is_never_the_result():
    problem = Problem(
        [Variable("a", 0, 1), Variable("b", 0, 1)], [Objective("f", "maximize")], [Constraint("g", max=1, relaxed=1.3)]
    )
    for engine in ("auto", "cma", "pso"):
        run = designopt.optimize(
            lambda d: {"f": d["a"] * d["b"], "g": d["a"] + d["b"]}, problem, engine=engine, budget=60, seed=0
        )
        assert any(1 < e.outputs["g"] <= 1.3 for e in run.evaluations)
        assert 0.249 < run.best[0].outputs["f"] <= 0.25


def test_a_front_has_a_row_for_each_point():
    result = minimize(lambda x: [x @ x, (x - 1) @ (x - 1)], BOX, 60, n_objectives=2, seed=0)
    assert result.x.shape == (len(result.fun), 3)
    assert len(result.fun) > 20
    assert np.median(np.sqrt(result.fun).sum(axis=1)) == pytest.approx(np.sqrt(3), abs=0.005)


def test_a_base_exception_ends_the_run_and_keeps_what_was_paid_for(tmp_path):
    class Stop(BaseException):
        pass

    def stopping(x, calls=[]):  # noqa: B006
        calls.append(x)
        if len(calls) == 8:
            raise Stop
        return bowl(x)

    with pytest.raises(Stop):
        minimize(stopping, BOX, 20, seed=1, directory=tmp_path)
    assert len(designopt.load(tmp_path).evaluations) == 7
    assert list(minimize(stopping, BOX, 20, directory=tmp_path).x) == list(minimize(bowl, BOX, 20, seed=1).x)


def test_a_function_that_always_fails_stops_early_and_says_why():
    with pytest.warns(RuntimeWarning, match="ZeroDivisionError"):
        result = minimize(lambda x: 1 / 0, BOX, 500, seed=0)
    assert (result.success, result.nfev) == (False, 15)


@pytest.mark.long
def test_a_function_that_kills_its_process_fails_that_design_alone():
    result = minimize(lambda x: os._exit(1) if x[0] > 2 else bowl(x), BOX, 16, x0=[2.5, 0, 0], workers=2, seed=0)
    assert [e.variables["x1"] > 2 for e in result.run.evaluations] == [
        e.cause == "crash" for e in result.run.evaluations
    ]
    assert result.success


def test_a_function_that_never_returns_is_timed_out():
    result = minimize(lambda x: 10**10**10 if x[0] == 2.5 else bowl(x), BOX, 4, x0=[2.5, 0, 0], timeout=1, seed=0)
    assert [e.cause for e in result.run.evaluations] == ["time-out", "", "", ""]


def test_workers_do_not_change_the_history():
    one, two = (minimize(bowl, BOX, 16, workers=n, batch=4, seed=2).run.evaluations for n in (1, 2))
    assert [e.variables for e in one] == [e.variables for e in two]


@pytest.mark.parametrize(
    ("rule", "reason"),
    [({"target": 1.01}, "target"), ({"stall": 10}, "no improvement"), ({"wall_time": 1e-9}, "wall time")],
)
def test_each_stopping_rule_ends_the_run(rule, reason):
    result = minimize(lambda x: round(bowl(x), 3), BOX, 500, seed=0, **rule)
    assert reason in result.message
    assert result.nfev < 60


@pytest.mark.parametrize("regressor", [GaussianProcessRegressor(), ExtraTreesRegressor(10)], ids=["process", "trees"])
def test_a_scikit_learn_regressor_can_screen(regressor):
    def median(metamodel):
        return np.median(
            [
                minimize(bowl, BOX, 30, engine="maea", metamodel=metamodel, model_step=False, seed=s).fun
                for s in range(3)
            ]
        )

    assert median(regressor) < median("none")


def test_repeats_are_averaged_and_counted():
    rng = np.random.default_rng(0)
    run = minimize(lambda x: bowl(x) + rng.normal(0, 0.1), BOX, 42, repeats=4, seed=0).run
    own = [e.outputs["f1"] for e in run.evaluations if e.variables == run.best[0].variables]
    assert (len(run.evaluations), len(own)) == (42, 4)
    assert run.best[0].outputs["f1"] == pytest.approx(np.mean(own))


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"bounds": [(1, 0)]}, r"bounds\[0\].*lower"),
        ({"bounds": [(0, np.inf)]}, "finite"),
        ({"bounds": [0, 1]}, "pairs"),
        ({"x0": [9, 0, 0]}, r"x0\[0\]"),
        ({"integrality": [True, False]}, "2 entries for 3"),
        ({"budget": 0}, "budget"),
        ({"engine": "cmaes"}, 'Did you mean "cma"'),
        ({"metamodel": "krigging"}, 'Did you mean "kriging"'),
        ({"bugdet": 5}, 'Did you mean "budget"'),
        ({"engine": "pso", "options": {"leader": "combo"}}, "several objectives"),
        ({"n_objectives": 2, "target": 1}, "one objective"),
    ],
)
def test_bad_arguments_are_named_before_any_call(arguments, named):
    with pytest.raises(InputError, match=named):
        minimize(**{"fun": pytest.fail, "bounds": BOX} | arguments)


def test_a_wrong_number_of_outputs_is_an_error_and_not_a_failed_call():
    with pytest.raises(InputError, match="returned 2 values"):
        minimize(lambda x: [1, 2], BOX)


def test_a_study_takes_results_in_any_order_and_reissues_what_was_open(tmp_path):
    problem = Problem([Variable("a", -1, 1)], [Objective("f")])
    with Study(problem, tmp_path, budget=14, seed=0) as study:
        first, second, third = study.ask(), study.ask(), study.ask()
        study.tell(third, {"f": (third.variables["a"] - 0.3) ** 2})
        study.tell(first, None)
        with pytest.raises(InputError, match="already"):
            study.tell(first, {"f": 0})
    with Study(problem, tmp_path, budget=14) as study:
        trial = study.ask()
        assert trial == second
        while trial:
            study.tell(trial, {"f": (trial.variables["a"] - 0.3) ** 2})
            trial = study.ask()
    run = designopt.load(tmp_path)
    assert (len(run.evaluations), len(run.failures)) == (14, 1)
    assert run.best[0].variables["a"] == pytest.approx(0.3, abs=1e-3)
