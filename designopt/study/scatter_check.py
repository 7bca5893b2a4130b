"""The share of parts that fail, when the best designs are made with their scatter, by the solver itself.

One failure in a thousand would take many thousands of plain draws to see. So most parts are drawn about the points
where the models expect failure, and weighted back (Harbitz 1986). A wrong model widens the error, and biases nothing.
"""

import json
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np
from scipy.special import logsumexp, ndtri

from designopt.arrays import Array
from designopt.errors import require
from designopt.metamodels.base import FitError
from designopt.plugins import Say  # type: ignore[attr-defined]
from designopt.problem import Constraint, Design, Evaluation, Variable
from designopt.problem.records import design_key
from designopt.problem.sampling import sobol
from designopt.study.aside import folder_name, outcome, solve_aside
from designopt.study.case import Case
from designopt.study.digests import solver_digests
from designopt.study.loop import Watching, unwatched
from designopt.study.saving import replace_file
from designopt.study.stored_run import StoredRun
from designopt.study.verification import FOLDER

FILE_NAME = "scatter.json"
FEWEST_PARTS, USUAL_PARTS, MOST_PARTS = 10, 100, 100_000
ANY = "any limit"


@dataclass(frozen=True)
class Share:
    name: str
    share: float  # of the parts made, that fail
    error: float  # its standard error; with no failure seen, what one failure among the plain draws would weigh
    seen: int  # failures among the parts solved
    allowed: float | None

    @property
    def holds(self) -> bool:
        return self.allowed is None or self.share - 2 * self.error <= self.allowed


@dataclass(frozen=True)
class ScatterCheck:
    caption: str
    call: int
    solver: str
    parts: int
    unsolved: int  # they count as failing every limit
    shares: list[Share]

    @property
    def holds(self) -> bool:
        return not self.unsolved and all(share.holds for share in self.shares)


def check_scatter(
    run: StoredRun, case: Case, solver: str, count: int, say: Say, watching: Watching = unwatched
) -> list[ScatterCheck]:
    """A larger count goes on from the parts that a smaller one solved."""
    scattered = [variable for variable in run.problem.variables if variable.scatter]
    require(scattered and case.problem.constraints, "that needs a scatter on some variable, and a constraint")
    require(FEWEST_PARTS <= count <= MOST_PARTS, f"samples must be from {FEWEST_PARTS} to {MOST_PARTS}")
    meaning = [case.model, solver_digests(case), run.problem.variable_names, run.problem.derived]
    folder = run.directory and run.directory / FOLDER / folder_name("scatter", meaning)
    designs = run.judge.representatives()
    draws = {caption: _draw(run, design, scattered, count) for caption, design in designs.items()}
    plain = [replace(constraint, reliability=None) for constraint in case.problem.constraints]
    aside = replace(case, problem=replace(case.problem, constraints=plain), forgives=True)
    calls = solve_aside(aside, folder, [part for parts, _ in draws.values() for part in parts], say, watching)
    checks = []
    for caption, (parts, weights) in draws.items():
        results = [outcome(calls.get(design_key(part), []), part) for part in parts]
        shares = _shares(list(case.problem.constraints), results, weights)
        unsolved = sum(not result.ok for result in results)
        checks.append(ScatterCheck(caption, designs[caption].number, solver, count, unsolved, shares))
    if folder:
        replace_file(folder / FILE_NAME, json.dumps([asdict(check) for check in checks], indent=1))
    return checks


def stored_scatter_checks(directory: Path) -> list[ScatterCheck]:
    paths = sorted((directory / FOLDER).glob(f"*/{FILE_NAME}"))
    records = [record for path in paths for record in json.loads(path.read_bytes())]
    return [ScatterCheck(**record | {"shares": [Share(**each) for each in record["shares"]]}) for record in records]


def _draw(run: StoredRun, design: Evaluation, scattered: list[Variable], count: int) -> tuple[list[Design], Array]:
    """The parts, and how much likelier each is to be made than it was to be drawn."""
    centres, chances = _centres(run, design, scattered)
    uniform = sobol(count, len(scattered) + 1, seed=0).clip(1e-12, 1 - 1e-12)
    chosen = np.searchsorted(np.cumsum(chances), uniform[:, 0])
    sigmas = centres[chosen] + ndtri(uniform[:, 1:])
    exponents = sigmas @ centres.T - (centres**2).sum(axis=1) / 2
    weights = np.exp(-logsumexp(exponents, axis=1, b=np.bincount(chosen, minlength=len(centres)) / count))
    nominal = design.variables
    parts = [
        nominal | {v.name: nominal[v.name] + v.scatter * sigma for v, sigma in zip(scattered, row, strict=True)}
        for row in sigmas.tolist()
    ]
    return parts, weights


def _centres(run: StoredRun, design: Evaluation, scattered: list[Variable]) -> tuple[Array, Array]:
    """In standard deviations: the design itself, and each limit's likeliest failure. With the chance of each."""
    origin, reliability = np.zeros((1, len(scattered))), run.reliability
    if reliability is None:
        return origin, np.ones(1)
    try:
        directions = reliability.about(design).directions
    except FitError:
        return origin, np.ones(1)
    scatter = reliability.scatter
    axes = [scatter.space.axes()[variable.name][0] for variable in scattered]
    room = -np.array([limit.violation(design.outputs) for limit in scatter.limits])
    nearness = (reliability.margins[design.key] / room.clip(1e-300)).clip(0.3, 1) ** 2
    plain = 0.2 if all(constraint.reliability for constraint in run.problem.constraints) else 0.4
    centres = np.vstack([origin, scatter.betas[:, None] * directions[:, axes]])
    return centres, np.r_[plain, (1 - plain) * nearness / nearness.sum()]


def _shares(constraints: list[Constraint], results: list[Evaluation], weights: Array) -> list[Share]:
    def share(name: str, fails: Array, reliability: float | None) -> Share:
        terms, allowed = weights * fails, None if reliability is None else 1 - reliability
        error = terms.std(ddof=1) / np.sqrt(len(terms)) if 0 < fails.sum() < len(fails) else weights.max() / len(terms)
        return Share(name, min(float(terms.mean()), 1.0), float(error), int(fails.sum()), allowed)

    judged = [c for c in constraints if c.equal is None or c.tolerance]  # no part meets an exact equality
    fails = np.array(
        [[not e.ok or any(limit.violation(e.outputs) > 0 for limit in c.inequalities) for e in results] for c in judged]
    )
    shares = [share(c.name, row, c.reliability) for c, row in zip(judged, fails, strict=True)]
    return shares + ([share(ANY, fails.max(axis=0), None)] if len(judged) > 1 else [])
