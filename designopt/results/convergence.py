"""Decides whether a finished search has converged, from its stored results and the present problem alone.

A search has converged if the results show that no design near the best is better by 1% of the objective's value. That
is a statement about a local optimum: a better one may lie elsewhere. `local_optimality.py` has the test of one design.
A fit may also pass by its Jacobian, and any design by its gradients. Those take far fewer results.

A Pareto front has converged if the last calls hardly moved it, and if its ends and some designs between them pass that
test. There a gain is negligible below 2% of the front's extent in each objective.
"""

from dataclasses import dataclass, replace

import numpy as np

from designopt.arrays import Array, one_thread
from designopt.metamodels.calibrated import farthest_point_sample
from designopt.problem import Evaluation
from designopt.problem.records import Key, design_key
from designopt.problem.space import Space
from designopt.results.fit import estimate_fit
from designopt.results.local_optimality import RADIUS, Evidence, Finding, assess_neighbours, assess_real_variables
from designopt.results.nearby import NearbyResults, discrete_neighbours
from designopt.results.stationarity import linear_gain
from designopt.results.stored_run import StoredRun

MAX_GAIN, MAX_FRONT_GAIN = 0.01, 0.02  # relative to the objective's value, and to a front's extent
RESOLUTION = 1e-4  # in the unit cube; an objective counts as 0 if so short a step changes it by more than its value
TINY = 1e-300
TOO_FEW_RESULTS = Evidence(Finding.TOO_FEW_RESULTS)
MAX_DIMENSION, MAX_NEIGHBOURS = 100, 200  # beyond these, the models would take too long
LATE_SHARE, MAX_LATE_ADVANCE = 0.25, 0.005  # the last results, and how far they may move a front, over its extent
N_INNER_DESIGNS, MAX_FRONT_DESIGNS = 3, 200  # of a front: tested between its ends, and compared with earlier results


@dataclass(frozen=True)
class Convergence:
    """Whether a search has converged, and one or two sentences that state the evidence or what is lacking."""

    is_converged: bool
    reason: str


TOO_MANY_VARIABLES = Convergence(
    False, f"Convergence cannot be checked for more than {MAX_DIMENSION} variables and choices."
)


def assess_convergence(run: StoredRun) -> Convergence:
    """Return whether the results show that no design near the best is better. The run must have a best design."""
    space = Space(run.problem.variables)
    if space.size <= len(run.evaluations) + len(run.imported) and len(_tried_designs(run)) >= space.size:
        return Convergence(True, "Every possible design has been tried.")
    if space.is_real.all() and (fit := estimate_fit(run)) and fit.is_stationary:
        proof = f"The residuals' slopes at the best design allow no gain of {MAX_GAIN:.0%}."
        return Convergence(True, f"{proof} A better optimum may lie farther away.")
    is_front = len(run.problem.objectives) > 1
    if space.dimension > MAX_DIMENSION and (is_front or not run.best[0].gradients):
        return TOO_MANY_VARIABLES
    with one_thread(), np.errstate(all="ignore"):
        return _assess_front(run, space) if is_front else _assess_best(run, space)


def _tried_designs(run: StoredRun) -> set[Key]:
    """Return the keys of the designs that have a result or have failed."""
    return {e.key for e in run.solved + run.failures + run.skipped if not e.outside}


def _assess_best(run: StoredRun, space: Space) -> Convergence:
    """Return the verdict for one objective."""
    best, name = run.best[0], run.problem.objectives[0].name
    results = NearbyResults.around(run, space, best)
    magnitude, resolved = abs(best.outputs[name]), _smallest_resolved_change(results)
    tolerance = MAX_GAIN * magnitude if magnitude > resolved else resolved
    amount = f"{MAX_GAIN:.0%}" if magnitude > resolved or resolved == TINY else f"{resolved:.1g}"

    gain = linear_gain(run, space, best) if best.gradients and space.is_real.all() else np.inf
    if gain <= tolerance:
        proof = (
            f"The gradients at the best design allow no gain of {amount} within {RADIUS:.0%} of the variables' ranges."
        )
        return Convergence(True, f"{proof} A better optimum may lie farther away.")
    n_late = space.dimension + 2
    if gain < np.inf and (space.dimension > MAX_DIMENSION or len(run.solved) <= 2 * n_late):
        return Convergence(False, f"The gradients at the best design do not rule out a further gain in {name}.")
    if space.dimension > MAX_DIMENSION:
        return TOO_MANY_VARIABLES
    earlier = [run.incumbents.costs(e)[0] for e in run.solved[:-n_late] if run.is_feasible(e)]
    if earlier and min(earlier) - results.values[0, 0] > tolerance:
        return Convergence(False, f"The last {n_late} results still improved {name} by more than {amount}.")
    evidence = _assess_design(run, space, best, results, np.array([tolerance])) if earlier else TOO_FEW_RESULTS
    if evidence.finding is not Finding.NO_GAIN:
        return Convergence(False, _describe_lack(evidence, "the best design", name, run))
    reach = f"within {RADIUS:.0%} of the variables' ranges" if space.is_real.any() else "one step away"
    proof = f"Models of {evidence.n_results} results around the best design expect no gain of {amount} {reach}."
    if not evidence.n_results:
        proof = "Every design one step from the best has been tried, and none is better."
    return Convergence(True, f"{proof} A better optimum may lie farther away.")


