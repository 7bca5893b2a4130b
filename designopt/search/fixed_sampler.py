"""The sampler for designs that are known in advance: those of a space-filling sample, a sweep or a verification."""

from collections import Counter, deque
from collections.abc import Callable, Iterable

from designopt.problem import Design
from designopt.problem.records import Evaluation, design_key
from designopt.search.sampler import Suggestion


class FixedSampler:
    """Suggests each distinct design `repeats` times, in order.

    Successful evaluations in `known` and running calls in `unfinished` count toward the repeats. A design is skipped if
    `should_retry` rejects its last failure in `known`.
    """

    def __init__(
        self,
        designs: Iterable[Design],
        known: list[Evaluation],
        unfinished: list[Design],
        repeats: int,
        should_retry: Callable[[Evaluation], bool],
    ) -> None:
        self._should_retry, self._queue = should_retry, deque[Design]()
        may_retry = {e.key: should_retry(e) for e in known if not e.ok}
        n_calls = Counter([e.key for e in known if e.ok] + [design_key(design) for design in unfinished])
        for key, design in {design_key(design): design for design in designs}.items():
            if may_retry.get(key, True):
                self._queue.extend([design] * (repeats - n_calls[key]))

    @property
    def is_done(self) -> bool:
        return not self._queue

    def ask(self, calls_left: float) -> Suggestion | None:
        """Return the next design, or None if none is left."""
        return Suggestion(self._queue.popleft()) if self._queue else None

    def tell(self, evaluation: Evaluation) -> None:
        """Take in a finished call. If it failed and should be retried, its design comes next."""
        if not evaluation.ok and self._should_retry(evaluation):
            self._queue.appendleft(evaluation.variables)
