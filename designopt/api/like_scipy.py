"""Optimising a function of an array, as SciPy does it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from designopt.api.functions import Directory, run_function
from designopt.api.run import Run
from designopt.api.scipy_limits import scipy_limits
from designopt.arrays import Array
from designopt.errors import InputError, errors_at, require
from designopt.evaluation.function import ArrayFunction
from designopt.evaluation.settings import CallSettings
from designopt.problem import Constraint, Objective, Problem, Variable
from designopt.search.settings import SearchSettings
from designopt.study.case import Case
from designopt.study.noise import noise_cautions


@dataclass(frozen=True)
class Result:
    """Without a feasible design `success` is False, and `x` is the one nearest to feasible."""

    x: Array
    fun: Any  # a float, or an array with a row for each point of a front
    nfev: int
    success: bool
    message: str
    run: Run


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
    constraints: Any = (),
    scale: str | Sequence[str] = "linear",
    **search: Any,
) -> Result:
    """Minimises `fun(x)`, which returns its objectives and then its constraints, feasible at `g <= 0`.

    NaN or an Exception is a failed evaluation. With a directory the run is journalled, and resumes.
    """
    require(n_objectives >= 1 and n_constraints >= 0, "n_objectives must be at least 1, n_constraints at least 0")
    variables = _variables(bounds, integrality, x0, scale)
    known, limits = scipy_limits(
        () if constraints is None else constraints, np.array([v.start for v in variables], float)
    )
    problem = Problem(
        variables,
        [Objective(f"f{k + 1}") for k in range(n_objectives)],
        [Constraint(f"g{k + 1}", max=0.0) for k in range(n_constraints)] + limits,
        repeats,
    )
    settings = SearchSettings(
        engine=engine, metamodel=metamodel, budget=budget, workers=workers, batch=batch, seed=seed
    )
    solver = ArrayFunction(fun, problem.solver_outputs(known.names if known else ()))
    handling = CallSettings(timeout=timeout, retries=retries, retry_delay=retry_delay)
    case = Case(problem, SearchSettings.of(vars(settings) | search), solver, known, handling)
    return _result(run_function(case, directory))


def _variables(bounds: Any, integrality: object, x0: Any, scale: Any) -> list[Variable]:
    if hasattr(bounds, "lb"):  # scipy.optimize.Bounds, whose scalars stand for every variable
        bounds = np.transpose(np.broadcast_arrays(bounds.lb, bounds.ub, 0 if x0 is None else x0)[:2])
    try:
        pairs = np.array(bounds, float)
    except (TypeError, ValueError):
        pairs = np.empty(0)
    require(pairs.ndim == 2 and pairs.shape[1] == 2, "bounds must be a list of (lower, upper) pairs, or a Bounds")
    whole = _one_each("integrality", False if integrality is None else integrality, len(pairs))
    initial = [None] * len(pairs) if x0 is None else _one_each("x0", x0, len(pairs))
    scales: list[Any] = [scale] * len(pairs) if isinstance(scale, str) else list(scale)
    require(len(scales) == len(pairs), f"scale has {len(scales)} entries for {len(pairs)} variables")
    variables = []
    for k, (lower, upper) in enumerate(pairs.tolist()):
        with errors_at(f"bounds[{k}]" if x0 is None else f"bounds[{k}] and x0[{k}]"):
            variables.append(
                Variable(f"x{k + 1}", lower, upper, initial[k], "integer" if whole[k] else "real", scale=scales[k])
            )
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
