"""A search that knows its designs beforehand: a sample, a sweep or a verification."""

from collections import Counter, deque
from collections.abc import Iterable

from designopt.problem import Design
from designopt.problem.records import Evaluation, key_of
from designopt.search.planner import Plan, Retries


class Listed:
    def __init__(
        self, designs: Iterable[Design], known: list[Evaluation], unfinished: list[Design], repeats: int, retries: int
    ) -> None:
        self._retries = Retries(retries)
        is_open = {e.key: self._retries.grants(e) for e in known if not e.ok}  # the last failure decides
        done = Counter([e.key for e in known if e.ok] + [key_of(design) for design in unfinished])
        distinct = {key_of(design): design for design in designs}
        self._queue = deque(
            design for key, design in distinct.items() if is_open.get(key, True) for _ in range(repeats - done[key])
        )

    @property
    def is_done(self) -> bool:
        return not self._queue

    def next(self, calls_left: float) -> Plan | None:
        return Plan(self._queue.popleft()) if self._queue else None

    def learn(self, evaluation: Evaluation) -> None:
        if not evaluation.ok and self._retries.grants(evaluation):
            self._queue.appendleft(evaluation.variables)
