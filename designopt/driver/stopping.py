"""The user's rules for ending a run before its budget is spent: `target`, `stall` and `wall_time`."""

from time import monotonic

from designopt.driver.case import Case
from designopt.driver.reliability import find_incumbents, reliability_of
from designopt.problem.incumbents import Incumbents
from designopt.problem.records import Evaluation
from designopt.storage.history import History, StopKind

STOP_REASONS = {
    StopKind.BUDGET: "the budget is spent",
    StopKind.TARGET: "the target is reached",
    StopKind.STALL: "no improvement in {stall} calls",
    StopKind.WALL_TIME: "the wall time is up",
    StopKind.EXHAUSTED: "no new design is left",
    StopKind.COMPLETE: "the sample is complete",
    StopKind.SOLVER_FAILING: "the solver keeps failing",
    StopKind.INTERRUPTED: "interrupted",
    StopKind.REQUESTED: "it was asked to stop",
}


class StopRules:
    """Tracks the `incumbents`, the best feasible design or the Pareto front, and the time since they improved.

    If `uses_margins`, a design counts as feasible only with the margins that its scatter needs.
    """

    def __init__(self, case: Case, history: History, uses_margins: bool) -> None:
        self._search, self._history, self._uses_margins = case.search, history, uses_margins
        self._sign = case.problem.objectives[0].sign
        self._started = monotonic()
        self.recount()

    def recount(self) -> None:
        """Find the incumbents, and the calls since they improved, from the whole history."""
        history = self._history
        self._standings = history.standings
        self.incumbents = Incumbents(history.problem)
        self._calls_since_improvement = 0
        for evaluation in history.imported + history.evaluations:
            if not evaluation.is_stale:
                self._count(self.incumbents.add(evaluation))
        if self._uses_margins:
            self.incumbents = find_incumbents(history, reliability_of(history))

    def update(self, evaluation: Evaluation) -> None:
        """Take in a result that has just been added to the history."""
        if self._history.standings is not self._standings:  # the result has shown which earlier ones still count
            self.recount()
        elif self._uses_margins:  # every result changes the margins, so all designs are compared again
            before, self.incumbents = self.incumbents, find_incumbents(self._history, reliability_of(self._history))
            self._count(self.incumbents.designs != before.designs)
        else:
            self._count(self.incumbents.add(evaluation))

    def _count(self, has_improved: bool) -> None:
        self._calls_since_improvement = 0 if has_improved else self._calls_since_improvement + 1

    def rule_met(self) -> StopKind | None:
        """Return the first rule that is met, or None if the run should go on."""
        search, best = self._search, self.incumbents
        if search.target is not None and any(best.costs(e)[0] <= self._sign * search.target for e in best.designs):
            return StopKind.TARGET
        if search.stall is not None and self._calls_since_improvement >= search.stall:
            return StopKind.STALL
        if search.wall_time is not None and monotonic() - self._started >= search.wall_time:
            return StopKind.WALL_TIME
        return None
