"""Optimising, sampling and verifying a function of named variables, and running a case file."""

import os
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

from designopt.api.frames import designs_in, is_frame
from designopt.api.run import Run
from designopt.casefile.design_file import validate_design
from designopt.casefile.reader import open_case
from designopt.driver.case import Case
from designopt.driver.driver import Driver
from designopt.driver.plans import FixedPlan
from designopt.driver.recheck import describe_edits
from designopt.errors import require
from designopt.evaluation.function import FunctionSolver
from designopt.evaluation.settings import CallSettings
from designopt.problem import Design, Problem
from designopt.results.stored_run import StoredRun
from designopt.results.summary import update_summary
from designopt.search.settings import SearchSettings
from designopt.storage.history import History
from designopt.storage.saving import warn_if_file_in_use
from designopt.workflows import optimize as workflow
from designopt.workflows.monte_carlo import DEFAULT_SAMPLES, check_reliability
from designopt.workflows.sample import draw_sample, listed_sample

Directory = str | PathLike[str] | None
Function = Callable[[Design], Mapping[str, Any]]


def optimize(
    fun: Function,
    problem: Problem,
    *,
    directory: Directory = None,
    timeout: float | None = None,
    retries: int = 0,
    retry_delay: float | None = None,
    gradients: bool = False,
    **search: Any,
) -> Run:
    """Optimise a function from named variables to named outputs, and return the run.

    Parameters
    ----------
    fun : callable
        Takes a dict of the variables, and returns a dict of numbers and curves. An exception or a NaN is a failed call.
        A pandas Series serves as such a dict.
    problem : Problem
        The variables, objectives and constraints.
    directory : path, optional
        Where the run is stored. The same call then resumes it, and a larger budget extends it.
    timeout : float, optional
        The seconds after which a call is killed and has failed.
    retries : int, default 0
        How many more calls a failed design gets.
    retry_delay : float, optional
        The seconds to wait before a retry.
    gradients : bool, default False
        Whether `fun` also returns ``"gradients": {output: {variable: slope}}``.
    **search
        The keys of a case file's `[search]` table, such as `budget`, `workers` and `seed`.

    Returns
    -------
    Run
        All the evaluations, and the `best` of them.
    """
    settings = CallSettings(timeout=timeout, retries=retries, retry_delay=retry_delay, keep="none", gradients=gradients)
    return run_function(Case(problem, SearchSettings.from_keys(search), FunctionSolver(fun), None, settings), directory)


def sample(
    fun: Function,
    problem: Problem,
    plan: str | Sequence[Mapping[str, Any]] = "lhs",
    *,
    budget: int | None = None,
    directory: Directory = None,
    workers: int = 1,
    seed: int | None = None,
    timeout: float | None = None,
    retries: int = 0,
    gradients: bool = False,
) -> Run:
    """Solve designs that are spread over the space, or listed, and return the run.

    Parameters
    ----------
    fun, problem
        As for `optimize`.
    plan : {"lhs", "sobol", "grid"}, list of dict or DataFrame, default "lhs"
        How to spread the designs, or the designs themselves. A variable that one leaves out has its initial value.
        A pandas DataFrame needs a column for each variable that is not fixed.
    budget : int, optional
        The calls in all, including earlier ones in the directory. The default adds ten for each variable, up to 100.
    directory : path, optional
        Where the run is stored. `optimize` in the same directory goes on from these results.
    workers : int, default 1
        The number of calls at the same time.
    seed : int, optional
        Makes the designs repeatable.
    timeout, retries, gradients
        As for `optimize`.

    Returns
    -------
    Run
        All the evaluations, and the `best` of them.
    """
    search = SearchSettings(workers=workers, seed=seed, budget=SearchSettings.budget if budget is None else budget)
    settings = CallSettings(timeout=timeout, retries=retries, keep="none", gradients=gradients)
    case = Case(problem, search, FunctionSolver(fun), None, settings)
    history = History.read(None if directory is None else Path(directory))
    if isinstance(plan, str):
        case, designs = draw_sample(case, history, plan.lower(), budget)
    elif is_frame(plan):
        case, designs = listed_sample(case, history, designs_in(plan, problem, "plan"), budget)
    else:
        rows = {f"plan[{k}]": validate_design(design, problem, f"plan[{k}]") for k, design in enumerate(plan)}
        case, designs = listed_sample(case, history, rows, budget)
    return run_function(case, directory, designs)


