"""The search uses a problem's formulas, its operating points, its earlier results and all its workers."""

from dataclasses import replace

import numpy as np
import pytest

import designopt
from designopt import Constraint, Objective, Problem, Variable
from designopt.problem.composition import PointWeights
from designopt.problem.task import Task

FORMULAS = [
    "2 * max(a, b) + x * c",
    "abs(a - x) + abs(b) + max(c, 0)^2",
    "10 / (3 + max(abs(a), abs(b)))",
    "min(a, b) - max(c, x * n)",
    "sqrt(4 + max(a, b, c)) * hypot(x, n)",
]


@pytest.mark.parametrize("text", FORMULAS)
@pytest.mark.parametrize("sense", ["minimize", "maximize"])
def test_the_largest_piece_of_a_formula_has_its_value_and_gradient(text, sense):
    variables = [Variable("x", 0.1, 2, scale="log"), Variable("n", 1, 9, type="integer")]
    task = Task(Problem(variables, [Objective("f", sense)], derived={"f": text}), lambda _: {})
    composition, rng = task.composition(dict.fromkeys("abc", 0.0)), np.random.default_rng(0)
    for point in rng.random((20, 2)):
        inputs, slopes = rng.uniform(-2, 2, len(composition.inputs)), rng.normal(size=(len(composition.inputs), 2))
        [pieces] = composition.pieces(point, inputs, slopes)
        offsets = 1e-7 * np.vstack([np.zeros(2), np.eye(2)])
        value, *moved = composition.values(point + offsets, inputs + offsets @ slopes.T)[:, 0]
        assert pieces[pieces[:, 0].argmax()] == pytest.approx([value, *(moved - value) / 1e-7], rel=1e-4, abs=1e-5)


def test_means_and_extremes_are_made_of_each_points_own_outputs():
    points = PointWeights({"hot": 0.75, "cold": 0.25, "spare": 0}, {"peak": "max"})
    limits = [
        Constraint("loss_min", min=1),
        Constraint("peak", max=9),
        Constraint("T_max", max=9),
        Constraint("own", max=1),
    ]
    task = Task(Problem([Variable("x", 0, 1)], [Objective("loss")], limits), lambda _: {}, points=points)
    outputs = {
        f"{name}_{point}": k + 10.0 * j
        for j, name in enumerate(("loss", "peak", "T_max"))
        for k, point in enumerate(points.weights)
    }
    composition = task.composition(dict.fromkeys([*outputs, "loss", "loss_min", "peak", "T_max", "own"], 0.0))
    values = composition.values(np.zeros((1, 1)), np.array([[outputs[name] for name in composition.inputs]]))
    assert composition.columns == [0, 1, 2, 3] and values.tolist() == [[0.25, 1, 12 - 9, 22 - 9]]


def lines(design):
    """The errors of a line through a parabola at five places. Chebyshev's best line misses by 1/8."""
    return {f"e{k}": design["a"] + design["b"] * t - t * t for k, t in enumerate(np.linspace(0, 1, 5))}


@pytest.mark.parametrize("engine", ["auto", "cma"])
def test_the_worst_of_several_errors_is_minimised_at_its_kink(engine):
    derived = {"worst": f"max({', '.join(f'abs(e{k})' for k in range(5))})"}
    problem = Problem([Variable(name, -3, 4) for name in "ab"], [Objective("worst")], derived=derived)
    run = designopt.optimize(lines, problem, budget=20, seed=1, engine=engine)
    assert run.best[0].outputs["worst"] == pytest.approx(1 / 8, rel=1e-6)


def test_a_limit_on_a_maximum_holds_for_each_of_its_arguments():
    derived = {"cost": "-a - b", "worst": "max(first, second)"}
    problem = Problem(
        [Variable(name, 0, 3) for name in "ab"], [Objective("cost")], [Constraint("worst", max=3)], derived=derived
    )
    run = designopt.optimize(
        lambda v: {"first": 2 * v["a"] ** 2 + v["b"], "second": v["a"] + 2 * v["b"]}, problem, budget=20, seed=1
    )
    assert run.best[0].outputs["cost"] == pytest.approx(-2, rel=1e-5)


