"""How much a design would add to a front."""

import moocore
import numpy as np

from designopt.arrays import Array
from designopt.problem.task import Task

MOST_MEMBERS = 150
MOST_HYPERVOLUME_OBJECTIVES = 3  # beyond which it is too dear, and the margin over the front stands in


def front_rows(values: Array, n_objectives: int) -> Array:
    feasible = np.flatnonzero(np.isfinite(values[:, 0]) & (values[:, n_objectives:] <= 0).all(axis=1))
    if n_objectives == 1:  # older releases of moocore misread a single column
        return feasible[values[feasible, 0].argsort(kind="stable")[:1]]
    return feasible[moocore.is_nondominated(values[feasible, :n_objectives])] if len(feasible) else feasible


class Front:
    """The front of these values, scaled so that it spans about 0 to 1 in each objective."""

    def __init__(self, values: Array, n_objectives: int) -> None:
        self.rows = front_rows(values, n_objectives)
        costs = values[:, :n_objectives]
        members = costs[self.rows] if len(self.rows) else costs
        self._ideal = members.min(axis=0)
        # A front of few designs does not yet show how far the objectives range.
        spread = np.ptp(np.percentile(costs, [25, 75], axis=0), axis=0) / len(members)
        self.span = np.maximum(np.ptp(members, axis=0), spread) + 1e-12 * np.abs(self._ideal) + 1e-300
        # A least value that several designs share is a floor, such as zero, and a model that goes below it is wrong.
        least = costs.min(axis=0)
        is_shared = (costs - least <= 1e-9 * self.span).sum(axis=0) > 1
        self._floor = np.where(is_shared, least, -np.inf)
        self.members = self.scaled(costs[self.rows])
        if len(self.members) > 2 * MOST_MEMBERS:
            self.members = self.members[:: len(self.members) // MOST_MEMBERS]
        # Toward the poorest results, so that the ends count for more while the front is still a small part of them.
        self._reference = self.scaled(np.percentile(costs, 90, axis=0)).clip(1.5, 4)

    def scaled(self, costs: Array) -> Array:
        return np.asarray((np.maximum(costs, self._floor) - self._ideal) / self.span)

    def add(self, costs: Array) -> None:
        self.members = np.vstack([self.members, self.scaled(costs)])

    def gains(self, costs: Array) -> Array:
        """Positive for a design that no member dominates; otherwise less the distance by which it is behind."""
        scaled = np.minimum(self.scaled(costs), 1e100)
        margins = (self.members - scaled[:, None]).max(axis=2).min(axis=1, initial=1e100)
        if len(self._reference) <= MOST_HYPERVOLUME_OBJECTIVES:
            for k in np.flatnonzero(margins > 0):
                covered = (
                    moocore.hypervolume(np.maximum(self.members, scaled[k]), ref=self._reference)
                    if len(self.members)
                    else 0
                )
                margins[k] = max((self._reference - scaled[k]).clip(0).prod() - covered, 0) + 1e-6 * min(margins[k], 1)
        return np.asarray(margins)


def spread_choice(task: Task, solved: Array, predicted: Array, count: int, order: Array) -> Array:
    """`order`, with up to `count` rows moved to its head, each adding most to the front with those before it."""
    front, costs = Front(solved, task.n_objectives), predicted[:, : task.n_objectives]
    hopeful = [row for row in order if np.isfinite(costs[row, 0]) and (predicted[row, task.n_objectives :] <= 0).all()]
    chosen: list[int] = []
    while hopeful and len(chosen) < count:
        chosen.append(hopeful.pop(int(front.gains(costs[hopeful]).argmax())))
        front.add(costs[chosen[-1]])
    return np.array([*chosen, *(row for row in order if row not in chosen)])
