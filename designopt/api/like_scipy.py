"""Optimising a function of an array, as SciPy does it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from designopt.api.functions import Directory, run_function
from designopt.api.run import Run
from designopt.api.scipy_constraints import convert_constraints
from designopt.arrays import Array
from designopt.driver.case import Case
from designopt.errors import errors_at, require
from designopt.evaluation.function import ArrayFunctionSolver
from designopt.evaluation.settings import CallSettings
from designopt.problem import Constraint, Objective, Problem, Variable
from designopt.results.assessment import Assessment
from designopt.search.settings import SearchSettings


@dataclass(frozen=True)
class Result:
    """What `minimize` found.

    Parameters
    ----------
    x : ndarray
        The best design, or the one nearest to feasible. With several objectives, it has a row for each design of the
        front.
    fun : float or ndarray
        Its objective. With several objectives, it has a row for each design of the front.
    nfev : int
        The number of calls, including failed ones.
    success : bool
        Whether a feasible design was found.
    message : str
        Why the run stopped, with any warnings.
    run : Run
        The whole run. Its variables are named x1, x2 and so on, its objectives f1, and its constraints g1 and c1.
    """

    x: Array
    fun: Any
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
    jac: Callable[[Array], Any] | bool | None = None,
    **search: Any,
) -> Result:
    """Minimise a costly function of an array, and return the result as SciPy does.

    Parameters
    ----------
    fun : callable
        ``fun(x)`` returns its objectives and then its constraints, which are met at ``g <= 0``. An exception or a NaN
        is a failed call.
    bounds : sequence of (lower, upper), or scipy.optimize.Bounds
        The finite range of each variable.
    budget : int, default 200
        The number of calls, including failed ones.
    n_objectives : int, default 1
        The number of objectives that `fun` returns.
    n_constraints : int, default 0
        The number of constraints that `fun` returns.
    integrality : sequence of bool, optional
        Which variables are whole numbers.
    x0 : array_like, optional
        A design to solve first, and to search from.
    engine : str, default "auto"
        A name from `designopt list`.
    metamodel : str or regressor, default "auto"
        "auto", "rbf", "kriging", "none", or any scikit-learn regressor.
    workers : int, default 1
        The number of calls at the same time. With one worker and no time-out, `fun` runs in this process.
    batch : int, optional
        The number of designs that are proposed together. The default is `workers`.
    seed : int, optional
        Makes the run repeatable.
    directory : path, optional
        Where the run is stored. The same call then resumes it, and a larger budget extends it.
    timeout : float, optional
        The seconds after which a call is killed and has failed.
    retries : int, default 0
        How many more calls a failed design gets.
    retry_delay : float, optional
        The seconds to wait before a retry.
    repeats : int, default 1
        The number of calls that are averaged for each design, for a noisy function.
    constraints : LinearConstraint, NonlinearConstraint, dict, or a list of them, optional
        Cheap constraints in SciPy's forms. They are called freely, and hold at every call of `fun`.
    scale : {"linear", "log"} or a list of them, default "linear"
        The scale on which each variable is searched.
    jac : bool or callable, optional
        With True, `fun` returns a pair: its values, and their Jacobian. Or else ``jac(x)`` returns the Jacobian. It
        has a row for each objective and constraint, and NaN for a derivative that is not known.
    **search
        Any other key of a case file's `[search]` table.

    Returns
    -------
    Result
        The best design as `x`, its objective as `fun`, and the whole run as `run`.
    """
    require(n_objectives >= 1 and n_constraints >= 0, "n_objectives must be at least 1, n_constraints at least 0")
    variables = array_variables(bounds, integrality, x0, scale)
    start = np.array([variable.start for variable in variables], float)
    geometry, a_priori = convert_constraints(() if constraints is None else constraints, start)
    objectives = [Objective(f"f{k + 1}") for k in range(n_objectives)]
    returned = [Constraint(f"g{k + 1}", max=0.0) for k in range(n_constraints)]
    problem = Problem(variables, objectives, returned + a_priori, repeats)
    search.update(engine=engine, metamodel=metamodel, budget=budget, workers=workers, batch=batch, seed=seed)
    solver = ArrayFunctionSolver(fun, problem.solver_outputs(geometry.names if geometry else ()), jac=checked_jac(jac))
    settings = CallSettings(timeout=timeout, retries=retries, retry_delay=retry_delay, keep="none", gradients=bool(jac))
    return _result(run_function(Case(problem, SearchSettings.from_keys(search), solver, geometry, settings), directory))


def checked_jac(jac: object) -> Callable[[Array], Any] | bool:
    """Return the argument `jac`. SciPy's names of finite differences are refused, as those would spend solver calls."""
    advice = "Without it, the search needs fewer calls than finite differences would."
    require(callable(jac) or jac in (None, True, False), f"jac must be True or a function, not {jac!r:.40}. {advice}")
    return jac if callable(jac) else bool(jac)


