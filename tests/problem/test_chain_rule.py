"""Gradients through formulas, scales, operating points and curves, against derivatives worked out by hand."""

import math

import numpy as np
import pytest
from support import cli

import designopt
from designopt import Measurement, Objective, Problem, Variable

VARIABLES = [Variable("a", 1, 4), Variable("b", 1e-3, 10, scale="log")]


def gradients_at(function, problem, **design):
    return designopt.sample(function, problem, [design], gradients=True).evaluations[0].gradients


def test_a_formula_of_outputs_and_variables():
    def solver(x):
        slopes = {"lift": {"a": x["b"], "b": x["a"]}, "drag": {"a": 2 * x["a"], "b": 0}}
        return {"lift": x["a"] * x["b"], "drag": x["a"] ** 2, "gradients": slopes}

    problem = Problem(VARIABLES, [Objective("glide", "maximize")], derived={"glide": "lift / drag + sin(b)"})
    found = gradients_at(solver, problem, a=2, b=0.5)["glide"]
    assert dict(found) == pytest.approx({"a": -0.5 / 4, "b": 1 / 2 + math.cos(0.5)})


def test_a_slope_by_a_formula_that_the_solver_was_given():
    def solver(x):
        return {"stress": x["a"] / x["area"], "gradients": {"stress": {"area": -2 / 9, "a": 1 / 3}}}

    problem = Problem(VARIABLES, [Objective("stress")], derived={"area": "a * b"})
    assert dict(gradients_at(solver, problem, a=2, b=1.5)["stress"]) == pytest.approx(
        {"a": 0, "b": -1 / 1.5**2}, abs=1e-8
    )


def test_a_formula_has_no_slope_that_one_of_its_inputs_lacks():
    def solver(x):
        return {"p": x["a"], "q": x["b"], "gradients": {"p": {"a": 1, "b": 0}, "q": {"b": 1}}}

    found = gradients_at(solver, Problem(VARIABLES, [Objective("sum")], derived={"sum": "p + q"}), a=2, b=1)
    assert dict(found["sum"]) == pytest.approx({"b": 1})


def test_a_curves_integral_and_its_misfit():
    x, measured = np.linspace(0, 2, 5), np.array([1.0, 2.0])

    def solver(v):
        return {"force": {"x": x, "y": v["a"] * x + v["b"]}, "gradients": {"force": {"a": x, "b": 1 + 0 * x}}}

    test = Measurement("force", [0.25, 1.75], measured, 0.5)
    problem = Problem(
        VARIABLES, [Objective("misfit"), Objective("work")], derived={"work": "integral(force)"}, measured=[test]
    )
    found, residuals = gradients_at(solver, problem, a=2, b=1), (np.array([1.5, 4.5]) - measured) / 0.5**2
    assert dict(found["work"]) == pytest.approx({"a": 2, "b": 2})
    assert dict(found["misfit"]) == pytest.approx({"a": 2 * residuals @ [0.25, 1.75], "b": 2 * residuals.sum()})


def test_the_slopes_of_a_curve_in_no_order_follow_its_points():
    x = np.array([2.0, 0, 3, 1])

    def solver(v):
        return {"force": {"x": x, "y": v["a"] * x**2}, "gradients": {"force": {"a": x**2, "b": 0 * x}}}

    problem = Problem(VARIABLES, [Objective("there")], derived={"there": "at(force, 2)"})
    assert gradients_at(solver, problem, a=2, b=1)["there"]["a"] == pytest.approx(4)


def test_means_and_extremes_over_operating_points(tmp_path):
    (tmp_path / "model.py").write_text(
        "import json, os\na = json.load(open('inputs.json'))['a']\nk = float(os.environ['K'])\n"
        "json.dump({'loss': k * a * a, 'gradients': {'loss': {'a': 2 * k * a}}}, open('outputs.json', 'w'))\n"
    )
    (tmp_path / "case.toml").write_text(
        '[variables]\na = { lower = 1, upper = 3, initial = 2 }\n[objectives]\nloss = "minimize"\n'
        '[solver]\ncommand = ["python3", "model.py"]\ngradients = true\n'
        '[points.low]\nweight = 3\nenvironment = { K = "1" }\n[points.high]\nenvironment = { K = "5" }\n'
    )
    cli("run", tmp_path, "--out", tmp_path / "run", "--budget", 1)
    found = {name: each["a"] for name, each in designopt.load(tmp_path / "run").evaluations[0].gradients.items()}
    assert found == pytest.approx({"loss": 8, "loss_low": 4, "loss_high": 20, "loss_min": 4, "loss_max": 20})
