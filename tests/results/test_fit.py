"""A fit's parameters, errors and warnings, against linear regression and against SciPy with exact derivatives."""

import numpy as np
import pytest
from scipy import optimize

import designopt
from designopt import Constraint, InputError, Measurement, Objective, Problem, Variable
from designopt.results.fit import estimate_fit

TIME = np.linspace(0, 2, 30)
BOUNDS = [(1, 20), (0.1, 5), (-2, 3)]


def decay(b):
    return b[0] * np.exp(-b[1] * TIME) + b[2]


def scattered(y, scatter, seed=0):
    return np.random.default_rng(seed).normal(y, scatter)


def fit(model, variables, *measured, constraints=(), budget=20, **search):
    problem = Problem(variables, [Objective("misfit")], constraints, measured=measured)
    return designopt.optimize(lambda design: model(**design), problem, budget=budget, seed=1, **search)


def line(a, b, **_):
    return {"y": {"x": [0, 2], "y": [a, a + 2 * b]}, "slope": b}


LINE = [Variable("a", -5, 5), Variable("b", -5, 5)]
DATA = Measurement("y", TIME, scattered(1 + 2 * TIME, 0.1))


@pytest.mark.parametrize(
    ("seed", "search"), [(0, {}), (1, {}), (2, {"batch": 4, "budget": 44}), (3, {"engine": "cma", "budget": 70})]
)
def test_least_squares_has_scipys_parameters_and_covariance(seed, search):
    data = scattered(decay([7, 1.5, 0.5]), 0.1, seed)
    exact, covariance = optimize.curve_fit(lambda _, *b: decay(b), TIME, data, [7, 1.5, 0.5])
    found = designopt.least_squares(lambda b: decay(b) - data, BOUNDS, **{"budget": 25} | search, seed=seed)
    assert (np.abs(found.x - exact) < 0.1 * np.sqrt(covariance.diagonal())).all()
    assert found.covariance == pytest.approx(covariance, rel=0.05)
    assert found.fun == pytest.approx(decay(found.x) - data) and found.cost == pytest.approx(found.fun @ found.fun / 2)
    assert found.run.converged and not found.run.warnings


def test_with_sigma_the_errors_are_not_scaled_and_a_fixed_variable_has_none():
    sigma = 0.1 + 0.1 * TIME
    data = scattered(1 + 2 * TIME, sigma)
    (b, a), covariance = np.polyfit(TIME, data, 1, w=1 / sigma, cov="unscaled")
    run = fit(line, [*LINE, Variable("c", 4, 4)], Measurement("y", TIME, data, sigma), budget=10)
    assert [each["value"] for each in run.fit.values()] == pytest.approx(
        [a, b, 4], abs=0.01 * np.sqrt(covariance[1, 1])
    )
    assert [each["error"] for each in run.fit.values()] == pytest.approx(
        [*np.sqrt(covariance.diagonal())[::-1], 0], rel=1e-3
    )
    assert estimate_fit(run).coverage_factor == pytest.approx(1.96, abs=1e-3)


def test_each_table_without_sigma_has_its_own_scatter():
    fine, coarse = scattered(1 + 0 * TIME, 0.01), scattered(2 + 0 * TIME, 1, seed=1)
    tables = Measurement("p", y=fine), Measurement("q", y=coarse)
    run = fit(lambda a, b: {"p": a + 0 * TIME, "q": b + 0 * TIME}, LINE, *tables, budget=10)
    expected = [np.std(each, ddof=1) / np.sqrt(len(TIME)) for each in (fine, coarse)]
    assert [each["error"] for each in run.fit.values()] == pytest.approx(expected, rel=1e-3)


def test_a_noisy_solver_does_not_stall_the_fit_or_spoil_its_errors():
    data, noise = scattered(decay([7, 1.5, 0.5]), 0.1), np.random.default_rng(1)
    exact, covariance = optimize.curve_fit(lambda _, *b: decay(b), TIME, data, [7, 1.5, 0.5])
    found = designopt.least_squares(lambda b: noise.normal(decay(b), 0.003) - data, BOUNDS, 60, seed=1)
    assert (np.abs(found.x - exact) < np.sqrt(covariance.diagonal())).all()
    assert np.sqrt(found.covariance.diagonal()) == pytest.approx(np.sqrt(covariance.diagonal()), rel=0.15)


@pytest.mark.parametrize("budget", [1, 4, 6])
def test_a_fit_that_is_cut_short_states_no_errors(budget):
    data = scattered(decay([7, 1.5, 0.5]), 0.01)
    found = designopt.least_squares(lambda b: decay(b) - data, BOUNDS, budget, x0=[18, 4, -1], seed=1)
    assert np.isnan(found.covariance).all() and "not known" in found.message and not found.run.converged


