"""Guards that must guard, and waits that must end."""

import json
import os
import signal

import numpy as np
import pytest
from support import cli, evaluated, logged, posix_only, rows, scripted_case, start, summary, wait_until

import designopt
from designopt.casefile.reader import open_case
from designopt.system.threads import THREAD_VARIABLES


def test_a_variable_named_as_a_solver_key_sets_it_except_where_a_point_does():
    by_key, varied = evaluated("airfoil", "--set=solver.stagger=35"), "--set=variables.stagger={lower=20,upper=50}"
    assert evaluated("airfoil", varied) == by_key
    two = evaluated("airfoil", varied, "--set=points.a.weight=1", "--set=points.b.stagger=30")
    assert (two["turning_a"], two["turning_b"]) == (by_key["turning"], evaluated("airfoil")["turning"])
    with pytest.raises(designopt.InputError, match="variable stagger at 85"):
        open_case("airfoil", ["variables.stagger={lower=20,upper=85}"])


def test_a_variable_that_nothing_reads_is_warned_of(caplog):
    for name, is_idle in (("stager", True), ("stagger", False)):
        caplog.clear()
        open_case("airfoil", [f"variables.{name}={{lower=20,upper=40}}"])
        assert any(f"reads {name}" in line for line in caplog.messages) == is_idle


def test_an_extreme_combines_as_an_extreme():
    found = evaluated("airfoil", "--set=points.design.weight=2", "--set=points.stall.inlet_angle=51")
    for name in ("peak_mach", "shape_factor"):
        assert found[name] == found[f"{name}_stall"] > found[f"{name}_design"]


def test_a_limit_on_a_mean_is_warned_of(tmp_path, caplog):
    more = "[constraints]\nload = { max = 9 }\n[points.a]\n[points.b]"
    open_case(str(scripted_case(tmp_path, more=more)))
    assert len(caplog.messages) == 1 and "load_max" in caplog.text


@posix_only
def test_a_stopped_run_leaves_the_geometry_of_its_best_design(tmp_path):
    words = "run", "bend", "--out", tmp_path, "--set=geometry.control_points=3"
    cli(*words, "--budget=2")
    first = (tmp_path / "geometry/best.csv").read_text()
    driver = start(*words, "--budget=2000")
    wait_until(lambda: sum('"result"' in line for line in logged(tmp_path, "journal.jsonl")) > 15)
    driver.send_signal(signal.SIGTERM)
    assert driver.wait() == 130
    assert not (tmp_path / "report.html").exists()
    cli("export", tmp_path, "--format=csv")
    assert first != (tmp_path / "geometry/best.csv").read_text() == (tmp_path / "export/best.csv").read_text()


def test_an_edit_inside_a_copied_folder_is_noticed(tmp_path):
    (tmp_path / "data/deep").mkdir(parents=True)
    case = scripted_case(tmp_path, solver='copy = ["data"]')
    for budget in (1, 2):
        (tmp_path / "data/deep/table").write_text(str(budget))
        done = cli("run", case, "--out", tmp_path / "run", "--budget", budget)
        assert ("data/deep/table changed" in done.stdout) == (budget == 2)


@pytest.mark.long
def test_units_without_a_chord_are_warned_of(airfoil_run, tmp_path):
    words = "export", airfoil_run, "--call=1", "--format=dxf", "--units=mm", "--to", tmp_path
    assert "1 mm long" in cli(*words).stderr
    assert "Warning" not in cli(*words, "--chord=60").stderr


@pytest.mark.parametrize("seed", range(4))
def test_noise_is_named_where_there_is_some(seed):
    rng = np.random.default_rng(seed)
    for noise in (0, 0.05):
        found = designopt.minimize(
            lambda x, noise=noise: np.cosh(x - 0.3).mean() + noise * rng.normal(), [(-2, 2)] * 3, budget=60, seed=seed
        )
        assert ("may be luck" in found.message) == bool(noise)


