"""Estimates by importance sampling how often the best designs would fail, if they were made with their scatter.

A probability of one in a thousand would need many thousands of plain samples. So most samples are drawn about the
points at which the models expect failure, and are weighted back (Harbitz 1986). Every sample is solved by the solver,
so a wrong model widens the error but causes no bias. Offsets from a design are in standard deviations of each scattered
variable.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import logsumexp, ndtri

from designopt.arrays import Array
from designopt.casefile.stored import changed_values
from designopt.driver.case import Case
from designopt.errors import require
from designopt.evaluation.function import FunctionSolver
from designopt.metamodels.base import FitError
from designopt.problem import Constraint, Design, Evaluation, Variable
from designopt.problem.records import design_key
from designopt.problem.sampling import sobol
from designopt.results.monte_carlo import (
    ERRORS,
    FILE_NAME,
    FailureEstimate,
    MonteCarloCheck,
    with_allowed,
    write_checks,
)
from designopt.results.stored_run import StoredRun
from designopt.results.terms import write_terms
from designopt.system.layout import VERIFY
from designopt.workflows.execution import Monitor, auxiliary_folder, combine_calls, no_monitor, solve_designs

MIN_SAMPLES, DEFAULT_SAMPLES, MAX_SAMPLES = 10, 100, 100_000
NOMINAL_SHARE, WIDE_SHARE = 0.2, 0.15  # of all samples
OPPOSITE_SHARE = 0.2  # of a constraint's samples
MIN_STRATUM = 30  # samples of one component. Fewer say too little about their own variance


def check_reliability(
    run: StoredRun, case: Case, solver_label: str, count: int, monitor: Monitor = no_monitor
) -> list[MonteCarloCheck]:
    """Return a check from `count` samples for each of the best designs. A larger count reuses a smaller one's calls."""
    scattered, constraints = [v for v in run.problem.variables if v.scatter], case.problem.constraints
    require(scattered and constraints, "that needs a scatter on some variable, and a constraint")
    require(MIN_SAMPLES <= count <= MAX_SAMPLES, f"samples must be from {MIN_SAMPLES} to {MAX_SAMPLES}")
    settings = [case.defining_keys, case.fingerprint.files, run.problem.variable_names, run.problem.derived]
    values = changed_values(case, run.problem)
    settings += [values] if values else []
    if isinstance(case.solver, FunctionSolver):  # closures of one function have the same code
        settings.append(case.fingerprint.inputs)
    folder = run.directory and auxiliary_folder(run.directory / VERIFY, "scatter", settings, case)
    designs = run.incumbents.best_by_caption()
    draws = {
        caption: _draw(_mixture(run, e, scattered), e.variables | values, scattered, count)
        for caption, e in designs.items()
    }
    draws = {
        key: replace(draw, samples=list(map(run.problem.hold_unused, draw.samples))) for key, draw in draws.items()
    }
    problem = replace(case.problem, constraints=[replace(constraint, reliability=None) for constraint in constraints])
    if folder:  # if this is interrupted, the earlier estimates must not pass for its own
        (folder / FILE_NAME).unlink(missing_ok=True)
    all_samples = [sample for draw in draws.values() for sample in draw.samples]
    calls = solve_designs(replace(case, problem=problem), folder, all_samples, monitor)
    checks = []
    for caption, draw in draws.items():
        results = [combine_calls(calls.get(design_key(sample), []), sample) for sample in draw.samples]
        unsolved = sum(result.has_failed for result in results)
        estimates = with_allowed(_estimate(constraints, results, draw), run.problem)
        checks.append(MonteCarloCheck(caption, designs[caption].number, solver_label, count, unsolved, estimates))
    if folder:
        write_terms(folder, run.problem, designs)
        write_checks(checks, folder)
    return checks


@dataclass(frozen=True)
class _Mixture:
    """A mixture of round Gaussians, with a row for each component."""

    centres: Array  # as offsets
    widths: Array  # standard deviations
    probabilities: Array
    names: list[str]  # of the constraint at whose most probable failure point each is centred, or ""

    def weights(self, offsets: Array) -> Array:
        """Return the true density over the mixture's, at each row of offsets."""
        distances = cdist(offsets, self.centres, "sqeuclidean")
        log_densities = -distances / (2 * self.widths**2) - offsets.shape[1] * np.log(self.widths)
        return np.exp(-(offsets**2).sum(axis=1) / 2 - logsumexp(log_densities, axis=1, b=self.probabilities))


@dataclass(frozen=True)
class _Draw:
    """The samples of one design."""

    samples: list[Design]
    weights: Array
    components: Array  # of the mixture, from which each sample was drawn
    tail_weights: dict[str, float]  # by constraint: the weight of a sample at its most probable failure point