def test_a_formula_of_the_variables_alone_needs_no_model():
    derived = {"cost": "(a - 1)^2 + 100 * (b - a^2)^2"}
    problem = Problem([Variable(name, -2, 3) for name in "ab"], [Objective("cost")], derived=derived)
    assert designopt.optimize(lambda _: {}, problem, budget=15, seed=1).best[0].outputs["cost"] < 1e-8


def test_the_deepest_of_a_formulas_ripples_is_found_without_solving_the_others():
    derived = {"cost": "(plane - 1)^2 + 2 - cos(8 * (a - 2)) - cos(8 * (b + 1)) + 0.05 * ((a - 2)^2 + (b + 1)^2)"}
    problem = Problem([Variable(name, -4, 4) for name in "ab"], [Objective("cost")], derived=derived)
    runs = [designopt.optimize(lambda v: {"plane": v["a"] + v["b"]}, problem, budget=18, seed=k) for k in range(5)]
    assert np.median([run.best[0].outputs["cost"] for run in runs]) < 1e-6


def bowl(design):
    x = np.array([design[name] for name in "abcd"])
    return {"cost": design["offset"] + np.sum((x - 2.3) ** 2 * [1, 2, 3, 4])}


@pytest.mark.parametrize(
    ("change", "optimum", "calls"),
    [
        (Variable("a", -9, 2, initial=-8), 1.09, 3),
        (Variable("a", -9, 9, initial=-8, type="integer"), 1.09, 3),
        (Variable("offset", 2, 2), 2, 1),
    ],
    ids=["a bound", "a type", "a fixed value"],
)
def test_a_changed_run_goes_on_from_its_old_optimum(change, optimum, calls, tmp_path):
    variables = [*(Variable(name, -9, 9, initial=-8) for name in "abcd"), Variable("offset", 1, 1)]
    problem = Problem(variables, [Objective("cost")])
    designopt.optimize(bowl, problem, budget=45, seed=1, directory=tmp_path)
    changed = replace(problem, variables=[change if v.name == change.name else v for v in variables])
    run = designopt.optimize(bowl, changed, budget=45 + calls, seed=1, directory=tmp_path)
    assert run.best[0].outputs["cost"] == pytest.approx(optimum, rel=1e-4)


@pytest.mark.parametrize("search", [{"batch": 1}, {"batch": 8}])
def test_a_solver_is_broken_only_if_a_design_that_worked_fails_too(search):
    problem, seen = Problem([Variable(name, 0, 1, initial=0.5) for name in "ab"], [Objective("cost")]), []

    def only_the_baseline(design):
        return {"cost": 1 if design == problem.baseline() else np.nan}

    def only_once(design):
        seen.append(design)
        return {"cost": 1 if len(seen) == 1 else np.nan}

    assert len(designopt.optimize(only_the_baseline, problem, budget=80, seed=1, **search).evaluations) == 80
    with pytest.warns(RuntimeWarning, match="keeps failing"):
        run = designopt.optimize(only_once, problem, budget=80, seed=1, **search)
    assert len(run.evaluations) <= 40 and seen.count(problem.baseline()) == 2


def test_eight_workers_need_under_a_third_of_the_rounds():
    def calls(batch, seed):
        run = designopt.minimize(
            lambda x: np.sum(np.cosh(x - 0.7) - 1), [(-3, 3)] * 5, 400, batch=batch, target=1e-5, seed=seed
        )
        return run.nfev / batch

    assert 3 * np.median([calls(8, seed) for seed in range(3)]) < np.median([calls(1, seed) for seed in range(3)])


def test_a_prediction_applies_formulas_to_models_of_many_outputs():
    slopes, names = np.random.default_rng(0).normal(size=(60, 4)), list("abcd")

    def solver(design):
        return {f"y{k}": y for k, y in enumerate(slopes @ [design[name] for name in names])}

    problem = Problem(
        [Variable(name, -1, 1) for name in names], [Objective("worst")], derived={"worst": "max(abs(y0), abs(y1))"}
    )
    design = dict(zip(names, [0.01, -0.02, 0.03, 0], strict=True))
    found, truth = designopt.sample(solver, problem, budget=30, seed=1).predict(design), solver(design)
    truth["worst"] = max(abs(truth["y0"]), abs(truth["y1"]))
    assert {name: each["value"] for name, each in found.items()} == pytest.approx(truth, abs=1e-4)
