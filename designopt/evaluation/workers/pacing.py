"""When calls go to the workers: at once, unless one is a retry or the solver seems to be out of service."""

from collections import deque
from collections.abc import Iterable, Iterator
from math import inf
from time import monotonic, sleep

from designopt.errors import FailureKind
from designopt.evaluation.workers.executors import POLL_SECONDS, Executor
from designopt.plugins import Say  # type: ignore[attr-defined]
from designopt.problem.records import Evaluation, Key, Trial, design_key

PAUSES = (2, 4, 8, 16, 32, 64)  # seconds, or tenths of a good call's time if that is more. Then the solver is broken
SHORTEST_STREAK, BY_CHANCE = 3, 0.01  # failures in a row that mean an outage: so many, and so unlikely
QUICKEST = 0.01  # seconds. A function as quick as this depends on nothing that could be away
_OF_A_PROGRAM = (FailureKind.EXCEPTION, FailureKind.EXIT_CODE, FailureKind.TERMINATED, FailureKind.NO_RESULT)


class Paced:
    def __init__(
        self, executor: Executor, workers: int, delay: float | None, earlier: Iterable[Evaluation], say: Say
    ) -> None:
        """`delay` is the user's `retry_delay`."""
        self._executor, self._workers, self._delay, self._say = executor, workers, delay, say
        self._held: deque[tuple[float, Trial]] = deque()  # each with the time from which it may go
        self._running = self._streak = self._pauses = 0
        self._failed_at: dict[Key, float] = {}
        self._resume_at = -inf  # of the one call that goes at a time in an outage
        calls = [(e.ok, e.seconds) for e in earlier]
        self._good, self._bad = sum(ok for ok, _ in calls), sum(not ok for ok, _ in calls)
        self._seconds = sum(seconds for ok, seconds in calls if ok)

    def submit(self, trial: Trial) -> None:
        self._held.append((self._failed_at.pop(design_key(trial.variables), -inf) + (self._delay or 0), trial))
        self._release()

    def collect(self, wait_for_all: bool) -> Iterator[Evaluation]:
        """Results as they finish: all that were submitted, or the next and any others that are ready."""
        while self._running or self._held:
            self._release()
            if not self._running:
                sleep(POLL_SECONDS / 5)
                continue
            before = self._running
            for evaluation in self._executor.poll():
                self._running -= 1
                yield evaluation
                self._note(evaluation)
            if not wait_for_all and self._running < before:
                return

    def _release(self) -> None:
        now = monotonic()
        while self._running < (1 if self._pauses else self._workers) and now >= self._resume_at:
            due = next((entry for entry in self._held if entry[0] <= now), None)
            if due is None:
                return
            self._held.remove(due)
            self._running += 1
            self._executor.submit(due[1])

    def _note(self, evaluation: Evaluation) -> None:
        if evaluation.ok:
            self._good, self._bad, self._seconds = (
                self._good + 1,
                self._bad + self._streak,
                self._seconds + evaluation.seconds,
            )
            self._streak = self._pauses = 0
            self._resume_at = -inf
            return
        self._streak += 1
        self._failed_at[evaluation.key] = monotonic()
        is_waiting = monotonic() < self._resume_at  # for a call that failed along with this one
        if not is_waiting and self._is_outage(evaluation) and (pause := self._next_pause()):
            self._pauses += 1
            self._resume_at = monotonic() + pause
            self._say(f"Calls that used to work now fail ({evaluation.cause}). The next waits for {pause:.0f} s.")

    def _is_outage(self, failure: Evaluation) -> bool:
        if not self._good or failure.kind == FailureKind.UNAVAILABLE:
            return bool(self._good)
        is_unlikely = ((self._bad + 1) / (self._good + self._bad + 2)) ** self._streak < BY_CHANCE
        may_be_away = self._seconds > QUICKEST * self._good or self._delay is not None
        return is_unlikely and self._streak >= SHORTEST_STREAK and may_be_away and failure.kind in _OF_A_PROGRAM

    def _next_pause(self) -> float:
        if self._delay is not None:
            return self._delay
        return PAUSES[self._pauses] * max(1, self._seconds / self._good / 10) if self._pauses < len(PAUSES) else 0
