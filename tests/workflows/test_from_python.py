"""`Run.export`, `Run.sweep` and `Run.verify` do what the commands do."""

import csv
import io
import json
import math
import os
import shutil

import pytest
from joblib import cpu_count
from support import cli, scripted_case

import designopt
from designopt import InputError

SCALED = 'reply(cost=cost * float(os.environ.get("SCALE", 1))) if x < 3 else sys.exit(1)'
BASELINE = {"variables.x.initial": -1, "variables.y.initial": 1}


@pytest.fixture
def scripted(tmp_path):
    return designopt.run_case(scripted_case(tmp_path / "case", SCALED, budget=8), tmp_path / "run", BASELINE)


def test_a_sweep_gives_the_solvers_values_and_the_command_reuses_its_calls(scripted):
    rows = scripted.sweep("x", [0, 1.5, 4])
    costs = [row["cost"] for row in rows if row["design"] == "baseline"]
    assert costs[:2] == [2 + 1 + 6.75, 2 + 0.25 + 6.75] and math.isnan(costs[2])
    assert [row["status"] for row in rows] == ["ok", "ok", "failed"] * 2
    printed = list(csv.DictReader(io.StringIO(cli("sweep", scripted.directory, "--over", "x=0,1.5").stdout)))
    assert printed == [{name: str(value) for name, value in row.items()} for row in rows if row["status"] == "ok"]
    assert len(list(scripted.directory.glob("sweeps/*/work/*"))) == 6


@pytest.mark.parametrize(("values", "words"), [([], "from 1 to"), (0.5, "must be a list"), ([None], "not a number")])
def test_bad_sweep_values_cost_no_call(scripted, values, words):
    with pytest.raises(InputError, match=words):
        scripted.sweep("x", values)
    assert not (scripted.directory / "sweeps").exists()


def test_a_verification_holds_only_if_half_the_gain_remains(scripted):
    for scale, holds in ((0.6, True), (0.4, False)):
        assert scripted.verify(settings={"solver.environment": {"SCALE": str(scale)}}).holds is holds
    assert "not confirmed" in (scripted.directory / "report.html").read_text(encoding="utf-8")
    with pytest.raises(InputError, match="the run's own solver"):
        scripted.verify()


def test_an_export_is_the_commands(bend_run, tmp_path):
    directory = shutil.copytree(bend_run, tmp_path / "run")
    run = designopt.load(directory)
    paths = run.export(tmp_path / "python", ["stl", "csv"], units="mm")
    cli("export", directory, "--format=stl", "--format=csv", "--units=MM", "--to", tmp_path / "command")
    assert [path.name for path in paths] == ["best.stl", "best.csv"]
    assert all(path.read_bytes() == (tmp_path / "command" / path.name).read_bytes() for path in paths)
    with pytest.raises(InputError, match='Did you mean "units"'):
        run.export(unit="mm")


def test_a_run_of_a_function_says_what_to_use_instead():
    run = designopt.minimize(lambda x: x @ x, [(-1, 1)], budget=5).run
    for use, words in ((run.export, "no geometry"), (run.verify, "designopt.verify")):
        with pytest.raises(InputError, match=words):
            use()
    with pytest.raises(InputError, match=r"designopt\.sample"):
        run.sweep("x1", [0])


def test_evaluate_shows_the_command_and_the_files_of_each_operating_point(tmp_path):
    case = scripted_case(tmp_path, more="[points.cruise]\n[points.climb]")
    shown = cli("evaluate", case).stderr
    assert all(f"At the point {point}, ran: " in shown for point in ("cruise", "climb"))
    assert shown.count("outputs.json") == 2


def test_evaluate_gives_the_solver_the_threads_that_a_run_would(tmp_path):
    case = scripted_case(tmp_path, "reply(cost=int(os.environ['OMP_NUM_THREADS']))", search="workers = 64")
    free = {name: value for name, value in os.environ.items() if not name.endswith("_THREADS")}
    assert json.loads(cli("evaluate", case, env=free).stdout) == {"cost": max(1, cpu_count() // 64)}


def test_evaluate_retries_as_a_run_does(tmp_path):
    case = scripted_case(tmp_path, "reply(cost=cost) if number > 1 else sys.exit(3)")
    cli("evaluate", case, "--keep", tmp_path / "kept", code=1)
    assert json.loads(cli("evaluate", case, "--set", "solver.retries=1").stdout) == {"cost": 3.75}
