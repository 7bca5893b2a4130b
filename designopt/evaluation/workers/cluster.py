"""Calls on a Dask cluster. Its workers must see the run directory and the solver at the same paths."""

import logging
import multiprocessing
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import closing, contextmanager, suppress
from math import inf
from time import monotonic
from typing import Any
from uuid import uuid4

from joblib import cpu_count

from designopt.errors import FailureKind, InputError, SolverError
from designopt.evaluation.folders import read_receipt
from designopt.evaluation.settings import ClusterSettings
from designopt.evaluation.workers.evaluator import Evaluator
from designopt.evaluation.workers.executors import FutureExecutor
from designopt.evaluation.workers.jobs import MISSING_EXTRA, JobPool, QueueError, job_name
from designopt.evaluation.workers.worker import Worker
from designopt.problem.records import Evaluation, Trial
from designopt.system.layout import WORK

logger = logging.getLogger(__name__)

CHECK_SECONDS = 1.0  # between checks of the workers
MAX_LOST = 3  # calls for each worker, before any has finished. Then calls outlast their jobs, or exhaust their memory


class DaskCluster(FutureExecutor):
    """Runs each call as a Dask task, on a scheduler that the user started or on jobs of a batch queue."""

    def __init__(self, evaluator: Evaluator, settings: ClusterSettings, workers: int, timeout: float | None) -> None:
        super().__init__()
        try:
            from distributed import Client
        except ImportError:
            raise InputError(MISSING_EXTRA) from None
        self._evaluator, self._timeout, self._workers = evaluator, timeout, workers
        self._trials: dict[str, Trial] = {}
        self._uncollected: list[Evaluation] = []
        self._jobs = JobPool(settings, workers) if settings.queue else None
        self._checked_at, self._longest_call, self._n_lost, self._had_workers = -inf, 0.0, 0, True
        scheduler = self._jobs.cluster if self._jobs else settings.address
        try:
            self._client = Client(scheduler, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"[cluster] address: no Dask scheduler answers at {settings.address}: {error}") from None

    def submit(self, trial: Trial) -> None:
        """Send a call to the scheduler, after retiring the jobs that are too near their wall limit to finish it."""
        if self._jobs and (
            expiring := self._jobs.retire(self._client.run_on_scheduler(_busy_workers), self._longest_call)
        ):
            self._client.retire_workers(names=expiring)
        key = f"designopt-{trial.number}-{uuid4().hex}"
        self._trials[key] = trial
        with self._scheduler_errors():
            self._track(self._client.submit(_solve, self._evaluator, self._timeout, trial, key, key=key, pure=False))

    def poll(self) -> Iterator[Evaluation]:
        """Yield the results that are ready, and keep the workers alive. Raise QueueError if every call is lost."""
        yield from super().poll()
        if self._jobs and not self._longest_call and self._n_lost >= MAX_LOST * self._workers:
            minutes = self._jobs.wall_seconds / 60
            raise QueueError(f"no call has outlived its job. Raise walltime ({minutes:g} min) or memory in [cluster]")
        if monotonic() - self._checked_at > CHECK_SECONDS:
            self._check_workers()
            self._checked_at = monotonic()

    def _check_workers(self) -> None:
        """Maintain the queue's jobs, or warn when the user's own scheduler has lost its last worker."""
        if self._jobs:
            self._jobs.maintain()
            return
        with self._scheduler_errors():
            has_workers = bool(self._client.nthreads())
        if self._had_workers and not has_workers:
            logger.warning("The Dask scheduler has no workers. The run waits for one to join.")
        self._had_workers = has_workers

    @contextmanager
    def _scheduler_errors(self) -> Iterator[None]:
        """Turn the errors of a lost connection inside the block into a QueueError."""
        try:
            yield
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, ConnectionError | CancelledError):
                raise
            raise QueueError(f"the Dask scheduler has gone: {error}") from None

    def _result(self, future: Any) -> Evaluation:
        """Return a finished task's evaluation, which is a failure if its worker died."""
        from distributed import KilledWorker

        trial = self._trials.pop(future.key)
        try:
            with self._scheduler_errors():
                evaluation = super()._result(future)
        except KilledWorker:
            evaluation = _lost(trial)
        self._n_lost += evaluation.kind is FailureKind.LOST_WORKER
        self._longest_call = max(self._longest_call, evaluation.seconds)
        return evaluation

    def close(self) -> None:
        """Keep the results that have finished, cancel the other calls, and release the cluster."""
        for future in self._running:
            with suppress(Exception):
                if future.status == "finished" and not (evaluation := future.result(timeout=5)).has_failed:
                    self._uncollected.append(evaluation)
        with suppress(Exception):
            self._client.cancel(list(self._running))
        self._client.close()
        if self._jobs:
            self._jobs.close()

    def uncollected(self) -> list[Evaluation]:
        return self._uncollected


def _busy_workers(dask_scheduler: Any) -> dict[str, bool]:
    """Return whether each job's worker is running a task. This runs on the scheduler."""
    return {job_name(worker): bool(worker.processing) for worker in dask_scheduler.workers.values()}


def _lost(trial: Trial) -> Evaluation:
    """Return the failure of a call whose worker died."""
    error = SolverError("lost worker", "the cluster worker died during the solve", FailureKind.LOST_WORKER)
    return Evaluation(trial.number, trial.variables).failed_with(error)


def _solve(evaluator: Evaluator, timeout: float | None, trial: Trial, key: str) -> Evaluation:
    """Return a trial's evaluation. This runs on a Dask worker, and `key` is its task's key."""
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

    # Dask's workers are daemons, which may have no children, as those could be orphaned. Ours exit with their parent.
    multiprocessing.current_process()._config["daemon"] = False  # type: ignore[attr-defined]
    threads = max(1, cpu_count() // host.state.nthreads)
    with closing(Worker(evaluator, timeout, threads, outlives_parent=False)) as worker:
        return worker.solve(trial, is_cancelled)
