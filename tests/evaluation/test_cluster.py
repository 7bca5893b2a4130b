"""On a real Dask cluster of several local processes."""

import os
import signal
from contextlib import closing

import psutil
import pytest
from support import (
    case_of_steps,
    cli,
    is_running,
    logged,
    needs,
    posix_only,
    rows,
    scripted_case,
    start,
    summary,
    wait_until,
)

from designopt.evaluation.settings import ClusterSettings

pytestmark = [needs(module="dask_jobqueue"), posix_only, pytest.mark.long]
HANGS_ONCE = (
    "log('calls', number)\nif number == 3 and not (home / 'pid').exists():\n"
    "    log('pid', os.getpid()); time.sleep(200)\nreply(cost=cost)"
)


@pytest.fixture
def cluster():
    from distributed import LocalCluster

    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as local:
        yield local


def case_on(cluster, folder, solver=""):
    return scripted_case(
        folder, HANGS_ONCE, solver, "workers = 2", f'[cluster]\naddress = "{cluster.scheduler_address}"', budget=8
    )


def test_a_worker_killed_in_a_solve_costs_one_counted_call(cluster, tmp_path):
    driver = start("run", case_on(cluster, tmp_path), "--out", tmp_path / "run")
    wait_until(lambda: logged(tmp_path, "pid"))
    solver = psutil.Process(int(logged(tmp_path, "pid")[0]))
    [worker] = {parent.pid for parent in solver.parents()} & {nanny.pid for nanny in cluster.workers.values()}
    os.kill(worker, signal.SIGKILL)
    assert driver.wait(120) == 0, driver.stderr.read()
    table = rows(tmp_path / "run")
    assert [row["cause"] for row in table] == ["", "", "lost worker", "", "", "", "", ""]
    assert table[4]["x"] == table[2]["x"]  # its design is tried again
    assert len(logged(tmp_path, "calls")) == 8
    assert not is_running(solver.pid)


def test_a_time_out_holds_on_a_cluster(cluster, tmp_path):
    cli("run", case_on(cluster, tmp_path, "timeout = 3"), "--out", tmp_path / "run")
    assert summary(tmp_path / "run")["failed"] == 1
    assert not is_running(logged(tmp_path, "pid")[0])


def test_steps_are_shared_skipped_and_aborted_on_a_cluster(cluster, tmp_path):
    solve = "if number == 3: log('pid', os.getpid()); print('DIVERGED', flush=True); time.sleep(200)\nreply(cost=cost)"
    steps = {
        "mesh": ("reply(room=abs(number - 2))", "inputs = ['x', 'y']"),
        "solve": (solve, "requires = 'room'\nabort_on = 'DIVERGED'"),
    }
    tables = f'workers = 2\n[cluster]\naddress = "{cluster.scheduler_address}"\n[constraints]\nroom = {{ min = 0.5 }}'
    case = case_of_steps(tmp_path, steps, f"{tables}\n[points.a]\n[points.b]\nload = 2", "load = 1.0", budget=4)
    cli("run", case, "--out", tmp_path / "run")
    assert [row["status"] for row in rows(tmp_path / "run")] == ["ok", "infeasible", "failed", "ok"]
    assert sorted(logged(tmp_path, "mesh.log")) == list("1234")
    assert sorted(logged(tmp_path, "solve.log")) == list("11344")
    assert not is_running(logged(tmp_path, "pid")[0])


def test_stopping_the_run_ends_the_solver_on_its_worker(cluster, tmp_path):
    driver = start("run", case_on(cluster, tmp_path), "--out", tmp_path / "run")
    wait_until(lambda: logged(tmp_path, "pid"))
    driver.terminate()
    assert driver.wait() == 130
    wait_until(lambda: not is_running(logged(tmp_path, "pid")[0]), 20)


@pytest.mark.parametrize(("queue", "directive"), [("slurm", "#SBATCH -p long"), ("pbs", "#PBS -q long")])
def test_a_queue_gets_one_call_to_a_job(queue, directive):
    from designopt.evaluation.workers.jobs import job_queue

    options = {"queue": "long", "cores": 16, "scheduler_options": {"host": "127.0.0.1"}}
    with job_queue(ClusterSettings(queue=queue, options=options)) as jobs:
        script = jobs.job_script()
    assert directive in script
    assert script.rpartition("--nthreads")[2].split()[0] == "1"