@pytest.mark.parametrize("scatter", [0, 0.1])
def test_parameters_that_act_only_together_are_named_and_the_others_keep_their_errors(scatter):
    variables = [Variable("a", -5, 5), Variable("area", 1, 5), Variable("modulus", 0.2, 5), Variable("idle", 0, 1)]
    data = Measurement("y", TIME, scattered(1 + 2 * TIME, scatter))
    run = fit(lambda a, area, modulus, idle: line(a, area * modulus), variables, data, budget=45)
    assert [each["error"] is None for each in run.fit.values()] == [False, True, True, True]
    assert (
        len(run.warnings) == 2 and "area, modulus apart" in run.warnings[0] and "little about idle" in run.warnings[1]
    )
    if scatter:
        assert run.fit["a"]["error"] == pytest.approx(np.sqrt(np.polyfit(TIME, data.y, 1, cov=True)[1][1, 1]), rel=0.02)


def test_a_bound_and_a_constraint_that_hold_the_fit_back_are_named():
    intercept = np.mean(np.array(DATA.y) - 1.5 * TIME)
    bounded = fit(line, [LINE[0], Variable("b", 0, 1.5)], DATA)
    assert bounded.fit["b"] == {"value": 1.5, "error": None} and "on a bound of b" in bounded.warnings[0]
    limited = fit(line, LINE, DATA, constraints=[Constraint("slope", max=1.5)])
    assert "on the limit of slope" in limited.warnings[0]
    assert [bounded.fit["a"]["value"], limited.fit["a"]["value"]] == pytest.approx([intercept] * 2, rel=1e-3)


@pytest.mark.parametrize(
    ("bend", "sigma", "warning"),
    [(0, None, ""), (0, 0.1, ""), (0.6, None, "cannot follow"), (0, 0.03, "times their sigma")],
)
def test_the_residuals_show_a_wrong_model_or_a_wrong_sigma(bend, sigma, warning):
    order = np.random.default_rng(0).permutation(len(TIME))
    y = scattered(1 + 2 * TIME + bend * (TIME - 1) ** 2, 0.1)
    warnings = fit(line, LINE, Measurement("y", TIME[order], y[order], sigma), budget=10).warnings
    assert len(warnings) == bool(warning) and warning in "".join(warnings)


def test_as_many_values_as_parameters_give_errors_only_with_their_sigma():
    assert "too few" in fit(line, LINE, Measurement("y", [0, 2], [1, 5]), budget=10).warnings[0]
    assert fit(line, LINE, Measurement("y", [0, 2], [1, 5], 0.1), budget=10).fit["a"]["error"] == pytest.approx(
        0.1, rel=1e-3
    )


def test_an_integer_is_fitted_but_has_no_error():
    variables = [Variable("a", 0.1, 9), Variable("n", 1, 6, type="integer")]
    data = scattered(2 * TIME**2, 0.05)
    run = fit(lambda a, n: {"y": a * TIME**n}, variables, Measurement("y", y=data), budget=30)
    [a], [squares] = np.linalg.lstsq(TIME[:, None] ** 2, data)[:2]
    assert run.fit["n"] == {"value": 2, "error": None}
    assert run.fit["a"] == pytest.approx({"value": a, "error": np.sqrt(squares / 29 / np.sum(TIME**4))}, rel=0.01)


def test_fewer_residuals_never_pass_for_a_better_fit():
    with pytest.raises(InputError, match="2 and 3 residuals"):
        designopt.least_squares(lambda b: np.ones(3 if b[0] == 0.5 else 2), [(0, 1)], 5)


def test_a_function_that_always_fails_gives_no_fit():
    with pytest.warns(RuntimeWarning, match="keeps failing"):
        found = designopt.least_squares(lambda b: np.nan, [(0, 1)], 3)
    assert not found.success and np.isnan([*found.x, found.cost, *found.covariance.flat]).all()


def test_scipys_form_of_the_bounds_is_read_unless_it_is_ambiguous():
    def bounds_of(bounds, x0=None):
        run = designopt.least_squares(lambda b: b, bounds, 1, x0).run
        return [(v.lower, v.upper) for v in run.problem.variables]

    assert bounds_of(([0, 1, 2], [5, 6, 7])) == [(0, 5), (1, 6), (2, 7)]
    assert bounds_of(([0, 0], [10, 3])) == bounds_of(((0, 10), (0, 3))) == [(0, 10), (0, 3)]
    assert bounds_of((0, 4), x0=[1, 2]) == [(0, 4)] * 2
    with pytest.raises(InputError, match="may be two pairs"):
        bounds_of(([0, 0.1], [10, 30]))


def test_a_margin_for_scatter_that_holds_the_fit_back_is_named():
    variables = [LINE[0], Variable("b", -5, 5, scatter=0.1)]
    run = fit(line, variables, DATA, constraints=[Constraint("slope", max=1.5, reliability=0.99)], budget=25)
    assert run.fit["b"]["value"] == pytest.approx(1.5 - 0.2326, abs=0.02) and "on the limit of slope" in run.warnings[0]
