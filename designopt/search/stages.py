"""Searches in sequence on one history: each begins from all that those before it found."""

from collections.abc import Callable, Sequence

from designopt.search.known.archive import Archive, Proposal, Strategy


class Stages:
    def __init__(self, archive: Archive, stages: Sequence[tuple[int, Callable[[], Strategy]]]) -> None:
        """Each stage comes with the number of calls after which it begins."""
        self._archive, self._stages = archive, list(stages)

    def propose(self) -> Proposal | None:
        make = None
        while self._stages and self._archive.size + self._archive.n_pending >= self._stages[0][0]:
            make = self._stages.pop(0)[1]
        if make:
            self._current = make()
        return self._current.propose()
