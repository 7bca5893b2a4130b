"""The report's costs of limits and its response curves, against the true ones:  python -m benchmarks.shadow_prices

A true cost comes from optimising the true functions again by SLSQP, with that one limit loosened.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
from scipy.optimize import minimize

import designopt
from benchmarks import textbook
from benchmarks.common import each, print_table
from cases.formulas import FORMULAS
from designopt import Constraint, Objective, Problem, Run, Variable
from designopt.casefile.reader import open_case
from designopt.problem.task import Task
from designopt.results.binding import binding_limits
from designopt.results.response import LocalResponse
from designopt.results.shadow_prices import ShadowPrice, shadow_prices

Function = Callable[[dict], dict]


def built_in(name: str) -> tuple[Function, Problem, int]:
    case = open_case(name)
    return lambda design: FORMULAS[name](**design), case.problem, case.search.budget


def of_arrays(function: Callable, bounds: list, count: int, budget: int) -> tuple[Function, Problem, int]:
    names, variables = ["f", *(f"g{k}" for k in range(count))], [Variable(f"x{k}", *b) for k, b in enumerate(bounds)]
    problem = Problem(variables, [Objective("f")], [Constraint(name, max=0) for name in names[1:]])
    return lambda design: dict(zip(names, function(np.array([*design.values()])), strict=True)), problem, budget


def structure(dimension: int, seed: int, has_kinks: bool = False) -> tuple[Function, Problem, int]:
    """A mass against three compliances, with random weights. With kinks, the first two are one limit on the greater."""
    rng = np.random.default_rng(seed)
    masses, loads, powers = rng.uniform(0.2, 3, dimension), rng.random((3, dimension)) ** 3, rng.uniform(1, 3, (3, 1))

    def function(x: np.ndarray) -> list[float]:
        limits = (loads * x**-powers).sum(axis=1) / loads.sum(axis=1) - 1
        return [masses @ x**1.3, *([limits[:2].max(), limits[2]] if has_kinks else limits)]

    return of_arrays(function, [(0.6, 1.8)] * dimension, 3 - has_kinks, 12 * dimension)


CASES = {
    name: partial(built_in, name) for name in ("truss", "welded-beam", "spring", "speed-reducer", "pressure-vessel")
}
CASES |= {name: partial(of_arrays, *textbook.CONSTRAINED[name][:3], 100) for name in textbook.CONSTRAINED}
CASES |= {f"structure {d}": partial(structure, d, d) for d in (4, 8, 16)}
CASES |= {f"structure {d}, with kinks": partial(structure, d, d, True) for d in (5, 10)}


def true_optimum(function: Function, run: Run, price: ShadowPrice | None) -> float:
    """Return the optimum near the run's best design, with one limit loosened and the discrete variables held."""
    problem, best = run.problem, run.best[0].variables
    real = [v for v in problem.variables if v.is_continuous]
    lower, upper, start = np.array([[v.lower, v.upper, best[v.name]] for v in real]).T
    limits, box = problem.inequalities, np.column_stack([0 * lower, 1 + 0 * lower])
    if price and price.is_bound:
        k = [v.name for v in real].index(price.limit.name)
        box[k, int(price.limit.is_upper)] += price.limit.sign * price.amount / (upper - lower)[k]
    elif price:
        limits = [replace(c, bound=c.bound + c.sign * price.amount * (c == price.limit)) for c in limits]

    def outputs(u: np.ndarray) -> dict:
        return function(best | dict(zip((v.name for v in real), lower + u * (upper - lower), strict=True)))

    name, scale = problem.objectives[0].name, abs(run.best[0].outputs[problem.objectives[0].name])
    margins = {"type": "ineq", "fun": lambda u: [-c.violation(outputs(u)) / (abs(c.bound) or 1) for c in limits]}
    start, options = (start - lower) / (upper - lower), {"ftol": 1e-13, "maxiter": 300}
    return (
        scale
        * minimize(lambda u: outputs(u)[name] / scale, start, bounds=box, constraints=margins, options=options).fun
    )


def judge(function: Function, run: Run) -> tuple[int, list[float], list[bool]]:
    """Return the number of binding limits, each price's relative error, and which true responses lie in their bands."""
    best, task = run.best[0], Task(run.problem, lambda design: {})
    limits = binding_limits(run, [best])
    response = LocalResponse(
        run, task, best, [*dict.fromkeys([run.problem.objectives[0].name, *(c.name for c in limits)])]
    )
    prices, optimum = shadow_prices(run, response, limits), true_optimum(function, run, None)
    true = [optimum - true_optimum(function, run, price) for price in prices]
    errors = [abs(price.gain - gain) / max(gain, 1e-300) for price, gain in zip(prices, true, strict=True)]
    steps = 0.1 * np.eye(task.dimension)
    points = task.space.snap(response.centre + np.vstack([steps, -steps]))
    found = np.array(
        [[function(d)[name] - best.outputs[name] for name in response.names] for d in task.space.designs(points)]
    )
    changes, bands = response.changes(points)
    is_covered = np.abs(found - changes) <= bands + 0.02 * np.abs(found).max(axis=0)
    return len(limits), errors, is_covered.ravel().tolist() if response.has_models else []


def one_run(job: tuple[str, float, int]) -> tuple[int, list[float], list[bool]]:
    function, problem, budget = CASES[job[0]]()
    run = designopt.optimize(function, problem, budget=round(job[1] * budget), seed=job[2])
    return judge(function, run) if run.best else (0, [], [])


if __name__ == "__main__":
    rows = []
    for share in (1, 0.4):
        counts, errors, covered = zip(*each(one_run, product(CASES, [share], (11, 12, 13))), strict=True)
        pooled = np.concatenate(errors)
        given = f"{sum(map(bool, errors))} of {len(counts)}"
        rows.append(
            [
                f"{share:.0%}",
                given,
                len(pooled),
                *(f"{e:.1%}" for e in np.quantile(pooled, [0.5, 0.9, 1])),
                f"{np.concatenate(covered).mean():.0%}",
            ]
        )
    print_table(
        ["budget", "runs with costs", "costs", "median error", "90th percentile", "worst", "responses in their bands"],
        rows,
    )
