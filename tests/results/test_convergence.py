"""The verdict on convergence and the warning of noise, against known optima."""

from dataclasses import replace

import numpy as np
import pytest

import designopt
from designopt import Constraint, Objective, Problem, Variable
from designopt.results.convergence import assess_convergence
from designopt.results.noise import noise_warnings

PLANE = [Variable("x", -2, 2), Variable("y", -2, 2)]
BALL = [*PLANE, Variable("z", -2, 2)]
RADIUS_SQUARED = {"r": "x*x + y*y + z*z"}
COST = [Objective("cost")]


def integers(names, upper):
    return [Variable(name, 0, upper, type="integer") for name in names]


def solve(problem, function, budget, seed=1, **search):
    return designopt.optimize(lambda design: function(**design), problem, budget=budget, seed=seed, **search)


def mirrored_rosenbrock(**design):
    x = np.abs(list(design.values()))
    return {"cost": 0.1 + np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)}


def bowl(x, y):
    return {"cost": 1 + (x - 1) ** 2 + (y - 0.7) ** 2}


def bowl_that_fails(x, y):
    if x + y > 1:
        raise designopt.SolverError("diverged")
    return bowl(x, y)


def slope(x, y, z, **_):
    return {"cost": 3 + x + y + z}


def by_material(material, x, y):
    floor, centre = {"oak": (3, 0), "ash": (1, 1), "elm": (2, -1)}[material]
    return {"cost": floor + (x - centre) ** 2 + y**2}


# The problem, its function, the least cost, and a budget that is enough.
KNOWN_OPTIMA = {
    "zero": (Problem(PLANE, COST), lambda x, y: {"cost": (x - 0.3) ** 2 + y**2}, 0, 30),
    "zero with an idle variable": (Problem(PLANE, COST), lambda x, y: {"cost": (x - 0.3) ** 2}, 0, 30),
    "corner": (Problem(BALL, COST), slope, -3, 30),
    "vertex": (
        Problem(PLANE, COST, [Constraint("g", max=0), Constraint("h", max=0)]),
        lambda x, y: {"cost": 5 - x - y, "g": x**2 + y - 2, "h": x + 3 * y - 4},
        3,
        30,
    ),
    "formula": (Problem(BALL, COST, [Constraint("r", max=1)], derived=RADIUS_SQUARED), slope, 3 - 3**0.5, 30),
    "equality": (Problem(BALL, COST, [Constraint("r", equal=1)], derived=RADIUS_SQUARED), slope, 3 - 3**0.5, 30),
    "failures": (Problem(PLANE, COST), bowl_that_fails, 1.245, 60),
    "pass or fail": (
        Problem(PLANE, COST, [Constraint("broken", max=0.5)]),
        lambda x, y: bowl(x, y) | {"broken": float(x + y > 1)},
        1.245,
        60,
    ),
    "integers": (Problem(integers("ab", 20), COST), lambda a, b: {"cost": 1 + (a - 7.3) ** 2 + (b - a) ** 2}, 1.09, 30),
    "fine integers": (
        Problem(integers("ab", 10_000), COST, [Constraint("area", min=1e6)]),
        lambda a, b: {"cost": a + 2 * b, "area": a * b},
        2829,
        40,
    ),
    "catalogue": (
        Problem([Variable("t", values=[1, 1.5, 2, 3, 4, 6]), Variable("w", 1, 10)], COST, [Constraint("area", min=20)]),
        lambda t, w: {"cost": 3 * t + w, "area": t * w},
        9 + 20 / 3,
        30,
    ),
    "category": (Problem([Variable("material", values=["oak", "ash", "elm"]), *PLANE], COST), by_material, 1, 60),
    "permutation": (
        Problem(Variable.ordering("place", 5), COST),
        lambda **places: {"cost": np.dot([3, 1, 4, 2, 9], list(places.values()))},
        39,
        40,
    ),
}


