"""A search that knows its designs beforehand: a sample, a sweep or a verification."""

from collections import Counter, deque
from collections.abc import Callable, Iterable

from designopt.problem import Design
from designopt.problem.records import Evaluation, design_key
from designopt.search.sampler import Suggestion


class FixedSampler:
    def __init__(
        self,
        designs: Iterable[Design],
        known: list[Evaluation],
        unfinished: list[Design],
        repeats: int,
        should_retry: Callable[[Evaluation], bool],
    ) -> None:
        self._should_retry = should_retry
        is_open = {e.key: self._should_retry(e) for e in known if not e.ok}  # the last failure decides
        done = Counter([e.key for e in known if e.ok] + [design_key(design) for design in unfinished])
        distinct = {design_key(design): design for design in designs}
        self._queue = deque(
            design for key, design in distinct.items() if is_open.get(key, True) for _ in range(repeats - done[key])
        )

    @property
    def is_done(self) -> bool:
        return not self._queue

    def ask(self, calls_left: float) -> Suggestion | None:
        return Suggestion(self._queue.popleft()) if self._queue else None

    def tell(self, evaluation: Evaluation) -> None:
        if not evaluation.ok and self._should_retry(evaluation):
            self._queue.appendleft(evaluation.variables)
