"""Which failed calls are made again."""

from collections import Counter

from designopt.errors import FailureKind
from designopt.problem.records import Evaluation, Key

EXTRA_TRIES: dict[FailureKind | None, int] = {FailureKind.UNAVAILABLE: 6, FailureKind.LOST_WORKER: 1}


class RetryCounter:
    def __init__(self, retries: int) -> None:
        self._retries = retries
        self._failures: Counter[Key] = Counter()

    def should_retry(self, failure: Evaluation) -> bool:
        self._failures[failure.key] += 1
        return self._failures[failure.key] <= self._retries + EXTRA_TRIES.get(failure.kind, 0)
