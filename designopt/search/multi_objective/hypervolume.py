"""The Pareto front of the solved designs, and how much a predicted design would improve it.

`values` has one row for each design: the objectives, which are minimised, and then the constraints, which hold at or
below 0. `costs` has the objectives only.
"""

import moocore
import numpy as np

from designopt.arrays import Array

THINNED_SIZE = 150  # a front of more than twice this many members is subsampled, to no fewer than this
MAX_HYPERVOLUME_OBJECTIVES = 3  # with more, the hypervolume is too slow and the additive epsilon indicator is used


def pareto_rows(values: Array, n_objectives: int) -> Array:
    """Return the indices of the feasible rows that no other feasible row dominates."""
    feasible = np.flatnonzero(np.isfinite(values[:, 0]) & (values[:, n_objectives:] <= 0).all(axis=1))
    if n_objectives == 1:  # older releases of moocore misread a single column
        return feasible[values[feasible, 0].argsort(kind="stable")[:1]]
    return feasible[moocore.is_nondominated(values[feasible, :n_objectives])] if len(feasible) else feasible


class ParetoFront:
    """The front of some values, normalised to span about 0 to 1 in each objective.

    `rows` are the members' indices in the values, and `span` is the range that normalises each objective. A front of
    few designs does not yet show that range, so the span is at least the interquartile range over the front's size.

    A minimum that several designs share is taken for a floor, such as zero, and predictions below it are raised to it.
    The hypervolume's reference point lies toward the worst results, so that the ends of the front count for more while
    the front covers only a small part of the results.
    """

    def __init__(self, values: Array, n_objectives: int) -> None:
        self.rows, costs = pareto_rows(values, n_objectives), values[:, :n_objectives]
        members = costs[self.rows] if len(self.rows) else costs
        self._ideal, lowest = members.min(axis=0), costs.min(axis=0)
        min_span = np.ptp(np.percentile(costs, [25, 75], axis=0), axis=0) / len(members)
        self.span = np.maximum(np.ptp(members, axis=0), min_span) + 1e-12 * np.abs(self._ideal) + 1e-300
        is_shared = (costs - lowest <= 1e-9 * self.span).sum(axis=0) > 1
        self._floor = np.where(is_shared, lowest, -np.inf)
        self._members = self.normalise(costs[self.rows])
        if len(self._members) > 2 * THINNED_SIZE:
            self._members = self._members[:: len(self._members) // THINNED_SIZE]
        self._reference = self.normalise(np.percentile(costs, 90, axis=0)).clip(1.5, 4)

    def normalise(self, costs: Array) -> Array:
        """Return the costs' offsets from the ideal point, divided by the span."""
        return np.asarray((np.maximum(costs, self._floor) - self._ideal) / self.span)

    def add(self, costs: Array) -> None:
        """Add a predicted member, so that `improvements` does not reward the same gap twice."""
        self._members = np.vstack([self._members, self.normalise(costs)])

    def improvements(self, costs: Array) -> Array:
        """Return a score for each row of costs, which is positive only if no member dominates that row.

        A positive score is the hypervolume improvement, with the additive epsilon indicator as a tie-break. Any other
        score is minus the distance by which the row lies behind the front.
        """
        points = np.minimum(self.normalise(costs), 1e100)
        scores = (self._members - points[:, None]).max(axis=2).min(axis=1, initial=1e100)
        if len(self._reference) <= MAX_HYPERVOLUME_OBJECTIVES:
            for k in np.flatnonzero(scores > 0):
                overlaps = np.maximum(self._members, points[k])
                covered = moocore.hypervolume(overlaps, ref=self._reference) if len(overlaps) else 0
                scores[k] = max((self._reference - points[k]).clip(0).prod() - covered, 0) + 1e-6 * min(scores[k], 1)
        return np.asarray(scores)


def promote_greedily(observed: Array, predicted: Array, n_objectives: int, count: int, order: Array) -> Array:
    """Return `order`, a ranking of the `predicted` rows, with up to `count` feasible rows moved to its head.

    Each of those rows most improves the front of the `observed` values and of the rows that were chosen before it.
    """
    front, costs = ParetoFront(observed, n_objectives), predicted[:, :n_objectives]
    feasible = [row for row in order if np.isfinite(costs[row, 0]) and (predicted[row, n_objectives:] <= 0).all()]
    chosen: list[int] = []
    while feasible and len(chosen) < count:
        chosen.append(feasible.pop(int(front.improvements(costs[feasible]).argmax())))
        front.add(costs[chosen[-1]])
    return np.array([*chosen, *(row for row in order if row not in chosen)])