def on_slurm(folder, body="reply(cost=cost)", options="", code=0, **programs):
    """Stand-ins for Slurm's programs run each job as a process here."""
    starts = 'cp "$1" job.$$; setsid sh job.$$ > slurm-$$.out 2>&1 < /dev/null & echo $! > pid.$$; echo job $$'
    for name, script in (
        {"sbatch": starts, "scancel": "kill -- -$(cat pid.$1)", "squeue": "echo RUNNING"} | programs
    ).items():
        (folder / name).write_text(f"#!/bin/bash\n{script}\n")
        (folder / name).chmod(0o755)
    cluster = f'[cluster]\nqueue = "slurm"\noptions = {{ {options} scheduler_options = {{ host = "127.0.0.1" }} }}'
    case, path = scripted_case(folder, body, more=cluster, budget=3), f"{folder}{os.pathsep}{os.environ['PATH']}"
    return cli("run", case, "--out", folder / "run", code=code, cwd=folder, env=os.environ | {"PATH": path})


def test_a_job_that_is_ended_is_replaced(tmp_path):
    body = "if number == 1: os.killpg(int(next(home.glob('pid.*')).read_text()), 15); time.sleep(60)\nreply(cost=cost)"
    assert "is replaced" in on_slurm(tmp_path, body).stderr
    assert [row["cause"] for row in rows(tmp_path / "run")] == ["lost worker", "", ""]


def test_a_job_that_comes_and_goes_between_two_polls_is_replaced(tmp_path, monkeypatch, caplog):
    from distributed import Worker

    from designopt.evaluation.workers import jobs

    async def visit(address):
        async with Worker(address, name="designopt-1", host="127.0.0.1", dashboard=False):
            pass

    numbers = iter("789")
    caplog.set_level("INFO")
    monkeypatch.setattr(jobs, "_run", lambda words: (True, next(numbers) if words[0] == "sbatch" else "RUNNING"))
    monkeypatch.chdir(tmp_path)
    settings = ClusterSettings(queue="slurm", options={"scheduler_options": {"host": "127.0.0.1"}})
    with closing(jobs.JobPool(settings, 1)) as queue:
        queue.maintain()
        queue.cluster.sync(visit, queue.cluster.scheduler_address)
        wait_until(lambda: not queue.cluster.scheduler.workers)
        wait_until(lambda: queue.maintain() or "Job 8 is in the queue." in caplog.messages, 5)
    assert "Job 7 has started." in caplog.messages


def test_a_job_is_given_no_call_that_would_meet_its_wall_limit(tmp_path):
    done = on_slurm(tmp_path, "time.sleep(2 * (number == 1)); reply(cost=cost)", 'walltime = "00:00:03",')
    assert "near its wall limit" in done.stderr
    assert summary(tmp_path / "run")["failed"] == 0


@pytest.mark.parametrize(
    ("programs", "words"),
    [
        ({"sbatch": "echo 'invalid partition specified' >&2; exit 1"}, "refused the job: invalid partition"),
        ({"sbatch": "echo 7", "squeue": "echo PENDING PartitionTimeLimit"}, "never start job 7: PENDING Partition"),
        ({"sbatch": "echo 'no python here' > slurm-7.out; echo 7", "squeue": ""}, "ends:\nno python here"),
    ],
)
def test_a_queue_that_will_run_nothing_ends_the_run_with_its_message(programs, words, tmp_path):
    assert words in on_slurm(tmp_path, code=1, **programs).stderr.rpartition("error: ")[2]


def test_a_scheduler_that_goes_ends_the_run(cluster, tmp_path):
    driver = start("run", case_on(cluster, tmp_path), "--out", tmp_path / "run")
    wait_until(lambda: logged(tmp_path, "pid"))
    cluster.close()
    assert driver.wait(120) == 1
    assert "scheduler has gone" in driver.stderr.read()


@pytest.mark.parametrize(
    ("line", "seconds"), [("-t 30", 1800), ("-t 1:30", 90), ("-t 2:00:00", 7200), ("-t 1-12", 129_600)]
)
def test_slurms_ways_of_writing_a_time(line, seconds):
    from designopt.evaluation.workers.jobs import wall_seconds

    assert wall_seconds(f"#!/bin/sh\n#SBATCH {line}\n") == seconds
