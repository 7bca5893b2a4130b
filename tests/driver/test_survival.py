import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest
from support import case_of_steps, cli, is_running, logged, posix_only, rows, scripted_case, start, summary, wait_until

pytestmark = [pytest.mark.long, posix_only]

STUBBORN_FAMILY = """
if number == 3 and not (home / "pids").exists():
    deaf = "import os, signal, time; signal.signal(15, signal.SIG_IGN); os.fork() and os._exit(0); os.setsid()"
    deaf += f"; print(os.getpid(), file=open({str(home / 'pids')!r}, 'a'), flush=True); time.sleep(200)"
    subprocess.run([sys.executable, "-c", deaf])
    log("pids", subprocess.Popen(["sleep", "200"], env={}, start_new_session=True).pid)
    log("pids", os.getpid())
    time.sleep(200)
reply(cost=cost)"""


def history(directory):
    return [(row["x"], row["y"], row["cost"]) for row in rows(directory)]


def test_a_time_out_ends_daemons_and_orphans_and_nothing_else(tmp_path):
    bystander = subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE)
    cli(
        "run",
        scripted_case(tmp_path, STUBBORN_FAMILY, "timeout = 3", "workers = 2", budget=6),
        "--out",
        tmp_path / "run",
    )
    assert [row["cause"] for row in rows(tmp_path / "run")] == ["", "", "time-out", "", "", ""]
    assert [is_running(pid) for pid in logged(tmp_path, "pids")] == [False] * 3
    assert bystander.poll() is None
    bystander.communicate(b"\n")