def verify(
    fun: Function, run: StoredRun, samples: int = DEFAULT_SAMPLES, *, workers: int = 1
) -> dict[str, dict[str, dict[str, float]]]:
    """Return how often the best designs would fail if they were made with their `scatter`, by solving random samples.

    A run of a case file has `Run.verify` instead.

    Parameters
    ----------
    fun : callable
        The function that was optimised, or a more accurate one.
    run : Run
        A run whose problem has a constraint, and a variable with a scatter.
    samples : int, default 100
        The number of calls for each design.
    workers : int, default 1
        The number of calls at the same time.

    Returns
    -------
    dict
        For each design and each constraint, the probability of failure as "share", and its standard "error".
    """
    require(run.best, "the run has no feasible design to verify")
    case = Case(run.problem, SearchSettings(workers=workers), FunctionSolver(fun), None, CallSettings(keep="none"))
    checks = check_reliability(run, case, "the function", samples)
    with warn_if_file_in_use(run.directory):
        update_summary(run)
    return {c.caption: {e.name: {"share": e.probability, "error": e.error} for e in c.estimates} for c in checks}


def run_case(
    case: str | PathLike[str], directory: Directory = None, settings: Mapping[str, Any] | None = None, **search: Any
) -> Run:
    """Optimise a case as `designopt run` does, with its geometry and its report, and return the run.

    Parameters
    ----------
    case : str or path
        A case file, a folder that holds case.toml, or a name from `designopt list`.
    directory : path, optional
        The run directory. The default is runs/NAME.
    settings : dict, optional
        Changes to the case, as `--set` gives them: ``{"solver.reynolds": 100}``.
    **search
        The keys of the `[search]` table, such as `budget`, `workers` and `seed`.

    Returns
    -------
    Run
        All the evaluations, and the `best` of them.
    """
    name = os.fspath(case)
    path = workflow.default_directory(name) if directory is None else Path(directory)
    changes = [*(settings or {}).items(), *((f"search.{key}", value) for key, value in search.items())]
    return _warn_and_wrap(workflow.run_case(open_case(name, changes, earlier=History.read(path)), path), stacklevel=3)


def run_function(case: Case, directory: Directory, sample: FixedPlan | None = None) -> Run:
    """Return the run of a case whose solver is a Python function."""
    path = None if directory is None else Path(directory)
    return _warn_and_wrap(workflow.run_function(case, path, sample, _attach_run_to_errors), stacklevel=4)


def _warn_and_wrap(run: StoredRun, stacklevel: int) -> Run:
    """Return the run as a `Run`, after a Python warning if its solver was edited or keeps failing."""
    for message in describe_edits(run.history):
        warnings.warn(f"{run.directory}: {message}", RuntimeWarning, stacklevel=stacklevel)
    if run.is_solver_broken:
        message = f"The function keeps failing ({run.failures[-1].cause}):\n{run.failures[-1].detail}"
        warnings.warn(message, RuntimeWarning, stacklevel=stacklevel)
    return Run(run.history, run.directory)


@contextmanager
def _attach_run_to_errors(driver: Driver) -> Iterator[None]:
    """Give an exception that ends the run the results so far, as `run`. After Ctrl-C, also save them to a directory."""
    try:
        yield
    except BaseException as error:
        directory, count = driver.directory, len(driver.history.results)
        if directory is None and count and isinstance(error, KeyboardInterrupt):
            directory = workflow.save_to_temporary_directory(driver)
        vars(error)["run"] = Run(driver.history, directory)
        if count:
            advice = f" To go on, give the same call directory={str(directory)!r}." if directory else ""
            error.add_note(f"This exception's `run` holds the {count} evaluations so far.{advice}")
        raise