@pytest.mark.parametrize("name", KNOWN_OPTIMA)
def test_a_run_is_converged_at_its_optimum_and_not_before(name):
    problem, function, optimum, enough = KNOWN_OPTIMA[name]
    for budget in (6, 10, 16, enough):
        run = solve(problem, function, budget)
        if run.best and assess_convergence(run).is_converged:
            assert run.best[0].outputs["cost"] == pytest.approx(optimum, rel=0.01, abs=1e-6), budget
    assert assess_convergence(run).is_converged, assess_convergence(run).reason
    assert not noise_warnings(run)


@pytest.mark.long
def test_a_large_gain_since_the_first_guess_is_no_evidence(tmp_path):
    problem = Problem([Variable(name, -5, 6, initial=5) for name in "abcd"], COST)
    for budget in (25, 45, 70, 400):
        run = solve(problem, mirrored_rosenbrock, budget, directory=tmp_path)
        assert not assess_convergence(run).is_converged or run.best[0].outputs["cost"] < 0.105, budget
        assert not noise_warnings(run)
    assert assess_convergence(run).is_converged


def test_a_space_that_was_enumerated_is_converged():
    run = solve(Problem(integers("ab", 2), COST), lambda a, b: {"cost": (3 * a + 5 * b) % 7}, 20)
    assert assess_convergence(run).reason == "Every possible design has been tried."


def test_wider_bounds_end_the_verdict(tmp_path):
    narrow = Problem([Variable("x", -2, 0), Variable("y", -2, 2)], COST)
    assert assess_convergence(solve(narrow, bowl, 25, directory=tmp_path)).is_converged
    assert not assess_convergence(solve(replace(narrow, variables=PLANE), bowl, 25, directory=tmp_path)).is_converged


def test_a_margin_for_scatter_is_no_room_for_gain():
    variables = [Variable("w", 10, 80, scatter=0.2), Variable("h", 20, 160, scatter=0.5)]
    problem = Problem(variables, COST, [Constraint("stress", max=150, reliability=0.99)])
    run = solve(problem, lambda w, h: {"cost": w * h, "stress": 3e7 / (w * h**2)}, 30)
    assert assess_convergence(run).is_converged


@pytest.mark.parametrize(("noise", "is_converged"), [(1e-4, True), (0.3, False)])
def test_noise_must_be_small_beside_the_gain_that_matters(noise, is_converged):
    rng = np.random.default_rng(0)
    run = solve(Problem(PLANE, COST), lambda x, y: {"cost": bowl(x, y)["cost"] + noise * rng.normal()}, 60)
    assert assess_convergence(run).is_converged == is_converged
    assert bool(noise_warnings(run)) != is_converged


@pytest.mark.parametrize(("budget", "is_converged"), [(10, False), (100, True)])
def test_a_front_is_converged_once_it_is_filled(budget, is_converged):
    problem = Problem(PLANE, [Objective("left"), Objective("right")])
    run = solve(problem, lambda x, y: {"left": (x + 1) ** 2 + y**2, "right": (x - 1) ** 2 + y**2}, budget, seed=0)
    assert assess_convergence(run).is_converged == is_converged


def test_too_many_variables_are_not_judged():
    run = designopt.minimize(np.sum, [(0, 1)] * 101, budget=3, seed=0).run
    verdict = assess_convergence(run)
    assert not verdict.is_converged
    assert "cannot be checked" in verdict.reason


@pytest.mark.parametrize(
    "function",
    [
        lambda x: np.sum((x - 0.3) ** 2),
        lambda x: np.abs(x - 0.3).sum(),
        lambda x: 100 * abs(x[1] - x[0] ** 2) + (1 - x[0]) ** 2,
        lambda x: np.floor(3 * x[0]) ** 2 + x[0] + (x[1] - 0.3) ** 2,
    ],
    ids=["cluster", "kink", "valley", "steps"],
)
def test_a_deterministic_function_is_not_called_noisy(function):
    for budget in (30, 90):
        assert not noise_warnings(designopt.minimize(function, [(-2, 2)] * 2, budget=budget, seed=0).run)
