"""Calls on a Dask cluster. Its workers must see the run directory and the solver at the same paths."""

import multiprocessing
from contextlib import closing, suppress
from typing import Any
from uuid import uuid4

from joblib import cpu_count

from designopt.errors import InputError
from designopt.evaluation.folders import WORK, read_receipt
from designopt.evaluation.settings import Cluster
from designopt.evaluation.workers.evaluator import Evaluator
from designopt.evaluation.workers.executors import Concurrent
from designopt.evaluation.workers.worker import Worker
from designopt.problem.records import LOST_WORKER, Evaluation, Trial
from designopt.text.keys import Table

INSTALL = 'clusters need an extra: in the source folder, pip install ".[cluster]"'


class DaskCluster(Concurrent):
    def __init__(self, evaluator: Evaluator, settings: Cluster, workers: int, timeout: float | None) -> None:
        super().__init__()
        try:
            from distributed import Client
        except ImportError:
            raise InputError(f"[cluster]: {INSTALL}") from None
        self._evaluator, self._timeout = evaluator, timeout
        self._trials: dict[str, Trial] = {}
        self._salvaged: list[Evaluation] = []
        self._jobs = job_queue(settings) if settings.queue else None
        self._jobs_to_submit = workers
        try:
            self._client = Client(self._jobs or settings.address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"[cluster] address: no Dask scheduler answers at {settings.address}: {error}") from None

    def submit(self, trial: Trial) -> None:
        if self._jobs:  # also replaces jobs that met their wall limit
            self._jobs.scale(jobs=self._jobs_to_submit)
        key = f"designopt-{trial.number}-{uuid4().hex}"
        self._trials[key] = trial
        self._track(self._client.submit(_solve, self._evaluator, self._timeout, trial, key, key=key, pure=False))

    def _result(self, future: Any) -> Evaluation:
        from distributed import KilledWorker

        trial = self._trials.pop(future.key)
        try:
            return super()._result(future)
        except KilledWorker:
            return _lost(trial)

    def close(self) -> None:
        for future in self._running:
            with suppress(Exception):
                if future.status == "finished" and (evaluation := future.result(timeout=5)).ok:
                    self._salvaged.append(evaluation)
        with suppress(Exception):
            self._client.cancel(list(self._running))
        self._client.close()
        if self._jobs:
            self._jobs.close()

    def salvage(self) -> list[Evaluation]:
        return self._salvaged


def job_queue(settings: Cluster) -> Any:
    """One job is one worker, which runs one call at a time on all the job's cores."""
    try:
        from dask_jobqueue import PBSCluster, SLURMCluster
    except ImportError:
        raise InputError(f"[cluster]: {INSTALL}") from None
    options: Table = {"cores": 1, "memory": "2GB", "processes": 1} | settings.options
    options["worker_extra_args"] = [*options.get("worker_extra_args", []), "--nthreads", "1"]
    options["scheduler_options"] = {"dashboard_address": None} | options.get("scheduler_options", {})
    try:
        return (SLURMCluster if settings.queue == "slurm" else PBSCluster)(**options)
    except (TypeError, ValueError) as error:
        raise InputError(f"[cluster] options: {error}") from None


def _lost(trial: Trial) -> Evaluation:
    return Evaluation(trial.number, trial.variables, {}, LOST_WORKER, "the cluster worker died during the solve")


def _solve(evaluator: Evaluator, timeout: float | None, trial: Trial, key: str) -> Evaluation:
    """Runs on a Dask worker."""
    from distributed import get_worker

    host = get_worker()
    assert evaluator.directory is not None
    if not evaluator.directory.is_dir():
        raise InputError(f"[cluster]: the worker {host.address} cannot see the run directory {evaluator.directory}")
    # Dask runs a dead worker's task again, unasked. That would be a call outside the budget.
    claim = evaluator.directory / WORK / f".{key}"
    claim.parent.mkdir(exist_ok=True)
    try:
        claim.touch(exist_ok=False)
    except FileExistsError:
        return read_receipt(evaluator.directory, trial) or _lost(trial)

    def is_cancelled() -> bool:
        task = host.state.tasks.get(key)
        return task is None or task.state == "cancelled"

    # Dask's workers are daemons, which may have no children lest those be orphaned. Ours follow their parent.
    multiprocessing.current_process()._config["daemon"] = False  # type: ignore[attr-defined]
    threads = max(1, cpu_count() // host.state.nthreads)
    with closing(Worker(evaluator, timeout, threads, outlives_parent=False)) as worker:
        return worker.solve(trial, is_cancelled)
