"""The search models a curve's points and each residual, so that maxima and sums of squares cost few calls."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import designopt
from designopt import Constraint, Measurement, Objective, Problem, Variable
from designopt.metamodels.base import TrainingSet
from designopt.metamodels.curve_model import CurveGP
from designopt.metamodels.kernels import SumKernel
from designopt.problem.answers import read_answer
from designopt.problem.composition import PointWeights
from designopt.problem.task import Task

COEFFICIENTS = [Variable(name, -1.5, 1.2) for name in "abc"]


def monic_cubic(design, count):
    x = np.cos(np.linspace(np.pi, 0, count))
    return {"error": {"x": x, "y": np.polyval([1, *design.values()], x)}}


@pytest.mark.parametrize("count", [lambda design: 31, lambda design: 600 + int(100 * design["b"])], ids=["same", "own"])
def test_the_least_greatest_error_is_chebyshevs(count):
    problem = Problem(COEFFICIENTS, [Objective("worst")], derived={"size": "abs(error)", "worst": "max(size)"})
    run = designopt.optimize(lambda design: monic_cubic(design, count(design)), problem, budget=12, seed=1)
    assert run.best[0].outputs["worst"] == pytest.approx(0.25, rel=2e-3)


def test_a_band_around_a_curve_holds_everywhere_and_an_integral_is_an_objective():
    """Of the lines within ±1 on [-1, 1], the constant 1 has the greatest integral, and x the greatest slope."""
    variables, limits = [Variable("a", -3, 3), Variable("b", -3, 3)], [Constraint("y", -1, 1)]
    x = np.linspace(-1, 1, 9)
    for formula, best in (("integral(y)", 2), ("at(y, 0.5) - mean(y)", 0.5)):
        problem = Problem(variables, [Objective("gain", "maximize")], limits, derived={"gain": formula})
        run = designopt.optimize(lambda d: {"y": {"x": x, "y": d["a"] + d["b"] * x}}, problem, budget=12, seed=1)
        assert run.best[0].outputs["gain"] == pytest.approx(best, rel=1e-4)
        assert np.abs(run.best[0].curves["y"].y).max() <= 1


def test_rosenbrocks_residuals_are_solved_in_few_calls():
    found = designopt.least_squares(lambda x: [10 * (x[1] - x[0] ** 2), 1 - x[0]], [(-3, 3)] * 2, 25, [-1.2, 1], seed=1)
    assert found.x == pytest.approx([1, 1], abs=1e-5)


def level(design):
    return {"y": np.full(5, design["a"] * design["b"]), "cost": design["a"] + design["b"]}


LEVEL = [Variable("a", 0.5, 5), Variable("b", 0.5, 5)]
FOURS = [Measurement("y", y=np.full(5, 4))]


def test_a_misfit_may_be_a_constraint():
    problem = Problem(LEVEL, [Objective("cost")], [Constraint("misfit", max=5)], measured=FOURS)
    run = designopt.optimize(level, problem, budget=30, seed=1)
    assert run.best[0].outputs["cost"] == pytest.approx(2 * np.sqrt(3), rel=1e-3) and run.fit == {}


def test_a_misfit_may_be_part_of_a_formula():
    problem = Problem(LEVEL, [Objective("total")], derived={"total": "misfit + cost"}, measured=FOURS)
    exact = minimize_scalar(lambda a: 5 * (a * a - 4) ** 2 + 2 * a, bounds=(1, 3)).fun
    assert designopt.optimize(level, problem, budget=30, seed=1).best[0].outputs["total"] == pytest.approx(
        exact, rel=1e-3
    )


def test_a_misfit_may_be_one_of_two_objectives():
    problem = Problem(LEVEL, [Objective("misfit"), Objective("cost")], measured=FOURS)
    front = designopt.optimize(level, problem, budget=40, seed=1).best
    assert len(front) > 10 and front[0].outputs["misfit"] < 0.1
    assert np.median([abs(e.variables["a"] - e.variables["b"]) for e in front]) < 0.1


def test_the_gradients_weights_are_those_of_the_posterior():
    rng = np.random.default_rng(0)
    points = np.vstack([np.full(3, 0.5), rng.random((7, 3))])
    values = np.sin(3 * points @ rng.normal(size=(3, 6)))
    model = CurveGP().fit(TrainingSet(points, values, points[0], np.diag([2, 1, 0.5]), values[0]))
    weights, uncertainty = model.gradient_weights()
    assert pytest.approx(model.linearise(points[0])[1], abs=1e-7) == (weights @ (values - values[0])).T
    assert np.linalg.eigvalsh(uncertainty).min() > 0


def test_the_kernels_gradient_covariances_match_differences():
    rng = np.random.default_rng(0)
    points, directions = rng.random((7, 3)), rng.normal(size=(5, 3))
    kernel = SumKernel(TrainingSet(points, points, points[0], np.diag([2, 1, 0.5]) + 0.1, points[0]), False)
    weights = np.r_[0, rng.random(kernel.n_weights - 1)][
        None
    ]  # without the constant, a value is a change from the centre
    prior, cross = kernel.gradient_covariances(weights[0])
    near = points[0] + 1e-5 * directions
    assert kernel.covariances(weights, near)[0] / 1e-5 == pytest.approx(directions @ cross, abs=2e-3)
    assert kernel.variances(weights, near)[0] / 1e-10 == pytest.approx(
        np.diag(directions @ prior @ directions.T), rel=1e-3
    )


def test_tables_that_are_named_after_their_points_are_summed_and_not_averaged():
    measured = [Measurement(name, y=[1], output=f"y_{name}") for name in ("hot", "cold")]
    problem = Problem(LEVEL, [Objective("misfit")], measured=measured)
    task = Task(problem, lambda design: {}, points=PointWeights({"hot": 0.5, "cold": 0.5}))
    result = read_answer({"y_hot": [3], "y_cold": [4], "misfit": 13, "misfit_hot": 4, "misfit_cold": 9}, [])
    composition = task.composition(result.numbers | result.curves)
    inputs = [each[None] for each in composition.inputs_of(result.numbers | result.curves)]
    composition, columns, _ = composition.compress(inputs, 0)
    assert composition.values(np.zeros((1, 2)), np.hstack(columns)) == pytest.approx(np.array([[13]]))
