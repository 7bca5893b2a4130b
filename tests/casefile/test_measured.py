"""Cases with curves and [measured] tables: the files as users save them, and each command on such a run."""

import json

import numpy as np
import openpyxl
import pytest
from support import cli, rows, saved_forms, summary

import designopt
from designopt.casefile.reader import open_case
from designopt.problem.curve import MAX_POINTS

MODEL = """
import numpy as np
END, GAIN = 5, 1
def cool(size, rate, speed=1):
    t = np.linspace(0, END, 400 + int(50 * rate))
    return {"y": {"x": t, "y": GAIN * size * np.exp(-speed * rate * t)}, "start": size}
def fast(size, rate):
    return cool(size, rate, 2)
"""
TABLE = '[measured.y]\nfile = "test.csv"\nx = "t"\ny = "heat"\n'
TIMES = np.linspace(0.2, 4.8, 12)


def measure(folder, size=7, rate=0.8, name="test.csv", times=TIMES):
    table = np.c_[times, size * np.exp(-rate * times)]
    np.savetxt(folder / name, table, delimiter=",", header="t,heat", comments="")


def write_case(folder, tables=TABLE, solver="", budget=14):
    variables = "size = { lower = 1, upper = 20, initial = 4 }\nrate = { lower = 0.05, upper = 3, initial = 0.3 }"
    text = f'[variables]\n{variables}\n[solver]\nfunction = "model.py:cool"\n{solver}\n'
    (folder / "case.toml").write_text(f"{text}[search]\nbudget = {budget}\nseed = 1\n{tables}")


@pytest.fixture
def case(tmp_path):
    (tmp_path / "model.py").write_text(MODEL)
    measure(tmp_path)
    write_case(tmp_path)
    return tmp_path


def run(case, *words, code=0):
    return cli("run", case, "--out", case / "run", *words, code=code)


def parameters(case):
    return [each["value"] for each in summary(case / "run")["fit"].values()]


SAVED = saved_forms("t,heat,s\n0.5,1.25,0.1\n1,2.5,0.2\n") | {
    "locale": "Prüfung 4\r\nT;HEAT;S\r\ns;K;K\r\n0,5;1,25;0,1\r\n;;\r\n1;2,5;0,2\r\n;;\r\n".encode("cp1252"),
    "beside a longer test": b"t (s)\theat [K]\ts\tother\n0.5\t1.25\t0.1\t1\n1\t2.5\t0.2\t2\n1.5\t\t\t3\n",
}


@pytest.mark.parametrize("form", [*SAVED, "xlsx"])
def test_measurements_read_the_same_however_they_were_saved(case, form):
    if form == "xlsx":
        book = openpyxl.Workbook()
        for row in (["Test 4"], ["t", "heat", "s"], [0.5, 1.25, 0.1], [1, 2.5, 0.2]):
            book.active.append(row)
        book.save(case / "test.csv")
    else:
        (case / "test.csv").write_bytes(SAVED[form])
    [found] = open_case(str(case), ["measured.y.sigma=s"]).problem.measured
    assert [*found.x, *found.y, *found.sigma] == [0.5, 1, 1.25, 2.5, 0.1, 0.2]


@pytest.mark.parametrize(
    ("content", "setting", "message"),
    [
        ("t,heat\n1,2\n2,broke off\n3,1\n", "", 'line 3, heat: "broke off" is not a number'),
        ("t,heat\n1,2\n2,NaN\n", "", 'line 3, heat: "NaN" is not a measured value'),
        ("t,heat\n1,2\n2,\n3,1\n", "", "line 3, heat: an empty cell"),
        ("t,heats\n1,2\n", "", 'no column is headed "heat"'),
        ("t,heat\n", "", "no measurements"),
        ("t,heat,s\n1,2,0\n", "measured.y.sigma=s", 'line 2, s: "0" is not a positive number'),
        ("t,heat\n1,2\n", "measured.y.sigma=-1", "sigma must be positive"),
        ("t,heat\n1,2\n", "measured.y.point=hot", "no [points.hot]"),
        ("t,heat\n1,2\n", "measured.y.output=size", "must be a curve that the solver gives"),
        ("t,heat\n1,2\n", "measured.file=a.csv", "as in [measured.force]"),
        ("t,heat\n1,2\n", "derived.misfit=size", 'the name "misfit" is taken'),
        ("t,heat\n1,2\n", "derived.top=max(size)", "need a curve from the solver"),
        pytest.param("t,heat\n" + "1,2\n" * 2 * MAX_POINTS, "", f"limit of {MAX_POINTS}", id="too long"),
    ],
)
def test_bad_measurements_get_one_error_before_any_call(case, content, setting, message):
    (case / "test.csv").write_text(content)
    assert message in run(case, *(["--set", setting] if setting else []), code=2).stderr
    assert not (case / "run").exists()


