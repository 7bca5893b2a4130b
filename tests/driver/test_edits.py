"""After an edit to the solver, a stored result counts only if the solver still gives it."""

import json
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from support import cli, rows, scripted_case, summary

import designopt
from designopt import Constraint, Objective, Problem, Variable
from designopt.system.python_sources import function_constants

pytestmark = pytest.mark.filterwarnings("ignore:.*changed after call")
X, Y = Variable("x", -2, 2), Variable("y", -2, 2)
PROBLEM = Problem([X, Y], [Objective("cost")], [Constraint("stress", max=1)])


def solver(load=1.0, shift=0.0, note="", calls=None):
    """`note` is an edit that changes no result, and `shift` changes only an output that the problem does not use."""

    calls = [] if calls is None else calls

    def solve(design):
        calls.append(design)
        x, y = design["x"], design["y"]
        return {"cost": 2 + (x - 1) ** 2 + (y - 0.3) ** 2 + len(note) * 0, "stress": load * (x + 1), "other": shift + y}

    return solve


def optimize(function, directory, budget, problem=PROBLEM, **search):
    return designopt.optimize(function, problem, directory=directory, budget=budget, seed=0, **search)


def test_an_edit_that_changes_nothing_costs_one_call_and_keeps_every_result(tmp_path):
    before, calls = optimize(solver(), tmp_path, 12), []
    run = optimize(solver(note="tidied", calls=calls), tmp_path, 13)
    assert calls == [before.best[0].variables] and len(run.solved) == 12
    assert run.best[0].outputs == before.best[0].outputs and "results are kept" in run.warnings[0]
    optimize(solver(note="tidied", calls=calls), tmp_path, 14)
    assert calls[1] != calls[0]


def test_an_edit_that_changes_the_results_overturns_them_until_it_is_undone(tmp_path):
    before, calls = optimize(solver(), tmp_path, 15), []
    run = optimize(solver(load=2.0), tmp_path, 25)
    assert [row["status"] for row in rows(tmp_path)][:15] == ["stale"] * 15 and "no longer count" in run.warnings[0]
    assert run.best[0].outputs["cost"] == pytest.approx(2 + 1.5**2, rel=1e-3)  # at x = -0.5
    assert optimize(solver(calls=calls), tmp_path, 25).best == before.best and not calls


def test_without_a_call_to_spare_no_unchecked_result_is_reported(tmp_path):
    optimize(solver(), tmp_path, 8)
    assert not optimize(solver(load=2.0), tmp_path, 8).best
    assert summary(tmp_path)["best"] == [] and "a call left" in summary(tmp_path)["warnings"][0]


def test_an_edit_that_breaks_the_solver_loses_nothing(tmp_path):
    before = optimize(solver(), tmp_path, 8)
    optimize(solver(load="typo"), tmp_path, 10)
    run = optimize(solver(note="mended"), tmp_path, 11)
    assert run.best[0].outputs == before.best[0].outputs and len(run.solved) == 8


def test_a_recheck_is_made_even_if_the_stored_results_have_reached_the_target(tmp_path):
    optimize(solver(), tmp_path, 30, target=3.1)
    run = optimize(solver(load=2.0), tmp_path, 30, target=3.1)
    assert run.stop_reason == "the budget is spent" and run.best[0].outputs["cost"] > 4.24


def test_noise_within_the_repeats_is_not_taken_for_a_change(tmp_path):
    rng = np.random.default_rng(0)

    def noisy(offset, note):
        return lambda design: {"cost": design["x"] ** 2 + offset + len(note) * 0 + 0.01 * rng.standard_normal()}

    problem = Problem([X], [Objective("cost")], repeats=4)
    optimize(noisy(0, ""), tmp_path, 16, problem)
    assert len(optimize(noisy(0, "tidied"), tmp_path, 20, problem).solved) == 4
    assert len(optimize(noisy(0.2, "tidied"), tmp_path, 24, problem).solved) == 1


@pytest.mark.parametrize("seed", range(6))
def test_after_any_changes_each_best_design_gives_its_outputs_when_solved_afresh(seed, tmp_path):
    rng, keys, problem, budget, n_reported = np.random.default_rng(seed), {}, PROBLEM, 6, 0
    for _ in range(10):
        match rng.integers(5):
            case 0:
                keys["load"] = float(rng.choice([1, 2, 0.5]))
            case 1:
                keys["note"] = str(rng.integers(3))
            case 2:
                keys["shift"] = float(rng.integers(2))
            case 3:
                problem = replace(problem, variables=[replace(X, upper=float(rng.choice([-0.6, 0.5, 2]))), Y])
            case 4:
                problem = replace(problem, constraints=[Constraint("stress", max=float(rng.choice([0.5, 1, 3])))])
        budget += int(rng.choice([0, 3, 4, 6]))
        optimize(solver(**keys), tmp_path, budget, problem, batch=int(rng.integers(1, 3)))
        assert summary(tmp_path)["evaluations"] == budget
        for best in summary(tmp_path)["best"]:
            n_reported += 1
            assert {"cost", "stress"} <= set(best["outputs"])
            assert best["outputs"].items() <= solver(**keys)(best["variables"]).items()
    assert n_reported >= 5


class Beam:
    def __init__(self, load):
        self.load, self.calls, self.log = load, 0, []

    def __call__(self, design):
        self.calls += 1
        self.log.append(design)
        return {"cost": self.load}


def scaled(design, load):
    return {"cost": load}


