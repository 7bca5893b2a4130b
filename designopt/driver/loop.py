"""The loop that evaluates designs: ask the driver, solve in parallel, and tell the driver the results."""

from collections.abc import Callable
from contextlib import closing, suppress

from designopt.driver.dispatcher import Dispatcher
from designopt.driver.driver import Driver
from designopt.evaluation.folders import FolderCleaner
from designopt.evaluation.workers.executors import Executor
from designopt.problem.records import Evaluation

Callback = Callable[[Evaluation], object]


def run_loop(driver: Driver, executor: Executor, callback: Callback | None = None) -> None:
    """Evaluate designs until the driver stops, and call `callback` with each result.

    However the loop ends, no solver is left running, and every finished result is in the journal.
    """
    try:
        with closing(executor):
            _evaluate_until_stopped(driver, executor, callback)
    except BaseException:
        with suppress(OSError):  # a full disk must not hide the first error
            for evaluation in executor.uncollected():
                driver.tell(evaluation)
        raise


def _evaluate_until_stopped(driver: Driver, executor: Executor, callback: Callback | None) -> None:
    """Run batch after batch, or in an asynchronous search refill each worker as soon as it is free."""
    case, search = driver.case, driver.case.search
    dispatcher = Dispatcher(executor, case, driver.failures, lambda: driver.is_asked_to_stop)
    cleaner = FolderCleaner(driver.directory, case.call_settings.keep, case.problem, driver.incumbents)
    while not driver.has_stopped:
        while trial := driver.ask(max_pending=search.max_pending):
            dispatcher.submit(trial)
        for result in dispatcher.collect(wait_for_all=not search.asynchronous):
            evaluation = driver.tell(result)
            cleaner.clean(evaluation, driver.incumbents)
            if callback:
                callback(evaluation)
        if driver.is_asked_to_stop and dispatcher.is_idle:
            driver.stop()
            return
        # The search sees a batch only when it is whole, so the order in which calls finish cannot change the run.
        driver.update_search()
