"""Estimates by importance sampling how often the best designs would fail, if they were made with their scatter.

A probability of one in a thousand would need many thousands of plain samples. So most samples are drawn about the
points at which the models expect failure, and are weighted back (Harbitz 1986). Every sample is solved by the solver,
so a wrong model widens the error but causes no bias. Offsets from a design are in standard deviations of each scattered
variable.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import logsumexp, ndtri

from designopt.arrays import Array
from designopt.driver.case import Case
from designopt.errors import require
from designopt.metamodels.base import FitError
from designopt.problem import Constraint, Design, Evaluation, Variable
from designopt.problem.records import design_key
from designopt.problem.sampling import sobol
from designopt.results.monte_carlo import FailureEstimate, MonteCarloCheck, write_checks
from designopt.results.stored_run import StoredRun
from designopt.system.layout import VERIFY
from designopt.workflows.execution import Monitor, combine_calls, folder_name, no_monitor, solve_designs

MIN_SAMPLES, DEFAULT_SAMPLES, MAX_SAMPLES = 10, 100, 100_000


def check_reliability(
    run: StoredRun, case: Case, solver_label: str, count: int, monitor: Monitor = no_monitor
) -> list[MonteCarloCheck]:
    """Return a check from `count` samples for each of the best designs. A larger count reuses a smaller one's calls."""
    scattered, constraints = [v for v in run.problem.variables if v.scatter], case.problem.constraints
    require(scattered and constraints, "that needs a scatter on some variable, and a constraint")
    require(MIN_SAMPLES <= count <= MAX_SAMPLES, f"samples must be from {MIN_SAMPLES} to {MAX_SAMPLES}")
    settings = [case.defining_keys, case.solver_digests(), run.problem.variable_names, run.problem.derived]
    folder = run.directory and run.directory / VERIFY / folder_name("scatter", settings)
    designs = run.incumbents.best_by_caption()
    draws = {caption: _draw_samples(run, design, scattered, count) for caption, design in designs.items()}
    problem = replace(case.problem, constraints=[replace(constraint, reliability=None) for constraint in constraints])
    all_samples = [sample for samples, _ in draws.values() for sample in samples]
    calls = solve_designs(replace(case, problem=problem), folder, all_samples, monitor)
    checks = []
    for caption, (samples, weights) in draws.items():
        results = [combine_calls(calls.get(design_key(sample), []), sample) for sample in samples]
        unsolved, estimates = sum(not result.ok for result in results), _estimate(constraints, results, weights)
        checks.append(MonteCarloCheck(caption, designs[caption].number, solver_label, count, unsolved, estimates))
    if folder:
        write_checks(checks, folder)
    return checks


def _draw_samples(
    run: StoredRun, design: Evaluation, scattered: list[Variable], count: int
) -> tuple[list[Design], Array]:
    """Return samples from a mixture of unit Gaussians, and their weights: the true density over the mixture's."""
    centres, probabilities = _mixture(run, design, scattered)
    uniform = sobol(count, len(scattered) + 1, seed=0).clip(1e-12, 1 - 1e-12)
    components = np.searchsorted(np.cumsum(probabilities), uniform[:, 0])
    offsets = centres[components] + ndtri(uniform[:, 1:])
    exponents = offsets @ centres.T - (centres**2).sum(axis=1) / 2
    weights = np.exp(-logsumexp(exponents, axis=1, b=np.bincount(components, minlength=len(centres)) / count))
    nominal = design.variables
    samples = [
        nominal | {v.name: nominal[v.name] + v.scatter * offset for v, offset in zip(scattered, row, strict=True)}
        for row in offsets.tolist()
    ]
    return samples, weights


def _mixture(run: StoredRun, design: Evaluation, scattered: list[Variable]) -> tuple[Array, Array]:
    """Return the mixture's centres as offsets, and the probability of each.

    The first centre is the design itself, whose samples can reveal a way of failing that the models missed. Each other
    is the most probable failure point of a constraint, and gets more samples if the design has little room to spare
    there.
    """
    origin, reliability = np.zeros((1, len(scattered))), run.reliability
    if reliability is None:
        return origin, np.ones(1)
    try:
        directions = reliability.model_about(design).directions
    except FitError:
        return origin, np.ones(1)
    scatter = reliability.scatter
    axes = [scatter.space.axes()[variable.name][0] for variable in scattered]
    room = -np.array([limit.violation(design.outputs) for limit in scatter.constraints])
    tightness = (reliability.margins[design.key] / room.clip(1e-300)).clip(0.3, 1) ** 2
    nominal_share = 0.2 if all(constraint.reliability for constraint in run.problem.constraints) else 0.4
    centres = np.vstack([origin, scatter.betas[:, None] * directions[:, axes]])
    return centres, np.r_[nominal_share, (1 - nominal_share) * tightness / tightness.sum()]


def _estimate(constraints: Sequence[Constraint], results: list[Evaluation], weights: Array) -> list[FailureEstimate]:
    """Return an estimate for each constraint but the exact equalities, and one for any of them if there are several."""

    def estimate(name: str, fails: Array, reliability: float | None) -> FailureEstimate:
        terms = weights * fails
        allowed = None if reliability is None else 1 - reliability
        error = terms.std(ddof=1) / np.sqrt(len(terms)) if 0 < fails.sum() < len(fails) else weights.max() / len(terms)
        return FailureEstimate(name, min(float(terms.mean()), 1.0), float(error), int(fails.sum()), allowed)

    checked = [c for c in constraints if c.equal is None or c.tolerance]
    fails = np.array([[not e.ok or c.is_violated(e.outputs) for e in results] for c in checked])
    estimates = [estimate(c.name, row, c.reliability) for c, row in zip(checked, fails, strict=True)]
    return estimates + ([estimate("any limit", fails.max(axis=0), None)] if len(checked) > 1 else [])
