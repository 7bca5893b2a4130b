"""The default search for one objective: descents by model steps, and where each begins.

The plan is a generator, so that it reads in the order in which it happens. It yields None while it must wait.
"""

from collections.abc import Iterator
from itertools import count

import numpy as np
from scipy.spatial.distance import cdist

from designopt.arrays import Array
from designopt.metamodels import MakeMetamodel
from designopt.problem.sampling import probes, pulled_inside
from designopt.problem.task import Task
from designopt.search.descent.descent import Descent
from designopt.search.descent.drift import Drift
from designopt.search.descent.region import Region
from designopt.search.known.archive import Archive, Proposal
from designopt.search.known.surrogate import Fitter

Plan = Iterator[Proposal | None]

# Over each variable's range: how near a better optimum a descent may come, how far from the best a near restart
# lies, and the first reach of a far one.
SAME_OPTIMUM, KICK, FRESH_REACH = 0.03, 0.15, 0.1
DIP = 0.05  # the first reach of a descent into one ripple, over the drift's
PROBING, HORIZON = 0.3, 2.0  # a fresh descent's probes, over its reach; how far it sees, over its radius
SPELL = 4  # calls for each variable
# A descent is over when its recent progress is this share of all that it has gained, or of what it still lacks.
CONVERGED, BOTTOMED_OUT, HOPELESS = 1e-7, 0.1, 0.5


class Descents:
    def __init__(
        self,
        task: Task,
        archive: Archive,
        make_metamodel: MakeMetamodel,
        rng: np.random.Generator,
        first: Region,
        separation: float | None = None,
    ) -> None:
        """With a `separation`, every optimum that far from the others is wanted, and not only the best."""
        self._task, self._archive, self._rng = task, archive, rng
        self._make_metamodel, self._separation = make_metamodel, separation
        self._optima: list[int] = []
        self._plan = self._whole_search(first)

    def propose(self) -> Proposal | None:
        try:
            return next(self._plan)
        except StopIteration:  # an interrupt has passed through the plan, which ends a generator
            self._plan = self._whole_search(Region(self._task.dimension, self._separation))
            return next(self._plan)

    def _whole_search(self, region: Region) -> Plan:
        archive = self._archive
        first = self._descent(np.flatnonzero(archive.solved).tolist(), region, list(archive.pending))
        yield from self._follow(first, may_drift=not self._separation)
        if first.steering.is_rippled and not self._separation:
            yield from self._through_ripples(first)
        for turn in count():
            size = archive.size + archive.n_pending
            yield from self._restart(turn)
            if size == archive.size + archive.n_pending:
                yield None

    def _descent(self, rows: list[int], region: Region, awaited: list[Array], horizon: float = np.inf) -> Descent:
        fitter = Fitter(self._task, self._archive, self._make_metamodel, horizon)
        return Descent(self._task, self._archive, fitter, self._rng, region, rows, awaited)

    def _follow(self, descent: Descent, is_dip: bool = False, may_drift: bool = False) -> Plan:
        while True:
            descent.update()
            if self._is_over(descent, is_dip) or (may_drift and descent.steering.is_rippled):
                break
            is_step_due = self._archive.is_waiting or not descent.steering.wants_exploring
            proposal = (descent.step() if is_step_due else None) or descent.explore()
            if proposal is None:
                break
            yield proposal
        self._optima.append(descent.centre_row)

    def _is_over(self, descent: Descent, is_dip: bool) -> bool:
        """When it has converged, or has come to a known optimum, or gains too slowly ever to beat the best."""
        values, history, reach = self._archive.values, descent.history, descent.region.reach
        now, known = float(descent.merit(values[descent.centre_row])), descent.merit(values[self._optima])
        gaps = np.abs(self._archive.points[self._optima] - descent.centre).max(axis=1)
        is_known = (gaps < (self._separation / 2 if self._separation else SAME_OPTIMUM)) & (known < now)
        if reach < 1e-9 or (len(history) > 3 and is_known.any()):
            return True
        window = 2 * (self._task.dimension + 4)
        if len(history) <= window:
            return False
        progress, total = descent.merit(values[[history[-window - 1], history[0]]]) - now
        if (behind := now - known.min(initial=np.inf)) > 0 and not self._separation:
            return bool(reach < 0.05 and progress < HOPELESS * behind)
        if is_dip:
            return bool(progress <= BOTTOMED_OUT * total)
        return bool(reach < 0.02 and progress <= CONVERGED * min(total, abs(now) or total))

    def _through_ripples(self, first: Descent) -> Plan:
        """Spells of drifting. After one that has not beaten the best by itself, a descent into its deepest ripple."""
        task, archive, merit = self._task, self._archive, first.merit
        drift = Drift(task, archive, self._rng, first.centre)
        while drift.region.reach > 1e-4:
            start = archive.size
            while archive.size < start + SPELL * task.dimension:
                proposals = drift.move()
                if not proposals:
                    return
                yield from (proposal for proposal in proposals if archive.is_new(proposal.point))
            merits = merit(archive.values)
            deepest = start + int(merits[start:].argmin())
            if np.inf > merits[deepest] > merits[:start].min():
                yield from self._afresh([deepest], DIP * drift.region.reach, is_dip=True)

    def _afresh(self, rows: list[int], reach: float, is_dip: bool = False) -> Plan:
        """A descent that begins with probes for its gradient, and does not see what is known from afar."""
        task, archive = self._task, self._archive
        region = Region(task.dimension, reach, is_close=True)
        descent = self._descent(rows, region, [], HORIZON * region.radius)
        anchor = descent.centre
        for point in probes(task, anchor, PROBING * reach, self._rng):
            if (moved := pulled_inside(task, point, anchor)) is not None and archive.is_new(moved):
                descent.expect(moved)
                yield Proposal(moved)
        yield from self._follow(descent, is_dip)

    def _restart(self, turn: int) -> Plan:
        """By turns near the best optimum, led by all that is known, and anywhere, afresh."""
        archive, is_far = self._archive, turn % 2 == 1
        seeds: list[Array] = []
        while not (landed := [k for seed in seeds if (k := archive.row_of(seed)) is not None and archive.solved[k]]):
            seed = self._seed(is_far)
            seeds += [] if seed is None else [seed]
            yield None if seed is None else Proposal(seed)
        if is_far and not self._separation:
            yield from self._afresh(landed, FRESH_REACH)
        else:
            awaited = [seed for seed in seeds if archive.row_of(seed) is None]
            yield from self._follow(self._descent(landed, Region(self._task.dimension, self._separation), awaited))

    def _seed(self, is_far: bool) -> Array | None:
        """Away from all optima, and from calls that failed."""
        task, archive, rng = self._task, self._archive, self._rng
        values = archive.values[self._optima]
        best = archive.points[self._optima[np.lexsort((values[:, 0], values[:, 1:].clip(0).sum(axis=1)))[0]]]
        shape = (50 if self._separation else 5, task.dimension)
        avoided = np.vstack([archive.points[self._optima], archive.points[~archive.solved]])
        if self._separation:
            points, avoided = task.space.sample(rng.random(shape)), archive.points
        elif is_far:  # the farthest of several would otherwise lie in a corner
            points = task.space.sample(rng.uniform(0.1, 0.9, shape))
        else:
            points = task.space.snap(best + KICK * rng.standard_normal(shape))
        for point in points[np.argsort(-cdist(points, np.vstack([avoided, archive.pending])).min(axis=1))]:
            moved = pulled_inside(task, point, best)
            if moved is not None and archive.is_new(moved):
                return moved
        return None
