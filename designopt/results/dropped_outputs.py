"""Warnings of outputs that the solver returned, and that a run does not show."""

from collections.abc import Iterable

from designopt.problem import Evaluation, Problem
from designopt.problem.clashes import hidden_output_warnings
from designopt.results.stored_run import StoredRun

MAX_RESULTS_READ = 200  # half from each end of a run, because each may need all the formulas
MAX_WARNINGS = 10


def dropped_output_warnings(run: StoredRun) -> list[str]:
    """Return a sentence or two for each output that is dropped, and why. Only the first and the last calls are read."""
    history = run.history
    results = [e for number, e in history.raw_results.items() if e.ok and not history.results[number].is_stale]
    if len(results) > MAX_RESULTS_READ:
        del results[MAX_RESULTS_READ // 2 : -MAX_RESULTS_READ // 2]
    return warnings_for(run.problem, results)


def warnings_for(problem: Problem, results: Iterable[Evaluation]) -> list[str]:
    """Return the distinct warnings for successful results, which are as the solver gave them.

    A result's `detail` has a line for each output that could not be stored. Which of the stored outputs are hidden
    depends on the present problem.
    """
    each = (line for raw in results for line in [*hidden_output_warnings(problem, raw), *raw.detail.splitlines()])
    warnings = list(dict.fromkeys(each))
    return warnings[:MAX_WARNINGS] + (["More outputs are dropped besides."] if len(warnings) > MAX_WARNINGS else [])