@pytest.mark.parametrize(
    "make",
    [Beam, lambda load: Beam(load).__call__, lambda load: partial(scaled, load=load), lambda load: solver(load=load)],
    ids=["object", "method", "partial", "closure"],
)
def test_the_values_that_a_function_captures_are_watched_but_not_its_counters(make):
    used = make(1.0)
    used({"x": 0, "y": 0})
    assert function_constants(used) == function_constants(make(1.0)) != function_constants(make(2.0))


def test_a_value_that_only_decides_whether_to_raise_is_not_watched():
    def make(stop_after, is_loaded):
        def solve(design):
            if stop_after is not None and design["count"] >= stop_after:
                raise KeyboardInterrupt(f"after {stop_after}")
            if is_loaded:
                if design["x"] < 0:
                    raise ValueError
                return 2
            return 1

        return function_constants(solve)

    assert make(5, True) == make(None, True) != make(None, False)


def test_an_edit_to_a_module_that_the_script_imports_is_noticed_also_before_resuming(tmp_path):
    case, run = scripted_case(tmp_path, "import loads\nreply(cost=cost * loads.LOAD)", budget=3), tmp_path / "run"
    (tmp_path / "loads.py").write_text("LOAD = 1\n")
    cli("run", case, "--out", run)
    (tmp_path / "loads.py").write_text("LOAD = 20\n")
    assert "loads.py changed after the run last started" in cli("status", run).stdout
    done = cli("run", case, "--out", run, "--budget", 4)
    [warning] = summary(run)["warnings"]
    assert "loads.py changed after call 3" in warning and summary(run)["best"][0]["outputs"]["cost"] >= 40
    assert all(warning in text for text in (done.stdout, cli("status", run).stdout, (run / "report.html").read_text()))


POSITIONAL = '[variables]\nw = { lower = 1, upper = 10 }\n[solver]\nfunction = "model.py:solve"\n%s[objectives]\n%s'
AS_LIMIT = 'mass = "minimize"\n[constraints]\nstress = { max = 100 }\nsag = { max = 8 }\n'
AS_OBJECTIVE = 'mass = "minimize"\nsag = "minimize"\n[constraints]\nstress = { max = 100 }\n'


def test_results_by_position_keep_their_names_and_an_unknown_order_is_asked_for(tmp_path):
    def run(problem, returned, budget, key="", code=0):
        (tmp_path / "model.py").write_text(f"def solve(w):\n    return {returned}\n")
        (tmp_path / "case.toml").write_text(POSITIONAL % (key, problem))
        return cli("sample", tmp_path, "--out", tmp_path / "run", "--budget", budget, "--seed", 1, code=code).stderr

    run(AS_LIMIT, "w, 300 / w, 10 / w", 2)
    assert "still read as: mass, stress, sag" in run(AS_OBJECTIVE, "w, 300 / w, 10 / w", 3)
    wrong = 'output_order = ["mass", "sag", "stress"]\n'
    assert "were read as mass, stress, sag" in run(AS_OBJECTIVE, "w, 300 / w, 10 / w", 3, wrong, code=2)
    run(AS_LIMIT, "w, 300 / w, 10 / w", 4)
    assert "Say in which order" in run(AS_OBJECTIVE, "w, 10 / w, 300 / w", 7, code=2)
    run(AS_OBJECTIVE, "w, 10 / w, 300 / w", 9, f"output_order = {json.dumps(['mass', 'sag', 'stress'])}\n")
    table = rows(tmp_path / "run")
    assert len(table) > 4 and all(float(row["stress"]) == 300 / float(row["w"]) for row in table)


def test_labelled_extremes_are_not_swapped_under_operating_points(tmp_path):
    body = "open(sys.argv[2], 'w').write('7 T_max\\n3 cost\\n')"
    case = scripted_case(tmp_path, body, 'protocol = "dakota"', more="[constraints]\nT_max = { max = 9 }\n[points.a]")
    outputs = json.loads(cli("evaluate", case).stdout)
    assert (outputs["cost"], outputs["T_max"]) == (3, 7)


def test_a_table_from_before_an_edit_does_not_count_again_when_the_bounds_widen(tmp_path):
    (tmp_path / "old.csv").write_text("x,y,cost\n1,-0.5,2\n0,0,3.75\n3,0,6.75\n")
    words = ["run", tmp_path / "case.toml", "--out", tmp_path / "run", "--budget"]
    wider = ["--set", "variables.x.upper=4"]
    for offset, more in ((0, [1]), (10, [2]), (10, [3, *wider])):
        scripted_case(tmp_path, f"reply(cost=cost + {offset})", more='[import]\nfiles = "old.csv"')
        cli(*words, *more)
    run = designopt.load(tmp_path / "run")
    assert len(run.imported) == 3 and all(e.is_stale for e in run.imported) and run.best[0].outputs["cost"] >= 12


def test_imports_follow_their_table_and_are_not_relabelled(tmp_path):
    case = scripted_case(tmp_path, more='[import]\nfiles = "old.csv"', budget=1)
    words = ["run", case, "--out", tmp_path / "run", "--set"]
    for text, best in (("x,y,cost\n1,1,-3\n0,1,1\n", -3), ("x,y,cost\n0,1,1\n", 1)):
        (tmp_path / "old.csv").write_text(text)
        cli(*words, "variables.load=300.0")
        assert summary(tmp_path / "run")["best"][0]["outputs"]["cost"] == best
    assert "imported with load = 300.0" in cli(*words, "variables.load=600.0", code=2).stderr
    cli(*words, "variables.load=300.0", "--set", "import.files=[]")
    assert not designopt.load(tmp_path / "run").imported