def _smallest_resolved_change(results: NearbyResults) -> float:
    """Return the objective's rise over a step of `RESOLUTION`, in one of its flatter directions. It is positive.

    No relative gain is small if the optimum is 0, so this rise then serves as the tolerance.
    """
    is_usable = (results.distances >= RESOLUTION) & (results.values[:, 1:] <= 0).all(axis=1)
    rows = np.flatnonzero(is_usable)[: 4 * len(results.centre) + 8]
    rises = (results.values[rows, 0] - results.values[0, 0]) * (RESOLUTION / results.distances[rows]) ** 2
    if not len(rises):
        return TINY
    return float(max(np.quantile(rises, 0.1), 1e-3 * rises.max(), TINY))  # a variable may have no effect at all


def _assess_design(
    run: StoredRun, space: Space, design: Evaluation, results: NearbyResults, tolerances: Array
) -> Evidence:
    """Return the evidence that a design is a local optimum. The `tolerances` are those of the leading columns."""
    results = results.without_dependent_axes(run.problem, space.is_real)
    neighbours = discrete_neighbours(run.problem, design.variables)
    if len(neighbours) > MAX_NEIGHBOURS:
        return TOO_FEW_RESULTS
    points = np.reshape([space.point(neighbour) for neighbour in neighbours], (-1, space.dimension))[:, results.axes]
    moves, is_real = np.abs(points - results.centre), space.is_real[results.axes]
    spacings = np.where(is_real, 0.0, moves.min(axis=0, where=moves > 0, initial=1))
    spacings[~space.is_used(space.point(design.variables))[results.axes]] = 1  # as if it could not move
    tolerances = np.pad(tolerances, (0, results.values.shape[1] - len(tolerances)))
    evidence = assess_real_variables(results, spacings, tolerances)
    if not space.is_real.any():
        tried = _tried_designs(run)
        points = points[[design_key(neighbour) not in tried for neighbour in neighbours]]
    if evidence.finding is not Finding.NO_GAIN or not len(points):
        return evidence
    return assess_neighbours(results, points, is_real, tolerances)


def _describe_lack(evidence: Evidence, design: str, objective: str, run: StoredRun) -> str:
    """Return the sentence that says why a design has not passed."""
    gain = run.units.amount(objective, f"{evidence.gain:.2g}")
    return {
        Finding.TOO_FEW_RESULTS: f"Too few results surround {design} to show that it is an optimum.",
        Finding.POOR_MODELS: f"Models predict the results around {design} too poorly to show that it is an optimum.",
        Finding.GAIN_EXPECTED: f"Models expect {objective} to improve by about {gain} near {design}.",
        Finding.GAIN_POSSIBLE: f"The results around {design} do not rule out a further gain in {objective}.",
    }[evidence.finding]


def _assess_front(run: StoredRun, space: Space) -> Convergence:
    """Return the verdict for several objectives."""
    costs = np.array([run.incumbents.costs(e) for e in run.best])
    extents = np.where(np.ptp(costs, axis=0) > 0, np.ptp(costs, axis=0), np.abs(costs[0])).clip(TINY)
    if _late_advance(run, costs, extents) > MAX_LATE_ADVANCE:
        return Convergence(False, f"The last {LATE_SHARE:.0%} of the results still moved or filled the Pareto front.")
    ends = costs.argmin(axis=0).tolist()
    spread = farthest_point_sample(costs / extents, len(ends) + N_INNER_DESIGNS)[0]
    inner = [row for row in spread if row not in ends][-N_INNER_DESIGNS:]
    tests = [(row, list(range(len(ends)))) for row in inner] + [(row, [k]) for k, row in enumerate(ends)]
    for row, objectives in tests:
        design = run.best[row]
        results = _for_objectives(NearbyResults.around(run, space, design), objectives, len(ends))
        evidence = _assess_design(run, space, design, results, MAX_FRONT_GAIN * extents[objectives])
        if evidence.finding is not Finding.NO_GAIN:
            place = "an end of the Pareto front" if row in ends else "a design of the Pareto front"
            return Convergence(False, _describe_lack(evidence, place, run.problem.objectives[objectives[0]].name, run))
    return Convergence(
        True,
        f"The last {LATE_SHARE:.0%} of the results hardly moved the Pareto front. At its ends and between them, models "
        f"of the nearest results expect it to advance by less than {MAX_FRONT_GAIN:.0%} of its extent.",
    )


def _late_advance(run: StoredRun, costs: Array, extents: Array) -> float:
    """Return the mean lead of the front's designs over the earlier results, relative to the front's extents.

    A design's lead is the additive epsilon indicator: by how much an earlier result must improve to dominate it.
    """
    earlier = run.solved[: int((1 - LATE_SHARE) * len(run.solved))]
    earlier_costs = np.array([run.incumbents.costs(e) for e in earlier if run.is_feasible(e)])
    if not len(earlier_costs):
        return np.inf
    front = costs[:: 1 + len(costs) // MAX_FRONT_DESIGNS]
    return float(np.mean([((earlier_costs - design) / extents).max(axis=1).min() for design in front]))


def _for_objectives(results: NearbyResults, objectives: list[int], n_objectives: int) -> NearbyResults:
    """Return the results for minimising the first of these objectives, while the others must not get worse."""
    first, *others = objectives
    values = results.values
    columns = [values[:, first], values[:, others] - values[0, others], values[:, n_objectives:]]
    return replace(results, values=np.column_stack(columns))
