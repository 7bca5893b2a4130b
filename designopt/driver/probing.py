"""Before a run gives up on its solver, it solves again a design that worked, as only the new ones may be failing."""

from collections.abc import Iterable

from designopt.driver.retries import MAX_FAILURES_LATER
from designopt.problem import Design
from designopt.problem.records import Evaluation, design_key
from designopt.search.sampler import AdaptiveSampler, Suggestion


class ProbingSampler:
    """Passes on a search's designs, and inserts a *probe*, a design that worked, into a long streak of failures.

    The search never sees a probe's result. `known` are the results from before its start.
    """

    def __init__(self, search: AdaptiveSampler, known: Iterable[Evaluation]) -> None:
        self._search, self._streak, self._is_probing = search, 0, False
        self._good: Design | None = next((e.variables for e in known if e.ok and e.number and not e.outside), None)
        self._has_probe_failed = False

    @property
    def has_hope(self) -> bool:
        """Return whether a design has worked, and has not failed since the last success."""
        return self._good is not None and not self._has_probe_failed

    def ask(self, calls_left: float) -> Suggestion | None:
        """Return a probe if the next failure would end the run, and otherwise the search's design."""
        if self._good and self.has_hope and not self._is_probing and self._streak >= MAX_FAILURES_LATER - 1:
            self._is_probing = True
            return Suggestion(self._good)
        return self._search.ask(calls_left)

    def tell(self, evaluation: Evaluation) -> None:
        """Take in a finished call."""
        self._streak = 0 if evaluation.ok else self._streak + evaluation.has_failed
        self._has_probe_failed &= not evaluation.ok
        if self._is_probing and self._good and evaluation.key == design_key(self._good):
            self._is_probing, self._has_probe_failed = False, not evaluation.ok
            return
        if evaluation.ok and self._good is None and not evaluation.outside:
            self._good = evaluation.variables
        self._search.tell(evaluation)
