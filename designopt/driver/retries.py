"""All the rules for failed calls: which are made again, when the calls pause, and when a run gives up.

The rules read a failure's kind, and never the words of its message. An *outage* is a time in which calls fail whatever
their design, as when a licence server is down.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import takewhile

from designopt.errors import FailureKind
from designopt.problem.records import Evaluation, Key
from designopt.storage.history import History, StopKind

# These failures say nothing about the design, so they get more tries than the user's `retries`.
EXTRA_TRIES: dict[FailureKind | None, int] = {FailureKind.UNAVAILABLE: 6, FailureKind.LOST_WORKER: 1}

MAX_FAILURES_AT_FIRST = 15  # in a row. A solver that works on a quarter of the designs gets past this 99 times in 100
MAX_SHORT_CURVES_AT_FIRST = 3  # that end at the same place, which is then the solver's setting and not the design's
MAX_FAILURES_LATER = 30  # in a row, once a call has succeeded

OUTAGE_KINDS = (FailureKind.EXCEPTION, FailureKind.EXIT_CODE, FailureKind.TERMINATED, FailureKind.NO_RESULT)
MIN_OUTAGE_STREAK, MAX_OUTAGE_CHANCE = 3, 0.01  # failures in a row mean an outage if they are so many and so unlikely
MIN_CALL_SECONDS = 0.01  # a quicker function depends on no service that could be down
OUTAGE_PAUSES = (2, 4, 8, 16, 32, 64)  # in seconds, or in tenths of a successful call's time if that is longer


class RetryCounter:
    """Counts each design's failures, against the user's `retries`."""

    def __init__(self, retries: int) -> None:
        self._retries = retries
        self._failures: Counter[Key] = Counter()

    def should_retry(self, failure: Evaluation) -> bool:
        """Count a failure, and return whether its design gets another call."""
        if failure.is_skipped:
            return False
        self._failures[failure.key] += 1
        return self._failures[failure.key] <= self._retries + EXTRA_TRIES.get(failure.kind, 0)


class FailureMonitor:
    """Follows a run's results, to tell an outage or a broken solver from designs that merely fail.

    Failures of earlier starts count towards the usual failure rate, but not towards the current streak, because the
    user may have mended the solver since.
    """

    def __init__(self, earlier: Sequence[Evaluation], retry_delay: float | None) -> None:
        self._retry_delay = retry_delay
        self._successes = sum(e.ok for e in earlier)
        self._success_seconds = sum(e.seconds for e in earlier if e.ok)
        self._failures = sum(e.has_failed for e in earlier)  # before the current streak
        self._streak = 0  # failures since the last success
        self._last_kind: FailureKind | None = None
        self._short_curves: list[str] = []  # the details of such failures before the first success

    def update(self, evaluation: Evaluation) -> None:
        """Count one more result. A call that skipped steps says nothing of whether those work."""
        if evaluation.is_skipped:
            return
        self._last_kind = evaluation.kind
        if evaluation.kind is FailureKind.SHORT_CURVE and not self._successes:
            self._short_curves.append(evaluation.detail)
        if evaluation.ok:
            self._successes += 1
            self._success_seconds += evaluation.seconds
            self._failures += self._streak
        self._streak = 0 if evaluation.ok else self._streak + 1

    @property
    def is_solver_broken(self) -> bool:
        """Return whether the run should give up. An unusable output is enough, if no call has ever succeeded."""
        if self._successes:
            return self._streak >= MAX_FAILURES_LATER
        is_always_short = len(self._short_curves) >= MAX_SHORT_CURVES_AT_FIRST and len(set(self._short_curves)) == 1
        is_mistaken = self._last_kind in (FailureKind.MISNAMED_OUTPUT, FailureKind.MISMATCH)
        return self._streak >= MAX_FAILURES_AT_FIRST or is_always_short or is_mistaken

    def pause_seconds(self, pauses_so_far: int) -> float:
        """Return how long to wait before the next call. It is zero without an outage, and after too many pauses."""
        if not self._is_outage():
            return 0
        if self._retry_delay is not None:
            return self._retry_delay
        unit = max(1, self._success_seconds / self._successes / 10)
        return OUTAGE_PAUSES[pauses_so_far] * unit if pauses_so_far < len(OUTAGE_PAUSES) else 0

    def _is_outage(self) -> bool:
        """Return whether a solver that has worked now reports an outage, or fails too often in a row for chance."""
        if not self._successes or self._last_kind not in (FailureKind.UNAVAILABLE, *OUTAGE_KINDS):
            return False
        failure_rate = (self._failures + 1) / (self._successes + self._failures + 2)  # Laplace's rule of succession
        is_unlikely = self._streak >= MIN_OUTAGE_STREAK and failure_rate**self._streak < MAX_OUTAGE_CHANCE
        may_use_a_service = self._success_seconds > MIN_CALL_SECONDS * self._successes or self._retry_delay is not None
        return self._last_kind is FailureKind.UNAVAILABLE or (is_unlikely and may_use_a_service)


def failures_of_an_outage(history: History) -> list[int]:
    """Return the numbers of the last calls, if their failures ended the run or if no call has ever succeeded.

    The solver was then at fault and not the designs, so a resumed run may try those designs again.
    """
    failed = [e.number for e in takewhile(lambda e: not e.ok, reversed(history.evaluations)) if e.has_failed]
    never_worked = history.stop_kind is not None and not any(e.ok for e in history.evaluations)
    return failed if never_worked or history.stop_kind is StopKind.SOLVER_FAILING else []
