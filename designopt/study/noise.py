"""Whether the best design owes its place to luck."""

import numpy as np

from designopt.arrays import one_thread
from designopt.metamodels.base import FitError, Sample
from designopt.metamodels.rbf import Rbf
from designopt.problem.space import Space
from designopt.study.stored_run import StoredRun

MOST_POINTS, MOST_AXES, MOST_OUTPUTS = 100, 40, 8
SEEN = 0.05  # noise over the nearest results' own spread. Less may be the model's want of skill
SLIGHT = 1e-3  # noise over the output's size, which is not worth a word


def noise_cautions(run: StoredRun) -> list[str]:
    """For one objective, and for the limits that the best design meets by less than their noise."""
    problem, space = run.problem, Space(run.problem.variables)
    if len(problem.objectives) > 1 or not run.best or not 0 < space.dimension <= MOST_AXES:
        return []
    best, solved = run.best[0], run.solved[-50 * MOST_POINTS :]
    if len(solved) < 2 * space.dimension + 12:
        return []
    centre, points = space.point(best.variables), np.array([space.point(e.variables) for e in solved])
    rows = np.sort(np.linalg.norm(points - centre, axis=1).argsort()[: min(MOST_POINTS, 6 * space.dimension + 20)])
    near = sorted(problem.inequalities, key=lambda limit: -limit.violation(best.outputs) / (abs(limit.bound) or 1))
    margins = {limit.name: -limit.violation(best.outputs) for limit in reversed(near[:MOST_OUTPUTS])}
    margins[problem.objectives[0].name] = 0
    values = np.array([[solved[row].outputs[name] for name in margins] for row in rows])
    own = np.array([best.outputs[name] for name in margins])
    try:
        with one_thread():
            metamodel, sample = Rbf(), Sample(points[rows], values, centre, np.eye(space.dimension), own)
            noises = [metamodel.fit(sample) for _ in range(4)][-1].noise  # each fit goes on from the last
    except FitError:
        return []
    spreads = np.median(np.abs(values - np.median(values, axis=0)), axis=0)
    ranges = [np.subtract(*np.percentile([e.outputs[name] for e in solved], [90, 10])) for name in margins]
    return [
        f"{name} scatters by about {noise:.2g} between like designs, so the best design's {value:.6g} may be luck"
        for (name, margin), noise, spread, value, span in zip(
            margins.items(), noises, spreads, own, ranges, strict=True
        )
        if noise > max(SEEN * spread, SLIGHT * max(abs(value), span), margin / 2)
    ]
