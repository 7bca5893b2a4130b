"""What all workflows share: running a plan through a driver, and solving given designs beside a run."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, closing, nullcontext, suppress
from dataclasses import replace
from itertools import count
from pathlib import Path

from designopt.driver.case import Case
from designopt.driver.compatibility import forbidden_changes
from designopt.driver.driver import Driver
from designopt.driver.loop import Callback, run_loop
from designopt.driver.plans import AuxiliaryPlan, FunctionCheckPlan, Plan
from designopt.evaluation.function import FunctionSolver
from designopt.evaluation.workers.executors import Executor
from designopt.problem import Design
from designopt.problem.records import NO_CALL, Evaluation, Key
from designopt.problem.repeats import average
from designopt.results.stored_run import StoredRun
from designopt.results.summary import write_summary
from designopt.search.settings import MAX_CALLS, SearchSettings
from designopt.storage.digests import digest_of
from designopt.storage.history import History
from designopt.storage.saving import warn_if_file_in_use

# Watches a run, as a progress bar does. Its context surrounds the loop, and may give a callback for the results.
Monitor = Callable[[Driver], AbstractContextManager[Callback | None]]


def no_monitor(driver: Driver) -> AbstractContextManager[None]:
    """Return a context that does nothing."""
    return nullcontext()


def execute(
    case: Case, directory: Path | None, plan: Plan, monitor: Monitor = no_monitor, executor: Executor | None = None
) -> StoredRun:
    """Evaluate the plan's designs until the driver stops, and return the run. The executor defaults to the case's."""
    executor = executor or case.executor(directory)
    with closing(executor), closing(Driver(case, directory, plan)) as driver, monitor(driver) as callback:
        try:
            run_loop(driver, executor, callback)
        except BaseException:
            with suppress(OSError):  # a full disk must not hide the first error
                finish(driver)
            raise
        return finish(driver)


def finish(driver: Driver) -> StoredRun:
    """Record the driver's stop, write result.json and evaluations.csv, and return the run."""
    driver.stop()
    run = StoredRun(driver.history, driver.directory)
    with warn_if_file_in_use(driver.directory):
        write_summary(run, is_assessed=not isinstance(driver.plan, AuxiliaryPlan))
    return run


def solve_designs(
    case: Case,
    directory: Path | None,
    designs: Sequence[Design],
    monitor: Monitor = no_monitor,
    executor: Executor | None = None,
    wants_gradients: bool = False,
) -> dict[Key, list[Evaluation]]:
    """Solve the designs that have no usable result in `directory`, and return all usable calls by design."""
    search = SearchSettings(budget=MAX_CALLS, workers=case.search.workers, asynchronous=True, seed=0)
    plan = FunctionCheckPlan(designs) if isinstance(case.solver, FunctionSolver) else AuxiliaryPlan(designs)
    plan.wants_gradients = wants_gradients
    run = execute(replace(case, search=search), directory, plan, monitor, executor)
    calls: dict[Key, list[Evaluation]] = {}
    for evaluation in plan.usable(run.history):
        calls.setdefault(evaluation.key, []).append(evaluation)
    return calls


def combine_calls(calls: Sequence[Evaluation], design: Design) -> Evaluation:
    """Return the mean of a design's successful calls, or else its last failure."""
    if successes := [call for call in calls if call.ok]:
        return average(successes)
    return calls[-1] if calls else Evaluation(NO_CALL, design, cause="not tried, as the solver kept failing")


def auxiliary_folder(parent: Path, stem: str, settings: object, case: Case) -> Path:
    """Return the folder for a sweep or a verification: `stem` plus a hash of the settings that tell it from others.

    If that folder holds results that cannot serve this case, as after a change of variables, the next one is taken.
    """
    folders = (parent / f"{stem}-{digest_of([settings, k] if k else settings)[:6]}" for k in count())
    return next(folder for folder in folders if not forbidden_changes(History.read(folder), case))