def array_variables(bounds: Any, integrality: object, x0: Any, scale: Any) -> list[Variable]:
    """Return the variables x1, x2 and so on, from the arguments of `minimize`."""
    if hasattr(bounds, "lb"):  # scipy.optimize.Bounds, whose scalars stand for every variable
        bounds = np.transpose(np.broadcast_arrays(bounds.lb, bounds.ub, 0 if x0 is None else x0)[:2])
    try:
        pairs = np.array(bounds, float)
    except (TypeError, ValueError):
        pairs = np.empty(0)
    require(pairs.ndim == 2 and pairs.shape[1] == 2, "bounds must be a list of (lower, upper) pairs, or a Bounds")
    is_integer = _one_each("integrality", False if integrality is None else integrality, len(pairs))
    initial = [None] * len(pairs) if x0 is None else _one_each("x0", x0, len(pairs))
    scales: list[Any] = [scale] * len(pairs) if isinstance(scale, str) else list(scale)
    require(len(scales) == len(pairs), f"scale has {len(scales)} entries for {len(pairs)} variables")
    variables = []
    for k, (lower, upper) in enumerate(pairs.tolist()):
        with errors_at(f"bounds[{k}]" if x0 is None else f"bounds[{k}] and x0[{k}]"):
            kind: Any = "integer" if is_integer[k] else "real"
            variables.append(Variable(f"x{k + 1}", lower, upper, initial[k], kind, scale=scales[k]))
    return variables


def _one_each(name: str, given: object, count: int) -> list[Any]:
    """Return a number for each of `count` variables, from a scalar or an array. `name` is the argument's."""
    values = np.asarray(given, float)
    require(values.shape in ((), (count,)), f"{name} has {values.size} entries for {count} variables")
    return list(np.broadcast_to(values, count).tolist())


def message_of(run: Run) -> str:
    """Return why a run stopped, with any warnings."""
    reason = run.stop_reason if run.best else f"no feasible design was found: {run.stop_reason}"
    return ". ".join([reason, *(warning.rstrip(".") for warning in Assessment(run).warnings)])


def _result(run: Run) -> Result:
    """Return the run's best design or front as arrays, or NaN if no call succeeded."""
    nearest = None if run.best else run.nearest_to_feasible()
    designs = run.best or ([nearest] if nearest else [])
    names = [objective.name for objective in run.problem.objectives]
    x = np.array([list(e.variables.values()) for e in designs], float).reshape(-1, len(run.problem.variables))
    fun = np.array([[e.outputs[name] for name in names] for e in designs]).reshape(-1, len(names))
    message = message_of(run)
    if len(names) > 1:
        return Result(x, fun, len(run.evaluations), bool(run.best), message, run)
    if not designs:
        x, fun = np.full((1, x.shape[1]), np.nan), np.full((1, 1), np.nan)
    return Result(x[0], float(fun[0, 0]), len(run.evaluations), bool(run.best), message, run)
