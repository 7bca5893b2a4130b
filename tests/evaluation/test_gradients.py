"""How gradients reach a run from each kind of solver, and what becomes of bad ones."""

import json

import numpy as np
import pytest
from support import cli, logged, rows, saved_forms, scripted_case, summary

import designopt
from designopt import Constraint, InputError, Objective, Problem, Variable
from designopt.evaluation.sensitivities import read_sensitivities

SLOPES = "slopes = dict(x=2 * (x - 1), y=6 * (y + 0.5))\nlog('calls', number)\n"
ON = "gradients = true"


def test_stored_gradients_come_back_exactly_and_a_resumed_run_repeats_nothing(tmp_path):
    case = scripted_case(tmp_path, SLOPES + "reply(cost=cost, gradients=dict(cost=slopes))", ON, budget=7)
    cli("run", case, "--out", tmp_path / "run", "--budget", 3)
    cli("run", case, "--out", tmp_path / "run")
    run = designopt.load(tmp_path / "run")
    assert logged(tmp_path, "calls") == list("1234567")
    assert run.best[0].outputs["cost"] == pytest.approx(2, abs=1e-5)
    for each in run.evaluations:
        assert each.gradients["cost"] == {"x": 2 * (each.variables["x"] - 1), "y": 6 * (each.variables["y"] + 0.5)}
    assert "gradients" not in rows(tmp_path / "run")[0]

    cli("run", case, "--out", tmp_path / "again", "--budget", 1, "--set", f"import.files={tmp_path / 'run'}")
    assert [e.gradients for e in designopt.load(tmp_path / "again").imported] == [e.gradients for e in run.evaluations]


def test_gradients_may_be_turned_on_and_off_in_one_run(tmp_path):
    case = scripted_case(tmp_path, SLOPES + "reply(cost=cost, gradients=dict(cost=slopes))")
    for budget, wanted in ((2, "false"), (4, "true"), (6, "false")):
        cli("run", case, "--out", tmp_path / "run", "--budget", budget, "--set", f"solver.gradients={wanted}")
    assert [bool(e.gradients) for e in designopt.load(tmp_path / "run").evaluations] == [0, 0, 1, 1, 0, 0]


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        ("None", 'has no table "gradients"'),
        ("dict(cost=dict(x=float('nan'), y=1))", "slope by x is not a number"),
        ("dict(cost=dict(x='1', y=1))", "slope by x is not a number"),
        ("dict(cost=dict(x=1e300, y=1))", "slope by x is not a number"),
        ("dict(cost=dict(X=1, y=1))", '"X" is not a variable'),
        ("dict(cots=slopes)", "no such output"),
        ("dict(cost=[1, 2])", "not a table of slopes by variable"),
        ("dict(cost={})", "has no slopes"),
    ],
)
def test_a_bad_gradient_is_named_and_the_call_keeps_its_values(given, reason, tmp_path):
    case = scripted_case(tmp_path, f"{SLOPES}reply(cost=cost, gradients={given})", ON)
    done = cli("evaluate", case)
    assert json.loads(done.stdout)["cost"] == 3.75
    assert reason in done.stderr


def test_a_solver_that_cannot_give_gradients_says_so_before_any_call():
    assert "cannot return any" in cli("evaluate", "bend", "--set", "solver.gradients=true", code=2).stderr


DAKOTA = """
words = dict(reversed(line.split()) for line in open(sys.argv[1]))
x, y = float(words["x"]), float(words["y"])
asked = [words["ASV_1:cost"], words["ASV_2:far"], words["ASV_3:near"]]
log("asked", "".join(asked))
order = [label.partition(":")[2] for label in words if label.startswith("DVV_")]
slopes = [dict(x=2 * (x - 1), y=6 * (y + 0.5)), dict(x=1, y=1), dict(x=1, y=0)]
with open(sys.argv[2], "w") as file:
    print(2 + (x - 1) ** 2 + 3 * (y + 0.5) ** 2, x + y, x, sep="\\n", file=file)
    for code, own in zip(asked, slopes):
        if int(code) & 2 or IGNORES_THE_ASV:
            print("[", *(own[name] for name in order), "]", file=file)
"""