def _mixture(run: StoredRun, design: Evaluation, scattered: list[Variable]) -> _Mixture:
    """Return the distribution from which to draw. Without a model of the margins, it is the true one.

    Two components are centred on the design: the true distribution, and a wider one. They can reveal a way of failing
    that the models missed. Each constraint has one at its most probable failure point, and a smaller one opposite that,
    for an output that rises on both sides. A constraint gets more samples if the design has little room to spare there.
    """
    count, reliability = len(scattered), run.reliability
    true = _Mixture(np.zeros((1, count)), np.ones(1), np.ones(1), [""])
    if reliability is None:
        return true
    try:
        directions = reliability.model_about(design).directions
    except FitError:
        return true
    scatter = reliability.scatter
    points = scatter.betas[:, None] * directions[:, [scatter.space.axes()[v.name][0] for v in scattered]]
    room = -np.array([limit.violation(design.outputs) for limit in scatter.constraints])
    tightness = (reliability.margins[design.key] / room.clip(1e-300)).clip(0.3, 1) ** 2
    nominal = NOMINAL_SHARE if all(c.reliability for c in run.problem.constraints) else 2 * NOMINAL_SHARE
    shares = (1 - nominal - WIDE_SHARE) * tightness / tightness.sum()
    wide = np.sqrt(1 + scatter.betas.max() ** 2 / count)  # its samples reach about as far as a failure point
    return _Mixture(
        centres=np.vstack([np.zeros((2, count)), points, -points]),
        widths=np.r_[1, wide, np.ones(2 * len(points))],
        probabilities=np.r_[nominal, WIDE_SHARE, (1 - OPPOSITE_SHARE) * shares, OPPOSITE_SHARE * shares],
        names=["", "", *(limit.name for limit in scatter.constraints), *[""] * len(points)],
    )


def _draw(mixture: _Mixture, nominal: Design, scattered: list[Variable], count: int) -> _Draw:
    """Return quasi-random samples of a design from the mixture. A larger count begins with the same samples."""
    uniform = sobol(count, len(scattered) + 1, seed=0).clip(1e-12, 1 - 1e-12)
    components = np.searchsorted(np.cumsum(mixture.probabilities), uniform[:, 0])
    offsets = mixture.centres[components] + mixture.widths[components, None] * ndtri(uniform[:, 1:])
    drawn = replace(mixture, probabilities=np.bincount(components, minlength=len(mixture.names)) / count)
    samples = [
        nominal | {v.name: nominal[v.name] + v.scatter * offset for v, offset in zip(scattered, row, strict=True)}
        for row in offsets.tolist()
    ]
    at_centres = sorted(zip(drawn.weights(mixture.centres).tolist(), mixture.names, strict=True))
    return _Draw(samples, drawn.weights(offsets), components, {name: weight for weight, name in at_centres if name})


def _standard_error(terms: Array, components: Array) -> float:
    """Return the standard error of the terms' mean. Each component has a fixed number of samples, and so is a stratum.

    Small strata are pooled, or else all are, which can only overstate the error.
    """
    labels = np.where(np.bincount(components)[components] >= MIN_STRATUM, components, -1)
    strata = [terms[labels == label] for label in np.unique(labels)]
    if min(map(len, strata)) < MIN_SAMPLES:
        strata = [terms]
    return float(np.sqrt(sum(len(stratum) * stratum.var(ddof=1) for stratum in strata)) / len(terms))


def _estimate(constraints: Sequence[Constraint], results: list[Evaluation], draw: _Draw) -> list[FailureEstimate]:
    """Return an estimate for each constraint but the exact equalities, and one for any of them if there are several."""

    def estimate(name: str, fails: Array) -> FailureEstimate:
        """Return one estimate. Without a failure, its upper bound is what three would weigh (the rule of three)."""
        terms, count = draw.weights * fails, len(fails)
        error = _standard_error(terms, draw.components) if fails.any() else 0.0
        if fails.all() or not fails.any():
            error = max(error, 3 / ERRORS * draw.tail_weights.get(name, draw.weights.max()) / count)
        return FailureEstimate(name, min(float(terms.mean()), 1.0), float(error), int(fails.sum()))

    checked = [c for c in constraints if c.equal is None or c.tolerance]
    fails = np.array([[not e.ok or c.is_violated(e.outputs) for e in results] for c in checked])
    estimates = [estimate(c.name, row) for c, row in zip(checked, fails, strict=True)]
    return estimates + ([estimate("any limit", fails.max(axis=0))] if len(checked) > 1 else [])
