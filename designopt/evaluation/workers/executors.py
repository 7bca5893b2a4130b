"""Executors, which decide where solver calls run: in this process, or in worker processes on this machine."""

import threading
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from queue import Empty, LifoQueue, SimpleQueue
from typing import Any

from joblib import cpu_count

from designopt.errors import FailureKind
from designopt.evaluation.workers.evaluator import Evaluator
from designopt.evaluation.workers.worker import Worker
from designopt.problem.records import Evaluation, Trial
from designopt.system.processes import kill_tagged

# A queue system signals every process of a job at once. A solver that dies a moment before the driver gets
# the signal has not failed, so such a death is reported only after this pause.
SIGNAL_PAUSE_SECONDS = 0.3
POLL_SECONDS = 0.5


class Executor(ABC):
    """Takes trials, and gives back their evaluations in the order in which they finish."""

    @abstractmethod
    def submit(self, trial: Trial) -> None:
        """Start or queue a call, without waiting for it."""

    @abstractmethod
    def poll(self) -> Iterator[Evaluation]:
        """Yield the results that are ready, after a short wait for the first."""

    def close(self) -> None:  # noqa: B027
        """End every running solver."""

    def uncollected(self) -> list[Evaluation]:
        """Return the successful results that had finished at `close`, but that `poll` had not yielded."""
        return []


class InProcess(Executor):
    """Solves the calls one after another in this process, when it is polled. They have no folders and no time-out."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._waiting: deque[Trial] = deque()

    def submit(self, trial: Trial) -> None:
        self._waiting.append(trial)

    def poll(self) -> Iterator[Evaluation]:
        while self._waiting:
            yield self._evaluator(self._waiting.popleft(), "")


class FutureExecutor(Executor):
    """The base of executors whose calls are futures, of `concurrent.futures` or of Dask."""

    def __init__(self) -> None:
        self._running: set[Any] = set()
        self._finished: SimpleQueue[Any] = SimpleQueue()

    def _track(self, future: Any) -> None:
        """Note a submitted future, so that `poll` yields its result."""
        self._running.add(future)
        future.add_done_callback(self._finished.put)

    def _result(self, future: Any) -> Evaluation:
        evaluation: Evaluation = future.result()
        return evaluation

    def poll(self) -> Iterator[Evaluation]:
        """Yield the results of the futures that are done, after a short wait for the first."""
        with suppress(Empty):
            future = self._finished.get(timeout=POLL_SECONDS)  # on Windows, an endless wait would ignore Ctrl-C
            while True:
                self._running.discard(future)
                yield self._result(future)
                future = self._finished.get_nowait()


class LocalWorkers(FutureExecutor):
    """Runs each call in one of `count` worker processes. A thread of this process waits for each running call."""

    def __init__(self, evaluator: Evaluator, count: int, timeout: float | None) -> None:
        super().__init__()
        self._workers = [Worker(evaluator, timeout, max(1, cpu_count() // count)) for _ in range(count)]
        self._idle: LifoQueue[Worker] = LifoQueue()
        for worker in self._workers:
            self._idle.put(worker)
        self._threads = ThreadPoolExecutor(count)
        self._stopping = threading.Event()

    def submit(self, trial: Trial) -> None:
        self._track(self._threads.submit(self._solve, trial))

    def _solve(self, trial: Trial) -> Evaluation:
        """Return the trial's evaluation from an idle worker. This runs in a thread."""
        worker = self._idle.get()
        try:
            evaluation = worker.solve(trial, self._stopping.is_set)
        finally:
            self._idle.put(worker)
        if evaluation.kind in (FailureKind.CRASH, FailureKind.TERMINATED):
            self._stopping.wait(SIGNAL_PAUSE_SECONDS)
        return evaluation

    def close(self) -> None:
        """Kill all workers, and the programs that they started."""
        self._stopping.set()
        self._threads.shutdown(cancel_futures=True)
        kill_tagged(*(worker.tag for worker in self._workers))
        for worker in self._workers:
            worker.release()

    def uncollected(self) -> list[Evaluation]:
        done: list[Future[Evaluation]] = [f for f in self._running if f.done() and not f.cancelled()]
        return [future.result() for future in done if not future.exception() and not future.result().has_failed]
