"""The default search with gradients, on problems whose optima are known."""

import numpy as np
import pytest
from scipy.optimize import Bounds, least_squares

import designopt
from designopt import Objective, Problem, Variable
from designopt.search.step import augmented_lagrangian

SIZE = 30
CURVATURES, OPTIMUM = np.geomspace(1, 10, SIZE), np.linspace(-0.5, 0.5, SIZE)
BOUNDS = [(-2, 2)] * SIZE


def bowl(x):
    return 1 + CURVATURES @ (x - OPTIMUM) ** 2, 2 * CURVATURES * (x - OPTIMUM)


@pytest.mark.parametrize("batch", [1, 3])
def test_it_needs_fewer_calls_than_there_are_variables_and_knows_that_it_has_converged(batch):
    result = designopt.minimize(bowl, BOUNDS, budget=SIZE - 6, jac=True, seed=0, batch=batch)
    assert result.fun < 1 + 1e-4
    assert result.run.converged and not result.run.warnings


def test_a_run_that_is_cut_short_has_not_converged():
    result = designopt.minimize(bowl, BOUNDS, budget=4, jac=True, seed=0)
    assert result.fun > 1.1 and not result.run.converged


@pytest.mark.parametrize("factor", [0, 1e-6])
def test_gradients_that_are_far_too_small_prove_no_convergence(factor):
    result = designopt.minimize(lambda x: (bowl(x)[0], factor * bowl(x)[1]), BOUNDS, budget=12, jac=True, seed=0)
    assert result.fun > 1.1 and not result.run.converged


def test_gradients_that_are_a_few_per_cent_off_are_still_trusted():
    rng = np.random.default_rng(0)
    result = designopt.minimize(
        lambda x: (bowl(x)[0], bowl(x)[1] * rng.normal(1, 0.03, SIZE)), BOUNDS, budget=SIZE, jac=True, seed=0
    )
    assert result.fun < 1 + 1e-3 and not result.run.warnings


def test_only_the_output_whose_gradient_is_wrong_is_distrusted():
    def function(x):
        return [x @ x, 1 - x[0] - x[1] ** 3], [2 * x, [1, 3 * x[1] ** 2]]

    result = designopt.minimize(function, [(0, 2), (0, 0.5)], budget=30, n_constraints=1, jac=True, seed=0)
    [warning] = result.run.warnings
    assert "gradient of g1 kept disagreeing" in warning
    assert result.fun == pytest.approx(1, abs=1e-3)


def test_some_variables_may_lack_a_slope_or_be_whole_numbers():
    def function(x):
        return bowl(x)[0], np.r_[np.nan, bowl(x)[1][1:]]

    integrality = np.arange(SIZE) == 0
    result = designopt.minimize(function, BOUNDS, budget=50, jac=True, integrality=integrality, seed=0)
    assert result.fun == pytest.approx(1 + 0.5**2, abs=1e-3)


def test_an_output_may_lack_its_gradient():
    def function(x):
        return [x @ x, 4 - x.sum()], [2 * x, None]

    assert designopt.minimize(function, [(-1, 3)] * 4, 16, n_constraints=1, jac=True, seed=0).fun == pytest.approx(
        4, 1e-4
    )


def test_hundreds_of_variables_under_a_curved_constraint():
    """By Lagrange's rule, the least of sum(x) under sum(c / x) <= 1 is (sum of sqrt c)²."""
    c = np.linspace(1, 4, 200) / 200

    def function(x):
        return [x.sum(), (c / x).sum() - 1], [np.ones(len(x)), -c / x**2]

    result = designopt.minimize(function, [(0.5, 6)] * 200, 25, n_constraints=1, jac=True, seed=0)
    assert result.success and result.fun == pytest.approx(np.sqrt(c).sum() ** 2, rel=1e-3)


def test_the_worst_of_several_outputs_on_log_scales():
    """The greater of sum(x) and sum(1 / x) is least, n, where all are 1."""
    names = [f"x{k}" for k in range(10)]

    def solver(x):
        slopes = {"up": dict.fromkeys(x, 1), "down": {name: -(x[name] ** -2) for name in names}}
        return {"up": sum(x[n] for n in names), "down": sum(1 / x[n] for n in names), "gradients": slopes}

    variables = [Variable(name, 0.01, 30, scale="log") for name in names]
    problem = Problem(variables, [Objective("worst")], derived={"worst": "max(up, down)"})
    run = designopt.optimize(solver, problem, budget=20, seed=0, gradients=True)
    assert run.best[0].outputs["worst"] == pytest.approx(10, rel=1e-3)


def test_a_front_is_found_in_fewer_calls_than_there_are_variables():
    """The distances to two points add up to the distance between those on the front, and to more elsewhere."""

    def function(x):
        return [x @ x, (x - 1) @ (x - 1)], [2 * x, 2 * (x - 1)]

    front = designopt.minimize(function, BOUNDS, SIZE - 5, n_objectives=2, jac=True, seed=0).fun
    distances = np.sqrt(front / SIZE)
    assert len(front) >= 10 and np.ptp(distances[:, 0]) > 0.8
    assert np.median(distances.sum(axis=1)) < 1.01


def test_a_fit_takes_its_errors_from_the_jacobian():
    time = np.linspace(0, 4, 30)
    measured = 5 * np.exp(-0.8 * time) + 1 + np.random.default_rng(0).normal(0, 0.05, 30)

    def residuals(b):
        return b[0] * np.exp(-b[1] * time) + b[2] - measured

    def jacobian(b):
        return np.c_[np.exp(-b[1] * time), -b[0] * time * np.exp(-b[1] * time), np.ones(30)]

    exact = least_squares(residuals, [5, 0.8, 1], jacobian)
    found = designopt.least_squares(residuals, [(1, 10), (0.1, 3), (0, 3)], budget=9, jac=jacobian, seed=0)
    assert found.x == pytest.approx(exact.x, rel=1e-3)
    assert found.covariance == pytest.approx(np.linalg.inv(exact.jac.T @ exact.jac) * 2 * exact.cost / 27, rel=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_the_large_subproblems_method_finds_the_nearest_point_of_a_ball(seed):
    target = np.random.default_rng(seed).standard_normal(400)
    target *= 2 / np.linalg.norm(target)
    point, multipliers = augmented_lagrangian.minimise(
        lambda x: ((x - target) @ (x - target) / 2, x - target),
        np.zeros(400),
        lambda x: (np.array([(x @ x - 1) / 2, x[0] - 5]), np.array([x, np.arange(400) == 0])),
        Bounds(np.full(400, -1), np.ones(400)),
    )
    assert point == pytest.approx(target / 2, abs=1e-4)
    assert multipliers == pytest.approx([1, 0], abs=0.01)
