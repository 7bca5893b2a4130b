"""The one loop: ask the search, solve in parallel, store, learn."""

from collections.abc import Callable
from contextlib import AbstractContextManager, closing, nullcontext, suppress

from designopt.evaluation.folders import WorkFolders
from designopt.evaluation.workers.executors import Executor
from designopt.evaluation.workers.pacing import Paced
from designopt.problem.incumbents import Incumbents
from designopt.problem.records import Evaluation
from designopt.study.case import Case
from designopt.study.ledger import Ledger
from designopt.study.saving import later_if_held
from designopt.study.stopping import StopRules
from designopt.study.stored_run import StoredRun
from designopt.study.summary import write_summary

Watcher = Callable[[Evaluation, Incumbents], None]
Watching = Callable[[Case, list[Evaluation]], AbstractContextManager[Watcher | None]]  # given the earlier calls


def unwatched(case: Case, earlier: list[Evaluation]) -> AbstractContextManager[None]:
    return nullcontext()


def drive(ledger: Ledger, executor: Executor, watch: Watcher | None = None) -> StoredRun:
    """Runs to the end. However it ends, no solver is left running and all results are on the disk."""
    try:
        with closing(executor):
            ledger.stop(_loop(ledger, executor, watch))
    except BaseException:
        with suppress(OSError):  # a full disk must not hide the first error
            for evaluation in executor.salvage():
                ledger.store(evaluation)
            ledger.stop("interrupted")
            with later_if_held(ledger.directory, ledger.say):
                write_summary(StoredRun(ledger.history, ledger.directory))
        raise
    run = StoredRun(ledger.history, ledger.directory)
    with later_if_held(ledger.directory, ledger.say):
        write_summary(run)
    return run


def _loop(ledger: Ledger, executor: Executor, watch: Watcher | None) -> str:
    case, search, history = ledger.case, ledger.case.search, ledger.history
    rules = StopRules(case, history.imported + history.evaluations)
    is_scattered = case.designs is None and any(constraint.reliability for constraint in case.problem.constraints)
    if is_scattered:
        rules.best = StoredRun(history, None).judge
    folders = WorkFolders(ledger.directory, case.handling.keep, case.problem, history.evaluations, rules.best)
    calls = Paced(executor, search.workers, case.handling.retry_delay, history.evaluations, ledger.say)
    for trial in ledger.unfinished:
        calls.submit(trial)
    while True:
        # A batch is proposed whole, from earlier batches alone, so the order of finishing cannot matter.
        reason = rules.reason()
        while not reason and len(ledger.unlearnt) < search.calls_at_once and (new := ledger.ask()):
            calls.submit(new)
        if not ledger.unlearnt:
            return reason or ledger.why_exhausted()
        for evaluation in map(ledger.store, calls.collect(wait_for_all=not search.asynchronous)):
            rules.note(evaluation, StoredRun(history, None).judge if is_scattered else None)
            folders.tidy(evaluation, rules.best)
            if watch:
                watch(evaluation, rules.best)
        ledger.learn()