@pytest.mark.parametrize(("factor", "calls", "message"), [(1000, 1, "do not overlap"), (2, 3, "from 0.4 to 9.6")])
def test_measurements_beyond_every_curve_stop_the_run_and_mending_them_loses_no_call(case, factor, calls, message):
    measure(case, times=factor * TIMES)
    assert message in run(case, code=1).stderr and len(rows(case / "run")) == calls
    measure(case)
    run(case)
    assert parameters(case) == pytest.approx([7, 0.8], rel=1e-3) and summary(case / "run")["failed"] == 0


def test_curves_that_were_too_short_do_not_count_for_an_edited_solver(case):
    measure(case, times=2 * TIMES)
    run(case, code=1)
    (case / "model.py").write_text(MODEL.replace("5, 1", "10, 2"))
    measure(case)
    run(case, "--budget", 22)
    assert parameters(case) == pytest.approx([3.5, 0.8], rel=1e-3)
    assert [row["status"] for row in rows(case / "run")[:3]] == ["stale"] * 3


@pytest.mark.long
def test_a_whole_run_with_its_files_and_commands(case):
    write_case(case, TABLE + '[derived]\ntwice = "2 * y"\narea = "integral(y)"\n')
    assert "95% interval" in run(case).stdout
    loaded, folder = designopt.load(case / "run"), case / "run"
    assert summary(folder)["converged"] and not summary(folder)["warnings"] and loaded.fit == summary(folder)["fit"]
    assert {"fit", "curves"} <= set(loaded.figures()) and 'id="correlations"' in (folder / "report.html").read_text(
        "utf-8"
    )
    x, y = np.loadtxt(folder / "curves/best-y.csv", delimiter=",", skiprows=1).T
    assert y == pytest.approx(7 * np.exp(-0.8 * x), rel=1e-3) and y.tolist() == loaded.best[0].curves["y"].y.tolist()
    area = 7 / 0.8 * (1 - np.exp(-4))
    assert loaded.predict({"size": 7, "rate": 0.8})["area"]["value"] == pytest.approx(area, rel=0.01)
    assert loaded.sweep("size", [14])[-1]["area"] == pytest.approx(2 * area, rel=1e-3)
    assert loaded.verify(repeats=2).holds is None  # the solver has no noise, so that checks nothing

    measure(case, 8, 0.7)
    assert "test.csv changed after" in designopt.load(folder).warnings[0]
    run(case)  # the budget is spent
    assert summary(folder)["verified"] is None and not summary(folder)["converged"]
    assert [each["error"] for each in summary(folder)["fit"].values()] == [None, None]
    run(case, "--budget", 22)
    assert parameters(case) == pytest.approx([8, 0.7], rel=1e-3)


def test_an_edit_that_changes_only_a_curve_makes_the_results_stale(case):
    run(case)
    (case / "model.py").write_text(MODEL.replace("5, 1", "5, 2"))
    run(case, "--budget", 28)
    assert parameters(case) == pytest.approx([3.5, 0.8], rel=1e-3) and rows(case / "run")[0]["status"] == "stale"


def test_a_broken_off_run_goes_on_as_if_unbroken_and_takes_a_curve_from_its_receipt(case):
    run(case, "--set", "solver.keep=all", "--workers", 2)
    whole, journal = designopt.load(case / "run"), case / "run/journal.jsonl"
    lines = journal.read_text().splitlines(keepends=True)
    last = [k for k, line in enumerate(lines) if json.loads(line)["record"] == "result"][6]
    journal.write_text("".join(lines[:last]) + lines[last][:900])
    assert "Took in" in run(case, "--set", "solver.keep=all", "--workers", 2).stderr
    assert [(e.variables, e.curves) for e in designopt.load(case / "run").evaluations] == [
        (e.variables, e.curves) for e in whole.evaluations
    ]


