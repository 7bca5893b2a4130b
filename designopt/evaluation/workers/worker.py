"""A process that solves one call at a time, so that a crash or a time-out costs that call alone."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from math import inf
from time import monotonic
from typing import TypeVar
from uuid import uuid4

from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

from designopt.errors import FailureKind, InputError, SolverError
from designopt.evaluation.threads import worker_threads
from designopt.evaluation.workers.evaluator import Evaluator
from designopt.evaluation.workers.processes import MARK, driver_mark, end_marked, this_driver
from designopt.evaluation.workers.shelter import stand_apart, wait_for_end_of
from designopt.problem.records import Evaluation, Trial

T = TypeVar("T")
POLL_SECONDS = 0.1


class Cancelled(Exception):
    """The run is stopping."""


class Worker:
    def __init__(self, evaluator: Evaluator, timeout: float | None, threads: int, outlives_parent: bool = True) -> None:
        self._evaluator = evaluator
        self._timeout = timeout
        self._patience = timeout if outlives_parent else 0  # with the call in hand, once the driver is gone
        self.mark = f"{driver_mark(this_driver())}{uuid4().hex}/"
        self._environment = worker_threads(threads)
        self._pool: ProcessPoolExecutor | None = None

    def solve(self, trial: Trial, is_cancelled: Callable[[], bool]) -> Evaluation:
        pool = self._pool or self._start(is_cancelled)
        folder, started = self._evaluator.folder_for(trial), monotonic()
        try:
            future = pool.submit(_solve, trial, folder)
            evaluation: Evaluation = _await(future, is_cancelled, self._timeout or inf)
            return evaluation
        except _TimeIsUp:
            error = SolverError("time-out", f"no result after {self._timeout:g} s", FailureKind.TIMEOUT)
        except BrokenProcessPool:
            error = SolverError("crash", "the process that ran the solver died", FailureKind.CRASH)
        self.close()
        return Evaluation(trial.number, trial.variables, seconds=monotonic() - started, folder=folder).failed_with(
            error
        )

    def _start(self, is_cancelled: Callable[[], bool]) -> ProcessPoolExecutor:
        """Apart from the first call, so that imports do not count against its time-out."""
        pool = self._pool = ProcessPoolExecutor(max_workers=1, env=self._environment | {MARK: self.mark})
        try:
            _await(pool.submit(_install, self._evaluator, os.getpid(), self._patience), is_cancelled, inf)
        except Cancelled:
            raise
        except Exception as error:
            cause = str(error.__cause__ or error).strip(" \n\"'").splitlines()[-1]
            raise InputError(f"the solver cannot be sent to a worker process: {cause}") from None
        return pool

    def close(self) -> None:
        if self._pool:
            end_marked(self.mark)
            self.release()

    def release(self) -> None:
        """Lets go of a process that has been ended."""
        if self._pool:
            pool, self._pool = self._pool, None
            pool.shutdown(wait=True)


class _TimeIsUp(Exception):
    pass


def _await(future: Future[T], is_cancelled: Callable[[], bool], seconds: float) -> T:
    deadline = monotonic() + seconds
    while not wait([future], timeout=max(0, min(POLL_SECONDS, deadline - monotonic()))).done:
        if is_cancelled():
            raise Cancelled
        if monotonic() >= deadline:
            raise _TimeIsUp
    return future.result()


# The rest runs in the worker process.

_evaluator: Evaluator
_at_work = threading.Lock()


def _install(evaluator: Evaluator, parent: int, patience: float | None) -> None:
    global _evaluator
    _evaluator = evaluator
    stand_apart()
    threading.Thread(target=_follow, args=(parent, patience), daemon=True).start()
    evaluator.solver.warm_up()


def _solve(trial: Trial, folder: str) -> Evaluation:
    with _at_work:
        return _evaluator(trial, folder)


def _follow(parent: int, patience: float | None) -> None:
    """Leaves when the parent is killed, once the call in hand has left its receipt or has had its time."""
    wait_for_end_of(parent)
    _at_work.acquire(timeout=-1 if patience is None else min(patience, threading.TIMEOUT_MAX))
    end_marked(os.environ[MARK])
    os._exit(1)
