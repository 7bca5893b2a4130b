"""Costs of limits and responses, against Lagrange's method by hand and against runs that are optimised again."""

import numpy as np
import pytest

import designopt
from designopt import Constraint, Objective, Problem, Variable
from designopt.report.outlook import outlook


def beam(design):
    width, height = design["width"], design["height"]
    stress = 3e7 / (width * height**2)
    return {"mass": 0.01 * width * height, "lightness": -0.01 * width * height, "stress": stress, "twin": 2 * stress}


def optimised(limit=150, top=120, more=(), objective=("mass",), function=beam, budget=30):
    variables = [Variable("width", 5, 80), Variable("height", 20, top)]
    problem = Problem(variables, [Objective(*objective)], [Constraint("stress", max=limit), *more])
    return designopt.optimize(function, problem, budget=budget, seed=1)


@pytest.mark.parametrize(("objective", "verb"), [(("mass",), "lower"), (("lightness", "maximize"), "raise")])
def test_a_limit_and_a_bound_cost_what_optimising_again_gains(objective, verb):
    """The least mass is 3e5 / (limit * height)."""
    run = optimised(objective=objective)
    assert outlook(run, None).prices == [
        f"Raising the limit on stress by 1 would {verb} {objective[0]} by about 0.11.",
        f"Raising the upper bound of height by 1 would {verb} {objective[0]} by about 0.14.",
    ]
    gains = [
        run.best[0].outputs["mass"] - optimised(**keys).best[0].outputs["mass"]
        for keys in ({"limit": 151}, {"top": 121})
    ]
    assert gains == pytest.approx([0.11, 0.14], abs=0.005)


def test_a_limit_whose_twin_would_take_over_has_no_price():
    found = outlook(optimised(more=[Constraint("twin", max=300)]), None)
    assert found.unpriced == ["stress", "twin"] and "height" in found.prices[0]


def test_noisy_or_few_results_give_no_price():
    rng = np.random.default_rng(0)
    noisy = optimised(function=lambda design: {k: v * rng.normal(1, 0.2) for k, v in beam(design).items()})
    assert not outlook(noisy, None).prices and not outlook(optimised(budget=5), None).prices


def test_each_response_changes_one_variable_by_a_tenth_of_its_range_and_its_band_holds_the_truth():
    found = outlook(run := optimised(), None)
    best, rows = run.best[0], {row.name: row for row in found.rows}
    assert found.headings == ["mass", "stress"] and rows["height"].span == "110 to 120"
    for name, step, end in (("width", 7.5, 1), ("height", -10, 0)):
        true = beam(best.variables | {name: best.variables[name] + step})
        for output, cell in zip(found.headings, rows[name].cells, strict=True):
            stated = float(cell.ends[end].split()[0])
            line, band = (
                np.array([p.split(",") for p in text.split()], float)[:, 1] for text in (cell.line, cell.band)
            )
            per_pixel, at_end = stated / (20 - line[-end]), band[[12, 13] if end else [0, -1]]
            error = abs(per_pixel) * np.ptp(at_end) / 2 + 0.05 * abs(stated)  # it has two digits
            assert abs(stated - true[output] + best.outputs[output]) < error < 0.55 * abs(stated)
