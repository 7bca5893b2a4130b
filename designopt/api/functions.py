"""Optimising a Python function: as SciPy does it, or with named variables and outputs."""

import tempfile
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from designopt.api.run import Run
from designopt.arrays import Array
from designopt.errors import InputError, located, require
from designopt.evaluation.function import ArrayFunction, NamedFunction
from designopt.evaluation.settings import Handling
from designopt.evaluation.workers.executors import InProcess
from designopt.plugins import Solver
from designopt.problem import Constraint, Design, Objective, Problem, Variable
from designopt.search.settings import Search
from designopt.study.case import Case
from designopt.study.ledger import Ledger
from designopt.study.loop import drive
from designopt.study.noise import noise_cautions
from designopt.study.stopping import SOLVER_FAILS

Directory = str | PathLike[str] | None


@dataclass(frozen=True)
class Result:
    """Without a feasible design `success` is False, and `x` is the one nearest to feasible."""

    x: Array
    fun: Any  # a float, or an array with a row for each point of a front
    nfev: int
    success: bool
    message: str
    run: Run


def optimize(
    fun: Callable[[Design], Mapping[str, float]],
    problem: Problem,
    *,
    directory: Directory = None,
    timeout: float | None = None,
    retries: int = 0,
    retry_delay: float | None = None,
    **search: Any,
) -> Run:
    """Optimises a function from named variables to named outputs. `search` takes the `[search]` keys."""
    handling = Handling(timeout=timeout, retries=retries, retry_delay=retry_delay)
    return _run(NamedFunction(fun), problem, directory, handling, Search.of(search))


def minimize(
    fun: Callable[[Array], Any],
    bounds: Any,
    budget: int = 200,
    n_objectives: int = 1,
    n_constraints: int = 0,
    integrality: Sequence[bool] | None = None,
    x0: Sequence[float] | Array | None = None,
    engine: str = "auto",
    metamodel: Any = "auto",
    workers: int = 1,
    batch: int | None = None,
    seed: int | None = None,
    directory: Directory = None,
    *,
    timeout: float | None = None,
    retries: int = 0,
    retry_delay: float | None = None,
    repeats: int = 1,
    **search: Any,
) -> Result:
    """Minimises `fun(x)`, which returns its objectives and then its constraints, feasible at `g <= 0`.

    NaN or an Exception is a failed evaluation. With a directory the run is journalled, and resumes.
    """
    require(n_objectives >= 1 and n_constraints >= 0, "n_objectives must be at least 1, n_constraints at least 0")
    problem = Problem(
        _variables(bounds, integrality, x0),
        [Objective(f"f{k + 1}") for k in range(n_objectives)],
        [Constraint(f"g{k + 1}", max=0.0) for k in range(n_constraints)],
        repeats,
    )
    settings = Search(engine=engine, metamodel=metamodel, budget=budget, workers=workers, batch=batch, seed=seed)
    solver = ArrayFunction(fun, problem.output_names)
    handling = Handling(timeout=timeout, retries=retries, retry_delay=retry_delay)
    return _result(_run(solver, problem, directory, handling, Search.of(vars(settings) | search)))


def _run(solver: Solver, problem: Problem, directory: Directory, handling: Handling, search: Search) -> Run:
    case = Case(problem, search, solver, handling=replace(handling, keep="none"))
    path = None if directory is None else Path(directory)
    executor = (
        InProcess(case.evaluator(None)) if search.workers == 1 and handling.timeout is None else case.executor(path)
    )
    with closing(Ledger(case, path)) as ledger:
        try:
            drive(ledger, executor)
        except BaseException as error:
            _keep_within_reach(ledger, error)
            raise
    run = Run(ledger.history, path)
    for edit in run.history.edits[-1:]:
        warnings.warn(f"{path}: {edit.in_words}", RuntimeWarning, stacklevel=3)
    if run.failures and (run.stop_reason == SOLVER_FAILS or len(run.failures) == len(run.evaluations)):
        last = run.failures[-1]
        warnings.warn(f"The function keeps failing ({last.cause}):\n{last.detail}", RuntimeWarning, stacklevel=3)
    return run


def _keep_within_reach(ledger: Ledger, error: BaseException) -> None:
    directory, count = ledger.directory, len(ledger.history.results)
    if directory is None and count and isinstance(error, KeyboardInterrupt):
        with suppress(OSError):
            ledger.save(folder := Path(tempfile.mkdtemp(prefix="designopt-")))
            directory = folder
    vars(error)["run"] = Run(ledger.history, directory)
    if count:
        where = f" To go on, give the same call directory={str(directory)!r}." if directory else ""
        error.add_note(f"This exception's `run` holds the {count} evaluations so far.{where}")


def _variables(bounds: Any, integrality: object, x0: Any) -> list[Variable]:
    if hasattr(bounds, "lb"):  # scipy.optimize.Bounds, whose scalars stand for every variable
        bounds = np.transpose(np.broadcast_arrays(bounds.lb, bounds.ub, 0 if x0 is None else x0)[:2])
    try:
        pairs = np.array(bounds, float)
    except (TypeError, ValueError):
        pairs = np.empty(0)
    require(pairs.ndim == 2 and pairs.shape[1] == 2, "bounds must be a list of (lower, upper) pairs, or a Bounds")
    whole = _one_each("integrality", False if integrality is None else integrality, len(pairs))
    initial = [None] * len(pairs) if x0 is None else _one_each("x0", x0, len(pairs))
    variables = []
    for k, (lower, upper) in enumerate(pairs.tolist()):
        with located(f"bounds[{k}]" if x0 is None else f"bounds[{k}] and x0[{k}]"):
            variables.append(Variable(f"x{k + 1}", lower, upper, initial[k], "integer" if whole[k] else "real"))
    return variables


def _one_each(name: str, given: object, count: int) -> list[Any]:
    values = np.asarray(given, float)
    if values.shape not in ((), (count,)):
        raise InputError(f"{name} has {values.size} entries for {count} variables")
    return list(np.broadcast_to(values, count).tolist())


def _result(run: Run) -> Result:
    nearest = None if run.best else run.nearest_to_feasible()
    designs = run.best or ([nearest] if nearest else [])
    names = [objective.name for objective in run.problem.objectives]
    x = np.array([list(e.variables.values()) for e in designs], float).reshape(-1, len(run.problem.variables))
    fun = np.array([[e.outputs[name] for name in names] for e in designs]).reshape(-1, len(names))
    message = run.stop_reason if run.best else f"no feasible design was found: {run.stop_reason}"
    message = ". ".join([message, *noise_cautions(run)])
    if len(names) > 1:
        return Result(x, fun, len(run.evaluations), bool(run.best), message, run)
    if not designs:
        x, fun = np.full((1, x.shape[1]), np.nan), np.full((1, 1), np.nan)
    return Result(x[0], float(fun[0, 0]), len(run.evaluations), bool(run.best), message, run)
