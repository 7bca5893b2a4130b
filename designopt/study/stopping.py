"""The reasons to end a run before its budget is spent."""

from time import monotonic

from designopt.errors import FailureKind
from designopt.problem.incumbents import Incumbents
from designopt.problem.records import Evaluation
from designopt.study.case import Case

SOLVER_FAILS = "the solver keeps failing"
FIRST_FAILURES = 15  # a solver that works on a quarter of the designs gets past this 99 times in 100
LATER_FAILURES = 30


class StopRules:
    def __init__(self, case: Case, earlier: list[Evaluation]) -> None:
        self._search = case.search
        self._sign = case.problem.objectives[0].sign
        self._started = monotonic()
        self.best = Incumbents(case.problem)
        self._since_improvement = self._failures_in_a_row = 0
        self._has_worked = self._is_misnamed = False
        for evaluation in earlier:
            self.note(evaluation)
        self._failures_in_a_row, self._is_misnamed = 0, False  # the user may have mended the solver since

    def note(self, evaluation: Evaluation, judged: Incumbents | None = None) -> None:
        """Under scatter every result changes the margins, so the best are `judged` afresh."""
        has_improved = self.best.add(evaluation) if judged is None else judged.designs != self.best.designs
        self.best = self.best if judged is None else judged
        self._since_improvement = 0 if has_improved else self._since_improvement + 1
        self._failures_in_a_row = 0 if evaluation.ok else self._failures_in_a_row + 1
        self._has_worked |= evaluation.ok and evaluation.number > 0
        self._is_misnamed = evaluation.kind == FailureKind.MISNAMED_OUTPUT and not self._has_worked

    def reason(self) -> str | None:
        search = self._search
        if self._is_misnamed or self._failures_in_a_row >= (LATER_FAILURES if self._has_worked else FIRST_FAILURES):
            return SOLVER_FAILS
        if search.target is not None:
            for best in self.best.designs:
                if self.best.costs(best)[0] <= self._sign * search.target:
                    return "the target is reached"
        if search.stall is not None and self._since_improvement >= search.stall:
            return f"no improvement in {search.stall} calls"
        if search.wall_time is not None and monotonic() - self._started >= search.wall_time:
            return "the wall time is up"
        return None
