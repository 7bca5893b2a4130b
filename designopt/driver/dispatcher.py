"""Passes calls to an executor: at once, unless a call is a retry that must wait, or the solver has an outage."""

import logging
from collections import deque
from collections.abc import Callable, Iterator
from math import inf
from time import monotonic, sleep

from designopt.driver.case import Case
from designopt.driver.retries import FailureMonitor
from designopt.evaluation.workers.executors import POLL_SECONDS, Executor
from designopt.problem.records import Evaluation, Key, Trial, design_key

logger = logging.getLogger(__name__)


class Dispatcher:
    """A queue in front of the executor. During an outage only one call runs at a time, and each follows a pause.

    The caller must give each collected result to `failures` before it takes the next one. Once `must_stop` returns
    true, the calls that have not begun are dropped.
    """

    def __init__(self, executor: Executor, case: Case, failures: FailureMonitor, must_stop: Callable[[], bool]) -> None:
        self._executor, self._failures, self._must_stop = executor, failures, must_stop
        self._workers, self._retry_delay = case.search.workers, case.call_settings.retry_delay or 0
        self._queue: deque[tuple[float, Trial]] = deque()  # each with the time from which it may start
        self._running = 0
        self._failed_at: dict[Key, float] = {}  # the time of each design's last failure
        self._pauses, self._paused_until = 0, -inf  # in the current outage

    @property
    def is_idle(self) -> bool:
        """Return whether no call is running or waiting."""
        return not (self._running or self._queue)

    def submit(self, trial: Trial) -> None:
        """Queue a call, and start it if it need not wait."""
        self._queue.append((self._failed_at.pop(design_key(trial.variables), -inf) + self._retry_delay, trial))
        self._start_due_calls()

    def collect(self, wait_for_all: bool) -> Iterator[Evaluation]:
        """Yield results as they finish: all that were submitted, or else the next one and any others that are ready."""
        while self._running or self._queue:
            self._start_due_calls()
            if not self._running:
                sleep(POLL_SECONDS / 5)
                continue
            running_before = self._running
            for evaluation in self._executor.poll():
                self._running -= 1
                yield evaluation
                self._update_pause(evaluation)
            if not wait_for_all and self._running < running_before:
                return

    def _start_due_calls(self) -> None:
        """Give the executor the queued calls whose time has come, as far as workers are free."""
        now = monotonic()
        if self._queue and self._must_stop():
            self._queue.clear()
        while self._running < (1 if self._pauses else self._workers) and now >= self._paused_until:
            due = next((entry for entry in self._queue if entry[0] <= now), None)
            if due is None:
                return
            self._queue.remove(due)
            self._running += 1
            self._executor.submit(due[1])

    def _update_pause(self, result: Evaluation) -> None:
        """End an outage after a success, or begin a pause after a failure that suggests an outage."""
        if result.ok:
            self._pauses, self._paused_until = 0, -inf
            return
        if result.is_skipped:
            return
        now = self._failed_at[result.key] = monotonic()
        if now >= self._paused_until and (seconds := self._failures.pause_seconds(self._pauses)):
            self._pauses, self._paused_until = self._pauses + 1, now + seconds
            logger.warning(f"Calls that used to work now fail ({result.cause}). The next waits for {seconds:.0f} s.")
