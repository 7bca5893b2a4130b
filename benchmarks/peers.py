"""designopt beside SciPy's COBYLA and COBYQA, pycma, pymoo and Optuna. Needs: pip install cma pymoo optuna torch

A peer works on the unit cube, restarts when it converges, and sees a failed call as the worst value so far.
"""

import warnings
from contextlib import suppress
from itertools import count

import numpy as np
from matplotlib.figure import Figure
from scipy import optimize

import designopt
from benchmarks.common import each, print_table
from benchmarks.problems import PROBLEMS, Problem, gap

SEEDS, SOLVED, SLACK = range(5), 1e-6, 1e-6
MOST_GP_CALLS = 120  # its time grows with their cube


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
        has_failed = np.isnan(values[0]) or (problem.noise and self._rng.random() < 0.1)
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


def ours(meter: Meter, dimension: int, seed: int, batch: int = 1) -> None:
    """In the problem's own units, as a user would state it."""
    p, (lower, upper) = meter.problem, np.transpose(meter.problem.bounds)
    counts = p.budget, p.n_objectives, p.n_constraints
    designopt.minimize(
        lambda x: meter((x - lower) / (upper - lower)), p.bounds, *counts, p.whole, seed=seed, batch=batch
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


def optuna_gp(meter: Meter, dimension: int, seed: int) -> None:
    import optuna
    import torch

    def objective(trial: optuna.Trial) -> float:
        value, *limits = meter.patiently(np.array([trial.suggest_float(f"x{k}", 0, 1) for k in range(dimension)]))
        trial.set_user_attr("limits", limits)
        return value

    torch.set_num_threads(1)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    limits = (lambda trial: trial.user_attrs.get("limits", [])) if meter.problem.n_constraints else None
    sampler = optuna.samplers.GPSampler(seed=seed, deterministic_objective=True, constraints_func=limits)
    optuna.create_study(sampler=sampler).optimize(objective, n_trials=10 * meter.problem.budget)


OPTIMISERS = {
    "designopt": ours,
    "COBYLA": scipy_method("COBYLA"),
    "COBYQA": scipy_method("COBYQA"),
    "pycma": pycma,
    "pymoo": pymoo,
    "Optuna GP": optuna_gp,
}


def curve_of(optimiser, problem: Problem, seed: int) -> np.ndarray:
    meter = Meter(problem, seed)
    with suppress(Spent), warnings.catch_warnings(action="ignore"):
        optimiser(meter, len(problem.bounds), seed)
    return np.pad(meter.gaps, (0, problem.budget - len(meter.gaps)), "edge")


def median_curve(job: tuple[str, str]) -> np.ndarray | None:
    problem = PROBLEMS[job[0]]
    if problem.n_objectives > 1 and job[1] not in ("designopt", "pymoo"):
        return None
    if job[1] == "Optuna GP" and problem.budget > MOST_GP_CALLS:
        return None
    return np.median([curve_of(OPTIMISERS[job[1]], problem, seed) for seed in SEEDS], axis=0)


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
    figure = Figure(figsize=(13, 10), layout="constrained")
    for axes, name in zip(figure.subplots(4, 4).flat, PROBLEMS, strict=True):
        for k, optimiser in enumerate(OPTIMISERS):
            if (curve := curves[name, optimiser]) is not None:
                axes.semilogy(
                    np.arange(len(curve)) + 1, curve, color=f"C{k}", linewidth=1.2 if k else 2.4, label=optimiser
                )
        axes.set_title(name)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=6, frameon=False)
    figure.supxlabel("solver calls")
    figure.supylabel("relative gap to the optimum, median of 5 seeds")
    figure.savefig("peers.png", dpi=90)


if __name__ == "__main__":
    main()
