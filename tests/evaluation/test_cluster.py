"""On a real Dask cluster of several local processes."""

import os
import signal

import psutil
import pytest
from support import cli, is_running, logged, needs, rows, scripted_case, start, summary, wait_until

from designopt.evaluation.settings import Cluster

pytestmark = needs(module="dask_jobqueue")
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


def test_stopping_the_run_ends_the_solver_on_its_worker(cluster, tmp_path):
    driver = start("run", case_on(cluster, tmp_path), "--out", tmp_path / "run")
    wait_until(lambda: logged(tmp_path, "pid"))
    driver.terminate()
    assert driver.wait() == 130
    wait_until(lambda: not is_running(logged(tmp_path, "pid")[0]), 20)


@pytest.mark.parametrize(("queue", "directive"), [("slurm", "#SBATCH -p long"), ("pbs", "#PBS -q long")])
def test_a_queue_gets_one_call_to_a_job(queue, directive):
    from designopt.evaluation.workers.cluster import job_queue

    options = {"queue": "long", "cores": 16, "scheduler_options": {"host": "127.0.0.1"}}
    with job_queue(Cluster(queue=queue, options=options)) as jobs:
        script = jobs.job_script()
    assert directive in script
    assert script.rpartition("--nthreads")[2].split()[0] == "1"
