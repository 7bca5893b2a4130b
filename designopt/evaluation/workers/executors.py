"""Where calls run: in this process, or in workers."""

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
from designopt.evaluation.workers.processes import end_marked
from designopt.evaluation.workers.worker import Worker
from designopt.problem.records import Evaluation, Trial

# A queue system signals every process of a job at once. A solver that dies a moment before the driver
# hears of it has not failed, so such a death is reported only after this pause.
SIGNAL_PAUSE_SECONDS = 0.3
POLL_SECONDS = 0.5


class Executor(ABC):
    @abstractmethod
    def submit(self, trial: Trial) -> None: ...

    @abstractmethod
    def poll(self) -> Iterator[Evaluation]:
        """The results that are ready, after a short wait for the first."""

    def close(self) -> None:  # noqa: B027
        """Ends every running solver."""

    def salvage(self) -> list[Evaluation]:
        """After `close`, the good results that were finished but not collected."""
        return []


class InProcess(Executor):
    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._waiting: deque[Trial] = deque()

    def submit(self, trial: Trial) -> None:
        self._waiting.append(trial)

    def poll(self) -> Iterator[Evaluation]:
        while self._waiting:
            yield self._evaluator(self._waiting.popleft(), "")


class Concurrent(Executor):
    """The bookkeeping for any source of futures."""

    def __init__(self) -> None:
        self._running: set[Any] = set()
        self._finished: SimpleQueue[Any] = SimpleQueue()

    def _track(self, future: Any) -> None:
        self._running.add(future)
        future.add_done_callback(self._finished.put)

    def _result(self, future: Any) -> Evaluation:
        evaluation: Evaluation = future.result()
        return evaluation

    def poll(self) -> Iterator[Evaluation]:
        with suppress(Empty):
            future = self._finished.get(timeout=POLL_SECONDS)  # a wait without end would not hear Ctrl-C everywhere
            while True:
                self._running.discard(future)
                yield self._result(future)
                future = self._finished.get_nowait()


class LocalWorkers(Concurrent):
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
        worker = self._idle.get()
        try:
            evaluation = worker.solve(trial, self._stopping.is_set)
        finally:
            self._idle.put(worker)
        if evaluation.kind in (FailureKind.CRASH, FailureKind.TERMINATED):
            self._stopping.wait(SIGNAL_PAUSE_SECONDS)
        return evaluation

    def close(self) -> None:
        self._stopping.set()
        self._threads.shutdown(cancel_futures=True)
        end_marked(*(worker.mark for worker in self._workers))
        for worker in self._workers:
            worker.release()

    def salvage(self) -> list[Evaluation]:
        done: list[Future[Evaluation]] = [f for f in self._running if f.done() and not f.cancelled()]
        return [future.result() for future in done if not future.exception() and future.result().ok]