@pytest.mark.parametrize("ignores", [False, True])
def test_a_dakota_driver_is_spared_the_gradient_of_a_constraint_that_is_far_from_binding(ignores, tmp_path):
    limits = "[constraints]\nfar = { max = 30 }\nnear = { max = 0.5 }"
    body = DAKOTA.replace("IGNORES_THE_ASV", str(ignores))
    case = scripted_case(tmp_path, body, f'protocol = "dakota"\n{ON}', more=limits, budget=8)
    cli("run", case, "--out", tmp_path / "run")
    asked = logged(tmp_path, "asked")
    assert (asked[0], asked[-1]) == ("333", "313")
    assert summary(tmp_path / "run")["best"][0]["outputs"]["cost"] == pytest.approx(2.25, abs=1e-4)


def test_a_study_takes_gradients_and_warns_of_a_bad_one():
    variables = [Variable(f"x{k}", -1, 2) for k in range(12)]
    with designopt.Study(Problem(variables, [Objective("f")], [Constraint("g", min=6)]), budget=8, seed=0) as study:
        while trial := study.ask():
            x = trial.variables
            outputs = {"f": sum(value**2 for value in x.values()), "g": sum(x.values())}
            slopes = {"f": {name: 2 * value for name, value in x.items()}, "g": dict.fromkeys(x, 1)}
            if trial.number == 2:
                with pytest.warns(RuntimeWarning, match="gradient of f is dropped"):
                    study.tell(trial, outputs, slopes | {"f": {"x0": np.nan}})
            else:
                study.tell(trial, outputs, slopes)
    assert not study.run.failures
    assert study.run.best[0].outputs["f"] == pytest.approx(3, rel=1e-3)


@pytest.mark.parametrize(
    ("function", "jac", "complaint"),
    [
        (lambda x: x @ x, "2-point", "must be True or a function"),
        (lambda x: x @ x, True, "must return a pair"),
        (lambda x: x @ x, lambda x: x[:2], r"shape \(1, 2\), but needs 1 row\(s\) of 3"),
    ],
)
def test_a_jac_of_the_wrong_form_is_refused(function, jac, complaint):
    with pytest.raises(InputError, match=complaint):
        designopt.minimize(function, [(0, 1)] * 3, budget=5, jac=jac)


def test_a_jac_that_raises_costs_no_value():
    result = designopt.minimize(lambda x: (x[0] - 0.3) ** 2, [(0, 1)], budget=10, jac=lambda x: 1 / 0, seed=0)
    assert not result.run.failures and result.fun < 1e-8
    assert any("ZeroDivisionError" in warning for warning in result.run.warnings)


TABLE = np.array([[0.5, -1.25, 3e-7], [-2.0, 0.0, 1.5], [7.25, 1e3, -0.125], [1.5, 2.5, -3.5]])
PLAIN = "".join(",".join(map(repr, row)) + "\n" for row in TABLE.tolist())
FORMS = saved_forms(PLAIN) | {
    "plain": PLAIN.encode(),
    "heading": b"dx,dy,dz\n" + PLAIN.encode(),
    "title": b"Sensitivities of the drag\ndx,dy,dz\n" + PLAIN.encode(),
    "numbered": b"id,dx,dy,dz\n" + "".join(f"{k},{line}\n" for k, line in enumerate(PLAIN.split(), 1)).encode(),
    "blanks": PLAIN.replace(",", "   ").encode(),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ",").encode(),
    "fortran": PLAIN.replace("e-07", ".0D-07").encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_sensitivities_read_the_same_however_they_were_saved(form, tmp_path):
    (tmp_path / "a.csv").write_bytes(FORMS[form])
    assert read_sensitivities("a.csv", tmp_path).tolist() == TABLE.tolist()


@pytest.mark.parametrize(
    ("name", "content", "complaint"),
    [
        ("a.csv", b"", "a.csv"),
        ("a.csv", PLAIN.replace("7.25", "nan").encode(), "not a number"),
        ("a.csv", PLAIN.replace("\n", ",0.5,0.25\n").encode(), "5 columns"),
        ("a.npy", b"\x93NUMPY", "cut short"),
        ("b.csv", b"", "wrote no file"),
    ],
)
def test_sensitivities_that_cannot_be_read_get_their_cause(name, content, complaint, tmp_path):
    (tmp_path / name.replace("b", "other")).write_bytes(content)
    with pytest.raises(InputError, match=complaint):
        read_sensitivities(name, tmp_path)
