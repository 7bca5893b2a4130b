"""Variables with a `step`, and variables that only some choices use."""

from itertools import product

import numpy as np
import pytest
from support import cli

import designopt
from designopt import Constraint, InputError, Objective, Problem, Variable


def cantilever(design):
    sizes = np.array(list(design.values()))
    return {"mass": sizes.sum(), "sag": (np.array([61, 37, 19, 7]) / sizes**3).sum()}


def sized(**keys):
    return Problem([Variable(f"x{k}", 2, 8, **keys) for k in range(4)], [Objective("mass")], [Constraint("sag", max=1)])


@pytest.mark.parametrize("seed", range(3))
def test_a_finished_run_finds_the_best_design_on_a_new_grid_in_a_few_calls(seed, tmp_path):
    grid = np.array(list(product(np.arange(2, 8.1, 0.25), repeat=4)))
    least = grid[(np.array([61, 37, 19, 7]) / grid**3).sum(axis=1) <= 1].sum(axis=1).min()
    before = len(designopt.optimize(cantilever, sized(), budget=40, seed=seed, directory=tmp_path).evaluations)
    run = designopt.optimize(cantilever, sized(step=0.25), budget=before + 8, directory=tmp_path)
    assert run.best[0].outputs["mass"] == least
    assert all(value % 0.25 == 0 for call in run.evaluations[before:] for value in call.variables.values())


def test_the_solver_gets_steps_as_they_are_written_on_paper():
    problem = Problem([Variable("t", 0.1, 1.3, step=0.1)], [Objective("cost")])
    run = designopt.optimize(lambda design: {"cost": np.sin(40 * design["t"])}, problem, budget=30, seed=1)
    solved = [call.variables["t"] for call in run.evaluations]
    assert len(set(solved)) == len(solved) and set(solved) <= {k / 10 for k in range(1, 14)}


@pytest.mark.parametrize(
    "keys", [{"step": -1}, {"step": 9}, {"when": {"absent": 1}}, {"when": {"kind": "rod"}}], ids=str
)
def test_a_step_or_a_condition_that_cannot_hold_is_refused(keys):
    with pytest.raises(InputError, match=r"step|wall when"):
        Problem([Variable("kind", values=["bar", "tube"]), Variable("wall", 1, 2, **keys)], [Objective("cost")])


SECTION = Problem(
    [
        Variable("kind", values=["bar", "tube", "box"]),
        Variable("size", 0, 1),
        Variable("wall", 0, 1, when={"kind": ["tube", "box"]}),
        Variable("web", 0, 1, when={"kind": "box"}),
    ],
    [Objective("cost")],
)


def section(design):
    kind, size, wall, web = design.values()
    own = {"bar": 1.3, "tube": 1 + (wall - 0.2) ** 2, "box": 1.1 + (wall - 0.7) ** 2 + (web - 0.5) ** 2}
    return {"cost": (size - 0.4) ** 2 + own[kind]}


def used(run):
    designs = (call.variables.values() for call in run.evaluations)
    return [(kind, size, kind != "bar" and wall, kind == "box" and web) for kind, size, wall, web in designs]


@pytest.mark.parametrize("engine", ["auto", "pso", "cma"])
def test_no_two_calls_differ_only_in_an_unused_variable(engine):
    run = designopt.optimize(section, SECTION, budget=45, seed=2, engine=engine)
    assert len(set(used(run))) == 45
    assert engine != "auto" or run.best[0].outputs["cost"] < 1.0001


def test_a_grid_does_not_vary_an_unused_variable():
    designs = used(designopt.sample(section, SECTION, "grid", budget=81))
    assert len(set(designs)) == len(designs)


def test_the_summary_leaves_an_unused_variable_out(tmp_path):
    designopt.optimize(section, SECTION, budget=45, seed=2, directory=tmp_path)
    said = cli("status", tmp_path).stdout
    assert "wall" in said and "web" not in said


def test_results_between_the_steps_still_serve_a_prediction(tmp_path):
    earlier = designopt.sample(cantilever, sized(), budget=40, seed=1, directory=tmp_path).evaluations[5]
    run = designopt.optimize(cantilever, sized(step=0.25), budget=42, directory=tmp_path)
    assert run.predict(earlier.variables)["sag"]["value"] == pytest.approx(earlier.outputs["sag"], rel=0.01)