@pytest.mark.parametrize("kind", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_no_solver_outlives_a_stopped_run_and_its_call_is_made_again(kind, tmp_path):
    words = ["run", scripted_case(tmp_path, STUBBORN_FAMILY, budget=6), "--out", tmp_path / "run"]
    driver = start(*words)
    wait_until(lambda: len(logged(tmp_path, "pids")) == 3)
    assert "Running as process" in cli("status", tmp_path / "run").stdout
    assert "in use" in cli(*words, code=2).stderr
    driver.send_signal(signal.Signals[kind])
    driver.wait()
    if kind != "SIGKILL":
        assert driver.returncode == 130
        assert "designopt run" in driver.stderr.read()
        assert not any(map(is_running, logged(tmp_path, "pids")))
    cli(*words)
    assert not any(map(is_running, logged(tmp_path, "pids")))
    assert (summary(tmp_path / "run")["evaluations"], summary(tmp_path / "run")["failed"]) == (6, 0)


def test_a_signal_to_every_process_of_the_job_records_no_false_failure(tmp_path):
    driver = start("run", scripted_case(tmp_path, STUBBORN_FAMILY), "--out", tmp_path / "run")
    wait_until(lambda: len(logged(tmp_path, "pids")) == 3)
    for process in [*psutil.Process(driver.pid).children(recursive=True)[::-1], driver]:
        process.terminate()
    assert driver.wait() == 130
    assert summary(tmp_path / "run")["failed"] == 0


def test_a_result_finished_after_the_driver_was_killed_is_taken_in(tmp_path):
    body = "log('begun', number)\nwhile number == 2 and not (home / 'go').exists(): time.sleep(0.01)\nreply(cost=cost)"
    words = ["run", scripted_case(tmp_path, body, budget=3), "--out", tmp_path / "run"]
    driver = start(*words)
    wait_until(lambda: len(logged(tmp_path, "begun")) == 2)
    driver.kill()
    driver.wait()
    (tmp_path / "go").touch()
    assert "Took in 1" in cli(*words).stderr
    assert logged(tmp_path, "begun") == ["1", "2", "3"]


@pytest.mark.parametrize("engine", ["auto", "pso"])
def test_kills_at_random_moments_lose_and_repeat_nothing(engine, tmp_path):
    body, search = (
        "time.sleep(0.05); reply(cost=cost + abs(x * y)); log('done', number)",
        f'engine = "{engine}"\nworkers = 2\nbatch = 3',
    )
    whole, cut = (scripted_case(tmp_path / name, body, search=search, budget=30) for name in ("whole", "cut"))
    cli("run", whole, "--out", whole.parent / "run")
    rng = np.random.default_rng(len(engine))
    for calls in np.sort(rng.choice(np.arange(3, 26), 4, replace=False)):
        driver = start("run", cut, "--out", cut.parent / "run")
        wait_until(lambda calls=calls: len(logged(cut.parent, "done")) >= calls)
        time.sleep(rng.uniform(0, 0.1))
        driver.kill()
        driver.wait()
    cli("run", cut, "--out", cut.parent / "run")
    assert history(cut.parent / "run") == history(whole.parent / "run")
    assert sorted(map(int, logged(cut.parent, "done"))) == list(range(1, 31))


def test_a_broken_solver_stops_the_run_and_once_mended_the_run_goes_on(tmp_path):
    case = scripted_case(tmp_path, "sys.exit('no licence')", budget=200)
    done = cli("run", case, "--out", tmp_path / "run", code=1)
    assert "no licence" in done.stderr
    assert str(tmp_path / "run/work/000015") in done.stderr
    cli("run", scripted_case(tmp_path, solver="ignore_exit_code = true", budget=30), "--out", tmp_path / "run")
    assert summary(tmp_path / "run")["best"][0]["outputs"]["cost"] == pytest.approx(2, abs=1e-4)


def test_a_misspelt_output_costs_one_call(tmp_path):
    done = cli("run", scripted_case(tmp_path, "reply(Cost=cost)"), "--out", tmp_path / "run", code=1)
    assert 'Did you mean "Cost"' in done.stderr
    assert len(rows(tmp_path / "run")) == 1


def test_a_retry_is_a_call_of_its_own(tmp_path):
    cli(
        "run",
        scripted_case(tmp_path, "number == 2 or reply(cost=cost)", "retries = 1", budget=4),
        "--out",
        tmp_path / "run",
    )
    _, failed, again, _ = history(tmp_path / "run")
    assert failed == (*again[:2], "")
    assert again[2]


def test_changed_limits_keep_the_results_and_changed_physics_is_refused(tmp_path):
    words = [
        "run",
        scripted_case(tmp_path, "log('calls', 1); reply(cost=cost, load=x)", budget=8),
        "--out",
        tmp_path / "run",
    ]
    cli(*words)
    cli(*words, "--set", "constraints.load.max=0", "--set", "solver.timeout=99", "--budget", 16)
    assert len(logged(tmp_path, "calls")) == 16
    assert summary(tmp_path / "run")["best"][0]["outputs"] == pytest.approx({"cost": 3, "load": 0}, abs=0.01)
    assert "environment: was the default" in cli(*words, "--set", "solver.environment.MESH='fine'", code=2).stderr


@pytest.mark.parametrize("keep", ["all", "failed-and-best", "none"])
def test_work_folders_are_kept_as_chosen(keep, tmp_path):
    cli(
        "run",
        scripted_case(tmp_path, "number == 2 or reply(cost=cost)", f'keep = "{keep}"', budget=8),
        "--out",
        tmp_path / "run",
    )
    expected = {"all": range(1, 9), "failed-and-best": [2, summary(tmp_path / "run")["best"][0]["call"]], "none": []}[
        keep
    ]
    assert {int(path.name) for path in (tmp_path / "run/work").iterdir()} >= set(expected)
    assert len(list((tmp_path / "run/work").iterdir())) == len(expected)


@pytest.mark.parametrize("engine", ["auto", "cma", "pso", "maea"])
def test_asynchronous_calls_do_not_wait_for_a_slow_one(engine, tmp_path):
    body = (
        "while number == 6 and len((home / 'done').read_text().split()) < 59: time.sleep(0.02)\n"
        "reply(cost=cost); log('done', number)"
    )
    case = scripted_case(
        tmp_path, body, "timeout = 60", f'engine = "{engine}"\nworkers = 2\nasynchronous = true', budget=60
    )
    cli("run", case, "--out", tmp_path / "run")
    assert logged(tmp_path, "done")[-1] == "6"
    assert summary(tmp_path / "run")["best"][0]["outputs"]["cost"] < 2.001


def test_kills_at_random_moments_of_a_run_with_steps_lose_and_repeat_nothing(tmp_path):
    steps = {
        "mesh": ("log('pids', os.getpid()); time.sleep(0.1); reply(room=x + y)", "inputs = ['x', 'y']"),
        "solve": ("log('pids', os.getpid()); time.sleep(0.1); reply(cost=cost * given['load'])", "requires = 'room'"),
    }
    tables = "workers = 2\n[constraints]\nroom = { min = 1 }\n[points.light]\n[points.heavy]\nload = 2"
    whole, cut = (case_of_steps(tmp_path / name, steps, tables, "load = 1.0", 24) for name in ("whole", "cut"))
    cli("run", whole, "--out", whole.parent / "run")
    words, rng, family = ["run", cut, "--out", cut.parent / "run"], np.random.default_rng(0), []
    for calls in (2, 7, 12, 17):
        driver = start(*words)
        wait_until(lambda calls=calls: len(logged(cut.parent, "mesh.log")) >= calls)
        time.sleep(rng.uniform(0, 0.4))
        family += [child.pid for child in psutil.Process(driver.pid).children(recursive=True)]
        driver.kill()
        driver.wait()
        wait_until(lambda family=family: not any(map(is_running, family + logged(cut.parent, "pids"))), 30)
    cli(*words)
    assert history(cut.parent / "run") == history(whole.parent / "run")
    for log in ("mesh.log", "solve.log"):
        assert sorted(logged(cut.parent, log)) == sorted(logged(whole.parent, log))
