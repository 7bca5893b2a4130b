"""A process that solves one call at a time, so that a crash or a time-out costs that call alone."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from math import inf
from time import monotonic
from typing import TypeVar
from uuid import uuid4

from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor, process_executor

from designopt.errors import FailureKind, InputError, SolverError
from designopt.evaluation.folders import explain_death
from designopt.evaluation.workers.evaluator import Evaluator
from designopt.problem.records import Evaluation, Trial
from designopt.system.isolation import isolate_process, wait_for_exit
from designopt.system.processes import TAG_VARIABLE, current_process, kill_tagged, tag_prefix
from designopt.system.threads import worker_threads

T = TypeVar("T")
POLL_SECONDS = 0.1


class Cancelled(Exception):
    """The run is stopping."""


class Worker:
    """The parent's handle on one worker process, which is started when needed and again after a crash or a time-out.

    If the parent is killed, a worker that `outlives_parent` may finish its current call within the time-out. `tag`
    identifies the worker and all the processes that it starts.
    """

    def __init__(self, evaluator: Evaluator, timeout: float | None, threads: int, outlives_parent: bool = True) -> None:
        self._evaluator = evaluator
        self._timeout = timeout
        self._orphan_timeout = timeout if outlives_parent else 0
        self.tag = f"{tag_prefix(current_process())}{uuid4().hex}/"
        self._environment = worker_threads(threads)
        self._pool: ProcessPoolExecutor | None = None

    def solve(self, trial: Trial, is_cancelled: Callable[[], bool]) -> Evaluation:
        """Return the trial's evaluation. Raise Cancelled as soon as `is_cancelled` returns true."""
        pool = self._pool or self._start(is_cancelled)
        folder, started = self._evaluator.make_folder(trial), monotonic()
        try:
            future = pool.submit(_solve, trial, folder)
            evaluation: Evaluation = _await(future, is_cancelled, self._timeout or inf)
            if evaluation.kind in (FailureKind.TIMEOUT, FailureKind.ABORTED):
                self.close()  # a Python function may rely on a program that the watchdog has ended
            return evaluation
        except _TimedOut:
            error = SolverError("time-out", f"no result after {self._timeout:g} s", FailureKind.TIMEOUT)
        except BrokenProcessPool:
            error = SolverError("crash", "the process that ran the solver died", FailureKind.CRASH)
        self.close()
        seconds, directory = monotonic() - started, self._evaluator.directory
        error = explain_death(directory / folder, error) if directory else error
        return Evaluation(trial.number, trial.variables, seconds=seconds, folder=folder).failed_with(error)

    def _start(self, is_cancelled: Callable[[], bool]) -> ProcessPoolExecutor:
        """Start the process and warm up the solver, so that imports do not count against a time-out.

        Return its pool.
        """
        pool = self._pool = ProcessPoolExecutor(max_workers=1, env=self._environment | {TAG_VARIABLE: self.tag})
        try:
            _await(pool.submit(_initialise, self._evaluator, os.getpid(), self._orphan_timeout), is_cancelled, inf)
        except Cancelled:
            raise
        except Exception as error:
            cause = str(error.__cause__ or error).strip(" \n\"'").splitlines()[-1]
            raise InputError(f"the solver cannot be sent to a worker process: {cause}") from None
        return pool

    def close(self) -> None:
        """Kill the process, and the programs that it started."""
        if self._pool:
            kill_tagged(self.tag)
            self.release()

    def release(self) -> None:
        """Free the resources of a process that has been killed."""
        if self._pool:
            pool, self._pool = self._pool, None
            pool.shutdown(wait=True)


class _TimedOut(Exception):
    """A call has run for longer than its time-out."""


def _await(future: Future[T], is_cancelled: Callable[[], bool], seconds: float) -> T:
    """Return the future's result. Raise Cancelled if the run is stopping, and _TimedOut after `seconds`."""
    deadline = monotonic() + seconds
    while not wait([future], timeout=max(0, min(POLL_SECONDS, deadline - monotonic()))).done:
        if is_cancelled():
            raise Cancelled
        if monotonic() >= deadline:
            raise _TimedOut
    return future.result()


# The rest runs in the worker process.

_evaluator: Evaluator
_busy = threading.Lock()


def _initialise(evaluator: Evaluator, parent: int, orphan_timeout: float | None) -> None:
    """Keep the evaluator for the coming calls, and start a thread that watches the parent."""
    global _evaluator
    _evaluator = evaluator
    isolate_process()
    # Once a worker has grown by 300 MB, loky would put a blank one in its place. A large mesh or model is no leak.
    process_executor._MAX_MEMORY_LEAK_SIZE = inf
    threading.Thread(target=_exit_after_parent, args=(parent, orphan_timeout), daemon=True).start()
    evaluator.solver.warm_up()


def _solve(trial: Trial, folder: str) -> Evaluation:
    with _busy:
        return _evaluator(trial, folder)


def _exit_after_parent(parent: int, orphan_timeout: float | None) -> None:
    """Wait for the parent to die. Then exit, when the current call has finished or has had `orphan_timeout`."""
    wait_for_exit(parent)
    _busy.acquire(timeout=-1 if orphan_timeout is None else min(orphan_timeout, threading.TIMEOUT_MAX))
    kill_tagged(os.environ[TAG_VARIABLE])
    os._exit(1)
