"""Calls on a Dask cluster. Its workers must see the run directory and the solver at the same paths."""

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
from designopt.evaluation.folders import WORK, read_receipt
from designopt.evaluation.settings import ClusterSettings
from designopt.evaluation.workers.evaluator import Evaluator
from designopt.evaluation.workers.executors import Concurrent
from designopt.evaluation.workers.jobs import INSTALL, Jobs, QueueError, job_name
from designopt.evaluation.workers.worker import Worker
from designopt.plugins import Say  # type: ignore[attr-defined]
from designopt.problem.records import Evaluation, Trial

TEND_SECONDS = 1.0
MOST_LOST = 3  # calls, before any has had a result: they outlast their jobs, or take too much memory


class DaskCluster(Concurrent):
    def __init__(
        self, evaluator: Evaluator, settings: ClusterSettings, workers: int, timeout: float | None, say: Say
    ) -> None:
        super().__init__()
        try:
            from distributed import Client
        except ImportError:
            raise InputError(f"[cluster]: {INSTALL}") from None
        self._evaluator, self._timeout, self._say, self._workers = evaluator, timeout, say, workers
        self._trials: dict[str, Trial] = {}
        self._salvaged: list[Evaluation] = []
        self._jobs = Jobs(settings, workers, say) if settings.queue else None
        self._tended, self._longest, self._lost, self._had_workers = -inf, 0.0, 0, True
        try:
            self._client = Client(
                self._jobs.cluster if self._jobs else settings.address, timeout=10, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise InputError(f"[cluster] address: no Dask scheduler answers at {settings.address}: {error}") from None

    def submit(self, trial: Trial) -> None:
        if self._jobs and (spent := self._jobs.retire(self._busy(), self._longest)):
            self._client.retire_workers(names=spent)
        key = f"designopt-{trial.number}-{uuid4().hex}"
        self._trials[key] = trial
        with self._scheduler():
            self._track(self._client.submit(_solve, self._evaluator, self._timeout, trial, key, key=key, pure=False))

    def poll(self) -> Iterator[Evaluation]:
        yield from super().poll()
        if self._jobs and not self._longest and self._lost >= MOST_LOST * self._workers:
            minutes = self._jobs.wall_seconds / 60
            raise QueueError(f"no call has outlived its job. Raise walltime ({minutes:g} min) or memory in [cluster]")
        if monotonic() - self._tended > TEND_SECONDS:
            self._tend()
            self._tended = monotonic()

    def _tend(self) -> None:
        if self._jobs:
            self._jobs.tend()
            return
        with self._scheduler():
            has_workers = bool(self._client.nthreads())
        if self._had_workers and not has_workers:
            self._say("The Dask scheduler has no workers. The run waits for one to join.")
        self._had_workers = has_workers

    def _busy(self) -> dict[str, bool]:
        busy: dict[str, bool] = self._client.run_on_scheduler(_busy_workers)
        return busy

    @contextmanager
    def _scheduler(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, ConnectionError | CancelledError):
                raise
            raise QueueError(f"the Dask scheduler has gone: {error}") from None

    def _result(self, future: Any) -> Evaluation:
        from distributed import KilledWorker

        trial = self._trials.pop(future.key)
        try:
            with self._scheduler():
                evaluation = super()._result(future)
        except KilledWorker:
            evaluation = _lost(trial)
        self._lost += evaluation.kind is FailureKind.LOST_WORKER
        self._longest = max(self._longest, evaluation.seconds)
        return evaluation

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


def _busy_workers(dask_scheduler: Any) -> dict[str, bool]:
    return {job_name(worker): bool(worker.processing) for worker in dask_scheduler.workers.values()}


def _lost(trial: Trial) -> Evaluation:
    error = SolverError("lost worker", "the cluster worker died during the solve", FailureKind.LOST_WORKER)
    return Evaluation(trial.number, trial.variables).failed_with(error)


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
