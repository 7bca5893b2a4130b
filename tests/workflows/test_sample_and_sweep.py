"""Samples, predictions and sweeps."""

import csv
import json

import numpy as np
import pytest
from support import cli, logged, rows, scripted_case, summary

import designopt
from designopt import Constraint, Objective, Problem, Variable

COUNTED = "log('calls', x); reply(cost=cost, lift=x)"
SQUARE = Problem([Variable("a", 0, 1), Variable("b", 1e-3, 1, scale="log")], [Objective("f")])


def wave(design):
    return {"f": np.sin(5 * design["a"]) + np.log10(design["b"]) ** 2}


def swept(*words, code=0):
    return list(csv.DictReader(cli("sweep", *words, code=code).stdout.splitlines()))


@pytest.mark.parametrize("plan", ["lhs", "sobol"])
def test_a_sample_has_one_design_in_each_stratum(plan):
    columns = designopt.sample(wave, SQUARE, plan, budget=16, seed=3).arrays()
    assert sorted(np.floor(16 * columns["a"])) == sorted(np.floor(-16 * np.log10(columns["b"]) / 3)) == list(range(16))


def test_a_grid_has_every_choice_and_leaves_out_what_breaks_a_known_limit():
    variables = [Variable("a", 0, 1), Variable("metal", values=["tin", "zinc"])]
    problem = Problem(variables, [Objective("f")], [Constraint("twice", max=1.2)], derived={"twice": "2 * a"})
    run = designopt.sample(lambda design: {"f": 1}, problem, "grid", budget=7)
    assert {e.key for e in run.evaluations} == {(a, metal) for a in (0, 0.5) for metal in ("tin", "zinc")}


def test_an_interrupted_sample_ends_as_an_unbroken_one(tmp_path):
    seen = []

    def interrupted(design):
        seen.append(design)
        if len(seen) == 7:
            raise KeyboardInterrupt
        return wave(design)

    with pytest.raises(KeyboardInterrupt):
        designopt.sample(interrupted, SQUARE, budget=12, directory=tmp_path, seed=4)
    resumed = designopt.sample(interrupted, SQUARE, budget=12, directory=tmp_path)
    unbroken = designopt.sample(wave, SQUARE, budget=12, seed=4)
    assert [e.variables for e in resumed.evaluations] == [e.variables for e in unbroken.evaluations]
    assert len(seen) == 13


def test_about_95_in_100_true_values_lie_within_two_errors():
    rng, shares = np.random.default_rng(0), []
    points = np.column_stack([rng.random(300), 10 ** rng.uniform(-3, 0, 300)])
    truth = [wave({"a": a, "b": b})["f"] for a, b in points]
    for seed in range(8):
        model = designopt.sample(wave, SQUARE, budget=20, seed=seed).regressor()
        values, errors = model.predict(points, return_std=True)
        shares.append(np.mean(np.abs(values - truth) < 2 * errors))
        assert np.median(errors) < 0.1 * np.std(truth)
    assert np.mean(shares) > 0.9


def test_the_model_serves_scikit_learn_and_warns_outside_its_data():
    from sklearn.model_selection import cross_val_score

    run = designopt.sample(wave, SQUARE, budget=30, seed=0)
    table = run.dataframe()
    assert cross_val_score(run.regressor(), table[["b", "a"]], table["f"], cv=3).min() > 0.95
    inside = {"a": 0.4, "b": 0.05}
    assert run.predict(inside)["f"]["value"] == pytest.approx(wave(inside)["f"], abs=0.02)
    with pytest.warns(RuntimeWarning, match="outside the solved"):
        run.predict({"a": 1.5, "b": 0.05})


def test_a_table_is_sampled_predicted_from_and_optimised_from(tmp_path):
    case, out = scripted_case(tmp_path, COUNTED), tmp_path / "run"
    (tmp_path / "plan.csv").write_text("y;x\n" + "".join(f"{y};{x},5\n" for x in (-1, 0, 1) for y in (-2, 0, 2, 1)))
    (tmp_path / "x.json").write_text('{"x": 1, "y": -0.5}')
    cli("sample", case, "--out", out, "--designs", tmp_path / "plan.csv")
    done = cli("predict", out, "--design", tmp_path / "x.json")
    assert json.loads(done.stdout)["cost"]["value"] == pytest.approx(2, abs=0.01)
    assert "not a result" in done.stderr
    assert summary(out)["best"][0]["outputs"]["cost"] == 3
    assert "How well the outputs can be predicted" in (out / "report.html").read_text()
    cli("run", case, "--out", out, "--budget", 15)
    assert summary(out)["best"][0]["outputs"]["cost"] < 2.001
    assert len(logged(tmp_path, "calls")) == len(rows(out)) == 15


def test_a_sweep_keeps_known_limits_pays_for_no_step_twice_and_joins_the_report(tmp_path):
    more = '[derived]\nreach = "x + 1"\n[constraints]\nreach = { max = 3.5 }\nlift = { max = 1.5 }'
    case, out = scripted_case(tmp_path, COUNTED, more=more), tmp_path / "run"
    cli("run", case, "--out", out, "--budget", 1, "--set", "variables.x.initial=0", "--set", "variables.y.initial=0")
    steps = [row for row in swept(out, "--over", "x=-1:3:1") if row["design"] == "best"]
    assert [row["cost"] for row in steps] == ["6.75", "3.75", "2.75", "3.75", ""]
    assert [row["status"] for row in steps] == ["ok", "ok", "ok", "infeasible", "skipped"]
    swept(out, "--over", "x=-3,-1,2")
    assert sorted(map(float, logged(tmp_path, "calls"))) == [-3, -1, 0, 1, 2]
    assert 'id="sweep-1"' in (out / "report.html").read_text()
    assert len(rows(out)) == 1
    scripted_case(tmp_path, "reply(cost=7, lift=0)", more=more)
    assert {row["cost"] for row in swept(out, "--over", "x=-1,0")} == {"7.0"}


def test_a_sweep_of_a_key_that_the_points_set_gives_what_evaluate_does(tmp_path):
    points = ["--set", "points.a.alpha=1", "--set", "points.a.reynolds=5e5", "--set", "points.b.alpha=3"]
    steps = swept("wing-section", *points, "--over", "solver.alpha=2:4:2", "--out", tmp_path)
    single = cli("evaluate", "wing-section", "--set", "solver.alpha=4", "--set", "solver.reynolds=5e5")
    assert [row["solver.alpha"] for row in steps] == ["2.0", "4.0"]
    assert float(steps[1]["cd"]) == pytest.approx(json.loads(single.stdout)["cd"])


@pytest.mark.parametrize(
    ("over", "words"),
    [
        ("x", "expected NAME="),
        ("z=1,2", "There are: x, y"),
        ("x=0:1:0", "must not be zero"),
        ("x=0:1:0,5", "decimals with a point"),
        ("x=0:1:1e-9", "limit of 10000"),
        ("x=1,two", '"two" is not a number'),
    ],
)
def test_a_bad_sweep_costs_no_call(over, words, tmp_path):
    case = scripted_case(tmp_path, COUNTED)
    assert words in cli("sweep", case, "--over", over, "--out", tmp_path / "run", code=2).stderr
    assert not (tmp_path / "run").exists()
