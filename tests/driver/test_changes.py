"""A study that changes as it goes."""

from dataclasses import replace

import pytest
from support import scripted_case

import designopt
from designopt import Constraint, InputError, Objective, Problem, Variable

X, Y = Variable("x", -2, 2), Variable("y", -2, 2)
BOWL = Problem([X, Y], [Objective("cost")])


def bowl(design):
    x, y, z = design["x"], design["y"], design.get("z", 1)
    return {"cost": 2 + (x - 1) ** 2 + (y + 0.5) ** 2 + z**2, "lift": x}


@pytest.mark.parametrize(
    ("first", "second", "least"),
    [
        ({"variables": [replace(X, upper=0), Y]}, {}, 3),
        ({}, {"variables": [replace(X, upper=0), Y]}, 4),
        ({"variables": [X, Variable("y", 1, 1)]}, {}, 3),
        ({}, {"variables": [X, Variable("y", 0.5, 0.5)]}, 4),
        ({}, {"variables": [X, Y, Variable("z", -1, 2, earlier=1)]}, 2),
        ({}, {"derived": {"twice": "2 * lift"}, "constraints": [Constraint("twice", min=3)]}, 3.25),
        ({}, {"derived": {"sum": "cost + 2 * lift"}, "objectives": [Objective("sum")]}, 4),
    ],
    ids=["wider", "narrower", "freed", "fixed", "new variable", "new limit", "new objective"],
)
def test_it_goes_on_from_every_stored_call(first, second, least, tmp_path):
    before = designopt.optimize(bowl, replace(BOWL, **first), budget=14, seed=2, directory=tmp_path)
    problem = replace(BOWL, **second)
    designopt.optimize(bowl, problem, budget=30, directory=tmp_path)
    run = designopt.load(tmp_path)
    assert [e.outputs["cost"] for e in run.evaluations[:14]] == [e.outputs["cost"] for e in before.evaluations]
    assert all(e.outputs["cost"] == bowl(e.variables)["cost"] for e in run.evaluations)
    assert run.best[0].outputs[problem.objectives[0].name] == pytest.approx(least, abs=1e-4)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"variables": [X, Y, Variable("w", -1, 2)]}, "earlier = "),
        ({"variables": [X]}, "y is gone"),
        ({"constraints": [Constraint("drag", max=1)]}, 'no output "drag"'),
        ({"derived": {"z": "x + 1"}}, "the solver was given it"),
    ],
)
def test_what_would_change_a_results_meaning_is_refused(change, words, tmp_path):
    problem = replace(BOWL, derived={"z": "x - 1"})
    designopt.optimize(bowl, problem, budget=4, directory=tmp_path)
    with pytest.raises(InputError, match=words):
        designopt.optimize(bowl, replace(problem, **change), budget=8, directory=tmp_path)
    assert len(designopt.load(tmp_path).evaluations) == 4


def test_a_case_file_runs_from_python(tmp_path):
    run = designopt.run_case(scripted_case(tmp_path), tmp_path / "run", {"variables.x.upper": 0}, budget=15)
    assert run.best[0].outputs["cost"] == pytest.approx(3, abs=1e-4)
    assert (tmp_path / "run/report.html").exists()