def test_each_test_is_compared_at_its_own_operating_point(case):
    measure(case, rate=1.6, name="fast.csv")
    second = TABLE.replace(".y]", ".quick]").replace("test.csv", "fast.csv") + 'output = "y"\npoint = "fast"\n'
    points = '[points.slow]\n[points.fast]\nfunction = "model.py:fast"\n'
    write_case(case, points + second + TABLE)
    assert "point must say where" in run(case, code=2).stderr
    run(case, "--set", "measured.y.point=slow", "--set", "constraints.y_fast.min=0")
    assert parameters(case) == pytest.approx([7, 0.8], rel=1e-3)
    assert set(designopt.load(case / "run").best[0].curves) == {"y_slow", "y_fast"}


def test_another_run_is_imported_with_its_curves_and_a_table_is_refused(case):
    cli("sample", case, "--out", case / "first", "--budget", 6)
    measure(case, 8, 0.7)
    assert "holds no curves" in run(case, "--set", "import.files=first/evaluations.csv", code=2).stderr
    run(case, "--set", "import.files=first", "--budget", 10)
    assert parameters(case) == pytest.approx([8, 0.7], rel=1e-3)
    imported = designopt.load(case / "run").imported[0]
    model = imported.variables["size"] * np.exp(-imported.variables["rate"] * TIMES)
    assert imported.outputs["misfit"] == pytest.approx(np.sum((model - 8 * np.exp(-0.7 * TIMES)) ** 2), rel=1e-3)


def test_repeats_and_a_cheap_solver_work_with_a_fit(case):
    write_case(case, TABLE + '[cheap_solver]\nfunction = "model.py:fast"\nbudget = 24\n', "repeats = 2", budget=26)
    run(case)
    assert parameters(case) == pytest.approx([7, 0.8], rel=1e-3)
    assert float(rows(case / "run")[0]["rate"]) == pytest.approx(0.4, rel=1e-2)


def test_a_study_is_told_curves():
    measured = [designopt.Measurement("y", [0, 1], [1, 3])]
    problem = designopt.Problem([designopt.Variable("a", 0, 5)], [designopt.Objective("misfit")], measured=measured)
    with designopt.Study(problem, budget=6, seed=1) as study:
        while trial := study.ask():
            study.tell(trial, {"y": {"x": [0, 1], "y": [trial.variables["a"]] * 2}})
    assert study.run.fit["a"] == pytest.approx({"value": 2, "error": 1}, rel=1e-3)


@pytest.mark.long
def test_a_limit_holds_at_every_operating_point_but_a_formula_must_name_one(case):
    tables = '[points.slow]\n[points.fast]\nfunction = "model.py:fast"\n[objectives]\nstart = "minimize"\n'
    write_case(case, tables + "[constraints]\ny = { min = 1 }\n", budget=20)
    assert "y_slow, y_fast" in run(case, "--set", "derived.area=integral(y)", code=2).stderr
    assert "Took in 1" in run(case).stderr
    assert summary(case / "run")["best"][0]["outputs"]["start"] == pytest.approx(np.exp(0.5), rel=1e-3)
    run(case, "--budget", 21)


def test_new_measurements_that_no_stored_curve_reaches_cost_no_call(case):
    run(case, "--budget", 5)
    measure(case, times=2 * TIMES)
    assert "No call was made" in run(case, code=2).stderr and summary(case / "run")["failed"] == 0


def test_a_sheet_is_chosen_by_name(case):
    book = openpyxl.Workbook()
    for k, sheet in enumerate([book.active, book.create_sheet("Hot")]):
        sheet.append(["t", "heat"])
        sheet.append([1, k])
    book.save(case / "test.csv")
    assert "the key sheet" in run(case, code=2).stderr
    assert list(open_case(str(case), ["measured.y.sheet=hot"]).problem.measured[0].y) == [1]


def test_evaluate_writes_the_curves_and_says_which_formula_has_no_value(case):
    done = cli("evaluate", case, "--set", "derived.late=at(y, 50)", "--keep", case / "kept")
    assert "late has no value" in done.stderr and "does not reach 50" in done.stderr
    assert (case / "kept/curves/evaluated-y.csv").read_text().startswith("x,y\n0.0,4.0\n")
