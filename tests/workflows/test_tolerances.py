import re

import numpy as np
import pytest
from scipy.special import ndtr, ndtri
from support import cli, logged, scripted_case, summary

import designopt
from designopt import Constraint, Objective, Problem, Variable
from designopt.workflows.monte_carlo import _standard_error


def rod(design):
    """Its reserve is normal, so the share that fails is known exactly."""
    return {"area": design["a"] + 2 * design["b"] ** 2, "reserve": design["a"] + design["b"] - design["load"]}


def rod_problem(reliability):
    variables = [
        Variable("a", 0, 9, scatter=0.2),
        Variable("b", 0, 9, scatter=0.1),
        Variable("load", 4, 4, scatter=0.2),
    ]
    return Problem(variables, [Objective("area")], [Constraint("reserve", min=0, reliability=reliability)])


@pytest.mark.parametrize(("engine", "reliability"), [("auto", 0.9), ("auto", 0.99999), ("cma", 0.999)])
def test_the_margin_is_the_exact_one_and_the_solver_confirms_it(engine, reliability):
    run = designopt.optimize(rod, rod_problem(reliability), engine=engine, budget=60, seed=1)
    sigmas = run.best[0].outputs["reserve"] / 0.3
    assert ndtri(reliability) * 0.999 <= sigmas < ndtri(reliability) * 1.05
    found = designopt.verify(rod, run, 200)["best"]["reserve"]
    assert abs(found["share"] - ndtr(-sigmas)) < 2 * found["error"] < 0.5 * ndtr(-sigmas)


def test_without_a_reliability_half_the_parts_fail():
    run = designopt.optimize(rod, rod_problem(None), budget=25, seed=1)
    found = designopt.verify(rod, run)["best"]["reserve"]
    assert found == {"share": pytest.approx(0.5, abs=0.1), "error": pytest.approx(0.05, abs=0.005)}


def test_curved_limits_at_three_standard_deviations():
    """Youn and Choi (2004) have 6.73 to first order."""

    def limits(a, b):
        return {"p": a * a * b / 20, "q": (a + b - 5) ** 2 / 30 + (a - b - 12) ** 2 / 120}

    variables = [Variable(name, 0, 10, initial=5, scatter=0.3) for name in "ab"]
    problem = Problem(variables, [Objective("cost")], [Constraint(name, min=1, reliability=0.99865) for name in "pq"])
    best = designopt.optimize(lambda d: {"cost": d["a"] + d["b"]} | limits(**d), problem, budget=70, seed=2).best[0]
    parts = np.random.default_rng(0).normal(best.key, 0.3, (2_000_000, 2))
    assert best.outputs["cost"] < 6.8
    assert max(np.mean(values < 1) for values in limits(*parts.T).values()) < 0.00135 * 1.1


@pytest.mark.long
def test_verify_samples_the_solver_and_sees_when_the_margin_is_gone(tmp_path):
    more, out = "[constraints]\nlift = { max = 0.5, reliability = 0.99 }", tmp_path / "run"
    case = scripted_case(tmp_path, "log('calls', x); reply(cost=cost, lift=x)", more=more, budget=25)
    cli("run", case, "--out", out, "--set", "variables.x.scatter=0.1")
    assert summary(out)["best"][0]["variables"]["x"] == pytest.approx(0.5 - 0.2326, abs=0.01)
    cli("verify", out, "--samples", 20)
    assert "The reliability holds" in cli("verify", out, "--samples", 40).stdout
    assert len(logged(tmp_path, "calls")) == 25 + 40
    scripted_case(tmp_path, "reply(cost=cost, lift=x + 0.15)", more=more)
    assert "not confirmed" in cli("verify", out, "--samples", 60).stdout
    cli("report", out)
    assert len(re.findall(r"% ± [\d.]+% fail; 1% may", (out / "report.html").read_text())) == 2


def test_scatter_that_is_added_later_and_points_past_a_known_limit(tmp_path):
    def tube(d):
        return {"stress": d["load"] * 32e3 * d["size"] / np.pi / (d["size"] ** 4 - (d["size"] - 2 * d["wall"]) ** 4)}

    for scatter, reliability, budget in ((0, None, 35), (0.05, 0.999, 65)):
        wall, load = Variable("wall", 0.5, 8, scatter=scatter), Variable("load", 800, 800, scatter=800 * scatter)
        limits = [Constraint("thin", max=40), Constraint("stress", max=150, reliability=reliability)]
        derived = {"thin": "size / wall", "mass": "wall * (size - wall)"}
        problem = Problem([Variable("size", 30, 90), wall, load], [Objective("mass")], limits, derived=derived)
        run = designopt.optimize(tube, problem, budget=budget, seed=1, directory=tmp_path)
    parts = np.random.default_rng(0).normal(run.best[0].key, [0, 0.05, 40], (1_000_000, 3))
    assert 0.0003 < np.mean(tube(dict(zip(["size", "wall", "load"], parts.T, strict=True)))["stress"] > 150) < 0.0011
    assert max(e.outputs["thin"] for e in run.evaluations) <= 40


def test_the_standard_error_of_strata_is_the_scatter_of_their_mean():
    rng, components = np.random.default_rng(0), np.repeat([0, 1, 2], [30, 50, 20])
    chances, weights = np.array([0.05, 0.5, 0.9])[components], np.array([2, 0.1, 1])[components]
    errors = [_standard_error(weights * (rng.random(100) < chances), components) for _ in range(1000)]
    exact = np.sqrt(np.sum(weights**2 * chances * (1 - chances))) / 100
    assert np.sqrt(np.mean(np.square(errors))) == pytest.approx(exact, rel=0.05)
