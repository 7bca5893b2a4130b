"""designopt beside SciPy's COBYLA and COBYQA, pycma and pymoo. Needs: pip install cma pymoo

A peer works on the unit cube, restarts when it converges, and sees a failed call as the worst value so far.
"""

import warnings
from contextlib import suppress
from itertools import count
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import optimize

import designopt
from benchmarks.common import each, print_table
from benchmarks.problems import PROBLEMS, Problem, gap

SEEDS, SOLVED, SLACK = range(5), 1e-6, 1e-6


class Spent(BaseException):
    pass


class Meter:
    """The problem on the unit cube, with the true gap after each call."""

    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem, self.gaps, self._rng = problem, [], np.random.default_rng(seed)
        self._feasible, self._seen, self._worst = [], {}, np.nan

    def __call__(self, point: np.ndarray) -> np.ndarray:
        problem, (lower, upper) = self.problem, np.transpose(self.problem.bounds)
        if len(self.gaps) == problem.budget or (self.gaps and self.gaps[-1] <= SOLVED):
            raise Spent
        values = np.array(problem.function(lower + np.clip(point, 0, 1) * (upper - lower)))
        has_failed = problem.noise and self._rng.random() < 0.1
        if not has_failed and (values[problem.n_objectives :] <= SLACK + 2 * problem.noise).all():
            self._feasible.append(values[: problem.n_objectives])
        self.gaps.append(max(gap(problem, np.array(self._feasible)), SOLVED) if self._feasible else np.inf)
        return (
            values * np.nan
            if has_failed
            else values + problem.noise * self._rng.uniform(-1, 1, len(values)) * np.abs(values).clip(1)
        )

    def patiently(self, point: np.ndarray) -> np.ndarray:
        key = np.asarray(point, float).tobytes()
        if key not in self._seen:
            values = self(point)
            self._worst = np.fmax(self._worst, values)
            self._seen[key] = np.nan_to_num(self._worst if np.isnan(values[0]) else values, nan=1e9)
        return self._seen[key]


def ours(meter: Meter, dimension: int, seed: int) -> None:
    problem = meter.problem
    designopt.minimize(
        meter, [(0, 1)] * dimension, problem.budget, problem.n_objectives, problem.n_constraints, seed=seed
    )


def scipy_method(method: str):
    def search(meter: Meter, dimension: int, seed: int) -> None:
        limits = [optimize.NonlinearConstraint(lambda u: meter.patiently(u)[1:], -np.inf, 0)][
            : meter.problem.n_constraints
        ]
        options = (
            {"rhobeg": 0.25, "tol": 1e-9}
            if method == "COBYLA"
            else {"initial_tr_radius": 0.25, "final_tr_radius": 1e-9}
        )
        for start in np.random.default_rng(seed).uniform(0.1, 0.9, (99, dimension)):
            optimize.minimize(
                lambda u: meter.patiently(u)[0],
                start,
                method=method,
                bounds=[(0, 1)] * dimension,
                constraints=limits,
                options=options,
            )

    return search


def pycma(meter: Meter, dimension: int, seed: int) -> None:
    import cma

    for attempt in count(100 * seed + 1):
        start, options = (np.full(dimension, 0.5), {"seed": attempt, "bounds": [0, 1], "verbose": -9, "verb_log": 0})
        if meter.problem.n_constraints:
            cma.fmin_con2(
                lambda u: meter.patiently(u)[0], start, 0.2, lambda u: list(meter.patiently(u)[1:]), options=options
            )
        else:
            cma.fmin_lq_surr2(lambda u: meter.patiently(u)[0], start, 0.2, options=options)


def pymoo(meter: Meter, dimension: int, seed: int) -> None:
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.algorithms.soo.nonconvex.pso import PSO
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.optimize import minimize

    class Wrapped(ElementwiseProblem):
        def _evaluate(self, point, out, *_, **__):
            out["F"], limits = np.split(meter.patiently(point), [self.n_obj])
            out.update({"G": limits} if len(limits) else {})

    wrapped = Wrapped(
        n_var=dimension, n_obj=meter.problem.n_objectives, n_ieq_constr=meter.problem.n_constraints, xl=0, xu=1
    )
    minimize(wrapped, NSGA2(pop_size=20) if wrapped.n_obj > 1 else PSO(pop_size=15), ("n_gen", 999), seed=seed)


OPTIMISERS = {
    "designopt": ours,
    "COBYLA": scipy_method("COBYLA"),
    "COBYQA": scipy_method("COBYQA"),
    "pycma": pycma,
    "pymoo": pymoo,
}


def median_curve(job: tuple[str, str]) -> np.ndarray | None:
    problem, curves = PROBLEMS[job[0]], []
    if problem.n_objectives > 1 and job[1] not in ("designopt", "pymoo"):
        return None
    for seed in SEEDS:
        meter = Meter(problem, seed)
        with suppress(Spent), warnings.catch_warnings(action="ignore"):
            OPTIMISERS[job[1]](meter, len(problem.bounds), seed)
        curves.append(np.pad(meter.gaps, (0, problem.budget - len(meter.gaps)), "edge"))
    return np.median(curves, axis=0)


def cell(curve: np.ndarray | None) -> str:
    if curve is None:
        return ""
    return (
        f"solved in {np.argmax(curve <= SOLVED) + 1}"
        if curve[-1] <= SOLVED
        else f"{curve[-1]:.1e}"
        if curve[-1] < np.inf
        else "infeasible"
    )


def main() -> None:
    jobs = [(problem, optimiser) for problem in PROBLEMS for optimiser in OPTIMISERS]
    curves = dict(zip(jobs, each(median_curve, jobs), strict=True))
    print_table(
        ["problem", "calls", *OPTIMISERS],
        ([name, p.budget, *(cell(curves[name, o]) for o in OPTIMISERS)] for name, p in PROBLEMS.items()),
    )
    figure = Figure(figsize=(11, 10), layout="constrained")
    for axes, name in zip(figure.subplots(4, 3).flat, PROBLEMS, strict=True):
        for k, optimiser in enumerate(OPTIMISERS):
            if (curve := curves[name, optimiser]) is not None:
                axes.semilogy(
                    np.arange(len(curve)) + 1, curve, color=f"C{k}", linewidth=1.2 if k else 2.4, label=optimiser
                )
        axes.set_title(name)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False)
    figure.supxlabel("solver calls")
    figure.supylabel("relative gap to the optimum, median of 5 seeds")
    figure.savefig(Path(__file__).parents[1] / "docs/pictures/peers.png", dpi=90)


if __name__ == "__main__":
    main()
