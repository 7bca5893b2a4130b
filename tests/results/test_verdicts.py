"""A verdict holds only for the designs, the problem and the solver for which it was found."""

import numpy as np
import pytest
from scipy.stats import chi2, norm
from support import cli, summary

import designopt
from designopt import Constraint, Objective, Problem, Variable
from designopt.results.monte_carlo import FailureEstimate, MonteCarloCheck

CASE = """\
[variables]
w = {{ lower = 1, upper = {upper} }}
[derived]
use = "stress / {strength}"
[objectives]
cost = "minimize"
[constraints]
use = {{ max = 1 }}
[solver]
function = "model.py:solve"
[import]
files = "old.csv"
"""
SOLVER = "def solve(w):\n    return dict(cost=w, stress={load} / w)  # {note}\n"


@pytest.mark.long
@pytest.mark.parametrize("seed", range(3))
def test_after_any_changes_the_best_design_is_true_and_no_verdict_outlives_its_terms(seed, tmp_path):
    rng, run, widths = np.random.default_rng(seed), tmp_path / "run", [4.0, 9.0]
    state = {"upper": 10, "strength": 100, "load": 300, "note": 0, "fine": 310, "row": 5.0}
    choices = {"upper": [10, 12], "strength": [100, 80, 120], "load": [300, 360], "note": [0, 1], "fine": [310, 500]}
    choices["row"] = [5.0, 3.8, 6.0]
    checked = None  # the design that was last verified, and the second solver's load at that time
    for step in range(9):
        key = str(rng.choice(list(choices)))
        state[key] = choices[key][rng.integers(len(choices[key]))]
        (tmp_path / "case.toml").write_text(CASE.format(**state))
        (tmp_path / "model.py").write_text(SOLVER.format(**state))
        (tmp_path / "fine.py").write_text(SOLVER.format(load=state["fine"], note=""))
        (tmp_path / "old.csv").write_text(
            "w,cost,stress\n{0},{0},{1}\n".format(state["row"], state["load"] / state["row"])
        )
        widths += [round(float(rng.uniform(3, 9)), 2)]
        (tmp_path / "designs.csv").write_text("\n".join(map(str, ["w", *widths])))
        cli("sample", tmp_path, "--out", run, "--designs", tmp_path / "designs.csv")
        [best] = summary(run)["best"]
        w = best["variables"]["w"]
        assert best["outputs"]["use"] == pytest.approx(state["load"] / w / state["strength"], rel=1e-12)
        assert w in (*widths, state["row"]) or best["call"], "a row that left the table is still the best"
        if step % 3 == 0:
            cli("verify", run, "--set", "solver.function=fine.py:solve")
            checked = w, state["fine"]
        truth = state["fine"] / w <= state["strength"]
        assert summary(run)["verified"] is (truth if checked == (w, state["fine"]) else None)
        assert ("Verified." in (run / "report.html").read_text()) == (summary(run)["verified"] is True)


def test_a_refutation_changes_the_headline_and_an_edit_outdates_it_and_the_sweep(tmp_path):
    state = {"upper": 10, "strength": 100, "load": 300, "note": ""}
    (tmp_path / "case.toml").write_text(CASE.format(**state).partition("[import]")[0])
    (tmp_path / "model.py").write_text(SOLVER.format(**state))
    (tmp_path / "fine.py").write_text(SOLVER.format(load=900, note=""))
    run = designopt.run_case(tmp_path, tmp_path / "run", budget=6, seed=1)
    run.sweep("w", [4, 5])
    assert run.verify(settings={"solver.function": "fine.py:solve"}).holds is False
    page, result = (run.directory / "report.html").read_text(), summary(run.directory)
    assert 'class="bad">Verification did not confirm this result' in page and "out of date" not in page
    assert result["verified"] is False and result["warnings"][0] in cli("status", run.directory).stdout
    for name in ("model.py", "fine.py"):
        (tmp_path / name).write_text(SOLVER.format(load=280, note=""))
    cli("report", run.directory)
    page = (run.directory / "report.html").read_text()
    assert "out of date, as model.py has changed" in page and "no longer count, as fine.py has changed" in page
    assert summary(run.directory)["verified"] is None


@pytest.mark.parametrize(
    ("probability", "error", "verdict"),
    [(0.0008, 0.0002, True), (0.0012, 0.0002, True), (0.0015, 0.0002, False), (0.101, 0.07, None), (0, 0.05, None)],
)
def test_a_reliability_holds_is_refuted_or_is_undecided(probability, error, verdict):
    estimate = FailureEstimate("stress", probability, error, failures=int(probability > 0), allowed=0.001)
    check = MonteCarloCheck("best", 1, "solver", 100, 0, [estimate])
    assert check.holds is verdict and ("samples would decide" in check.reason) == (verdict is None)


@pytest.mark.parametrize("count", [1, 2])
def test_failures_on_all_sides_of_a_scatter_are_counted(count):
    def bar(design):
        return {
            "cost": design["w"],
            "stress": (1 + sum(design[f"e{k}"] ** 2 for k in range(count))) * 300 / design["w"],
        }

    offsets = [Variable(f"e{k}", 0, 0, scatter=0.2) for k in range(count)]
    limit = Constraint("stress", max=100, reliability=0.99)
    run = designopt.optimize(
        bar, Problem([*offsets, Variable("w", 1, 10)], [Objective("cost")], [limit]), budget=45, seed=1
    )
    exact = chi2.sf((run.best[0].variables["w"] / 3 - 1) / 0.2**2, count)
    found = designopt.verify(bar, run, 400)["best"]["stress"]
    assert abs(found["share"] - exact) < 2 * found["error"] < 0.5 * exact


def test_a_function_whose_state_cannot_be_seen_is_not_answered_from_the_store(tmp_path):
    state, calls = {"load": 300}, []

    def bar(design):
        calls.append(design)
        return {"cost": design["w"], "stress": state["load"] / design["w"]}

    limit = Constraint("stress", max=100, reliability=0.99)
    problem = Problem([Variable("w", 1, 10, scatter=0.1)], [Objective("cost")], [limit])
    run = designopt.optimize(bar, problem, budget=20, seed=0, directory=tmp_path)
    w = run.best[0].variables["w"]
    for load, cost, verified in ((300, 100, True), (300, 1, True), (315, 100, False)):
        state["load"], before = load, len(calls)
        found = designopt.verify(bar, run)["best"]["stress"]
        assert abs(found["share"] - norm.cdf((load / 100 - w) / 0.1)) < 2 * found["error"]
        assert (len(calls) - before, summary(tmp_path)["verified"]) == (cost, verified)
