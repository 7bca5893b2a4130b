"""What the page says: its units, its tables, its advice and its record of the run."""

import html
import re
import sys
from datetime import date

import numpy as np
import pytest
from support import cli, scripted_case

import designopt
from designopt import Constraint, Objective, Problem, Variable


def text_of(directory, element=""):
    page = re.sub(r"(?s)<(script|style|svg).*?</\1>", "", (directory / "report.html").read_text("utf-8"))
    page = re.search(rf'(?s)<(\w+) id="{element}".*?</\1>', page)[0] if element else page
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


def test_units_reach_the_tables_the_axes_and_each_operating_point(tmp_path):
    body = "reply(cost=cost, stress=json.load(open('inputs.json'))['load'] * (3 + x))"
    more = "[constraints]\nstress_max = { max = 30 }\ncost = { max = 99 }\n[points.calm]\n[points.gust]\nload = 10\n"
    more += "[units]\nstress = 'MPa'\ncost = '<kg>'\nx = 'mm'\nload = 'kN'"
    case, run = scripted_case(tmp_path, body, more=more, budget=12), tmp_path / "run"
    done = cli("run", case, "--out", run, "--set", "variables.load=1", cwd=tmp_path)
    assert "stress_max (MPa)" in done.stdout and "x (mm)" in done.stdout and " <kg>, " in done.stderr
    stored = designopt.load(run)
    assert stored.figures()["convergence"].axes[0].get_ylabel() == "cost (<kg>)"
    assert text_of(run, "outputs").count("cost (<kg>)") == 1
    calm, gust = (f"{stored.best[0].outputs[f'stress_{point}']:.5g}" for point in ("calm", "gust"))
    assert re.search(rf"stress \(MPa\) calm load 1 kN \S+ {calm} gust load 10 kN \S+ {gust}$", text_of(run, "by-point"))
    record = text_of(run, "starts")
    assert f"{date.today()}" in record and "--set variables.load=1" in record
    assert f"numpy {np.__version__}" in record and f"Python {sys.version.split()[0]}" in record
    assert "Resuming" in cli("run", case, "--out", run, "--set", "variables.load=1", "--set", "units.x=in").stderr
    assert "x (in)" in text_of(run)


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        ("cost = 1", 2, "[units] cost: expected text"),
        (f"x = '{'m' * 40}'", 2, "up to 30"),
        ("Cost = 'g'", 0, 'mean "cost"'),
    ],
)
def test_a_wrong_unit_is_named(line, code, words, tmp_path):
    assert words in cli("evaluate", scripted_case(tmp_path, more=f"[units]\n{line}"), code=code).stderr


@pytest.mark.long
def test_the_advice_follows_the_verdicts(tmp_path):
    cli("init", "nose", tmp_path)
    (tmp_path / "drag.py").write_text(
        "import json, os\nx = json.load(open('inputs.json'))['a_1']\n"
        "json.dump({'drag_area': 2 + (x - 0.1) ** 2 * float(os.environ.get('SIGN', 50))}, open('outputs.json', 'w'))"
    )
    (tmp_path / "case.toml").write_text(
        '[geometry]\nkind = "morph"\nfile = "nose.stl"\nlattice = false\nmodes.a = { scale = "y", along = "x" }\n'
        '[objectives]\ndrag_area = "minimize"\n[solver]\ncommand = "python3 -S drag.py"\n[search]\nseed = 1'
    )
    run = tmp_path / "run"

    def advice_after(*words):
        cli(*words)
        return re.findall(r"designopt (\w+) /|(Do not use)", text_of(run, "advice"))

    assert advice_after("run", tmp_path, "--out", run, "--budget", 3) == [("run", ""), ("verify", "")]
    assert advice_after("run", run, "--budget", 14) == [("verify", "")]
    assert advice_after("verify", run, "--repeats", 2) == [("verify", "")] and "confirms nothing" in text_of(
        run, "signs"
    )
    assert advice_after("verify", run, "--set", "solver.environment.SIGN='49'") == [("export", "")]
    assert advice_after("verify", run, "--set", "solver.environment.SIGN='-1'") == [("", "Do not use")]
    assert text_of(run).count("keeps only") == 1


@pytest.mark.parametrize(("excess", "is_broken"), [(8.9e-16, False), (1e-6, True)])
def test_round_off_breaks_no_limit(excess, is_broken, tmp_path):
    problem = Problem([Variable("x", 0, 1, initial=1)], [Objective("f")], [Constraint("g", max=1)])
    designopt.optimize(lambda d: {"f": d["x"], "g": d["x"] + excess}, problem, budget=4, directory=tmp_path, seed=1)
    cli("report", tmp_path)
    assert ("breaks a limit" in text_of(tmp_path)) == ("broken by" in text_of(tmp_path)) == is_broken
