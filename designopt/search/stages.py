"""Several strategies in sequence on one archive, so that each starts from all results of those before it."""

from collections.abc import Callable, Sequence

from designopt.search.archive import Archive, Proposal, Strategy


class Stages:
    """A sequence of stages. Each is the number of calls after which it begins, and a function that builds it."""

    def __init__(self, archive: Archive, stages: Sequence[tuple[int, Callable[[], Strategy]]]) -> None:
        self._archive, self._stages = archive, list(stages)

    def propose(self) -> Proposal | None:
        """Return the proposal of the latest stage that has begun. Stages that are already over are never built."""
        build = None
        while self._stages and self._archive.n_dispatched >= self._stages[0][0]:
            _, build = self._stages.pop(0)
        if build:
            self._current = build()
        return self._current.propose()
