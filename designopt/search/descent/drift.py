"""The search through ripples: it follows the trend of many results, and believes no single one."""

import numpy as np

from designopt.arrays import Array
from designopt.metamodels.rbf import Trend
from designopt.problem.task import Task
from designopt.search.descent.merit import Merit
from designopt.search.descent.region import Region
from designopt.search.known.archive import Archive, Proposal
from designopt.search.known.surrogate import Fitter
from designopt.search.step.model_step import ModelStep

FIRST_REACH = 0.13  # over each variable's range
CALLS_A_MOVE = 3
MOVES_A_CHECK = 3  # after which the centre itself is solved
# Over as many calls as there are variables: how far the centre may move, and the region narrows in logarithm.
STRIDE, NARROWING = 0.5, 0.08
LEARNING_RATE = 0.1
CHOICES = 6  # random neighbours for each call. More would bias the sample toward what the trend already says.


class Drift:
    """Its centre is the trend's optimum, and need not be a solved design."""

    def __init__(self, task: Task, archive: Archive, rng: np.random.Generator, centre: Array) -> None:
        self._task, self._archive, self._rng, self._centre = task, archive, rng, centre
        self._fitter = Fitter(task, archive, Trend)
        self._merit = Merit(archive.values[archive.solved])
        self.region = Region(task.dimension, FIRST_REACH)
        self._moves = 0

    def move(self) -> list[Proposal]:
        """Designs around the new centre."""
        task, region = self._task, self.region
        surrogate = self._fitter.fit(self._fitter.nearest(self._centre, region.axes), self._centre, region.axes)
        if surrogate is None:
            return []
        self._moves += 1
        share = CALLS_A_MOVE / task.dimension
        step = ModelStep(task, surrogate, self._centre)
        solution = step.solve(STRIDE * np.sqrt(min(share, 1)) * region.basis)
        self._merit.reprice(solution, step.slopes(region.axes))
        self._centre = solution.point
        region.follow(surrogate.outputs, np.r_[1, self._merit.multipliers[: task.n_modelled - 1]], LEARNING_RATE)
        region.grow(np.exp(-NARROWING * share))

        groups = [self._centre + region.offsets(CHOICES, self._rng) for _ in range(CALLS_A_MOVE)]
        if self._moves % MOVES_A_CHECK == 0:
            groups.append(self._centre[None])
        proposals = []
        for points in map(task.space.snap, groups):
            estimates = step.estimates(points)
            order = np.lexsort((self._merit(estimates), surrogate.is_risky(points)))
            for k in order:
                if (point := self._archive.unsolved(points[k])) is not None:
                    proposals.append(Proposal(point, estimates[k, : task.n_modelled], len(points)))
                    break
        return proposals