NOISY = """import random
log('calls', 1)
reply(cost=cost + random.Random(len(open(home / 'calls').read())).gauss(0, 0.2))"""


@pytest.mark.long
def test_verify_gives_a_noisy_best_designs_mean(tmp_path):
    case = scripted_case(tmp_path, NOISY, budget=50)
    assert "may be luck" in cli("run", case, "--out", tmp_path / "run").stdout
    for repeats in (10, 40):
        cli("verify", tmp_path / "run", "--repeats", repeats)
    assert len(logged(tmp_path, "calls")) == 50 + 40
    x, y = summary(tmp_path / "run")["best"][0]["variables"].values()
    [check] = json.loads(next(tmp_path.glob("run/verify/*/verification.json")).read_text())["checks"]
    assert check["second"]["cost"] == pytest.approx(2 + (x - 1) ** 2 + 3 * (y + 0.5) ** 2, abs=3 * 0.2 / 40**0.5)
    assert check["errors"]["cost"] == pytest.approx(0.2 / 40**0.5, rel=0.35)


OUTAGE = """
if number == 11:
    log('since', time.time())
if number > 10 and time.time() < float(open(home / 'since').read()) + 5:
    sys.exit({!r})
time.sleep(0.02); reply(cost=cost)"""


@pytest.mark.parametrize(("words", "most"), [("Licence checkout failed", 3), ("stopped", 5)])
@pytest.mark.long
def test_an_outage_costs_few_calls(words, most, tmp_path):
    done = cli("run", scripted_case(tmp_path, OUTAGE.format(words)), "--out", tmp_path / "run")
    assert "used to work now fail" in done.stderr
    assert 0 < summary(tmp_path / "run")["failed"] <= most


def test_a_retry_waits_for_its_delay(tmp_path):
    body = "log('times', time.time()); reply(cost=cost if number != 2 else float('nan'))"
    cli("run", scripted_case(tmp_path, body, "retries = 1\nretry_delay = 1.5", budget=3), "--out", tmp_path / "run")
    times, table = list(map(float, logged(tmp_path, "times"))), rows(tmp_path / "run")
    assert times[2] - times[1] >= 1.5
    assert (table[2]["x"], table[2]["status"]) == (table[1]["x"], "ok")


def test_ctrl_c_without_a_directory_keeps_the_results(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    seen = []

    def fun(x):
        seen.append(x)
        if len(seen) == 6:
            raise KeyboardInterrupt
        return x @ x

    with pytest.raises(KeyboardInterrupt) as caught:
        designopt.minimize(fun, [(-1, 2)] * 2, budget=8)
    run = caught.value.run
    assert len(run.evaluations) == 5 and repr(str(run.directory)) in caught.value.__notes__[0]
    assert designopt.minimize(fun, [(-1, 2)] * 2, budget=8, directory=run.directory).nfev == 8
    assert len(seen) == 9


@pytest.mark.parametrize(
    ("ours", "solver"), [({"OMP_NUM_THREADS": "3"}, ""), ({}, 'environment.OMP_NUM_THREADS = "3"')]
)
def test_all_libraries_follow_openmps_thread_count(ours, solver, tmp_path):
    case = scripted_case(tmp_path, "reply(cost=int(os.environ['OPENBLAS_NUM_THREADS']))", solver)
    environment = {name: value for name, value in os.environ.items() if name not in THREAD_VARIABLES} | ours
    assert json.loads(cli("evaluate", case, env=environment).stdout) == {"cost": 3}


@posix_only
def test_the_foundations_openfoam_is_refused_before_any_call(tmp_path, monkeypatch):
    for name in ("checkMesh", "blockMesh", "simpleFoam", "foamRun"):
        (tmp_path / name).touch(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("WM_PROJECT_DIR", str(tmp_path))
    with pytest.raises(designopt.InputError, match="Foundation"):
        open_case("bend", solver="openfoam")
