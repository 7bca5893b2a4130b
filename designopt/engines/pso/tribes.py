"""TRIBES (Clerc 2006): a swarm without settings, which grows where it fails and shrinks where it succeeds.

The particles are divided into tribes. A particle's *informers* are the other members of its tribe. The best member of
a tribe, its *shaman*, is also informed by the other shamans. There is one objective.

Points lie in the unit cube: each variable is scaled to run from 0 to 1.
"""

from collections import deque

import numpy as np

from designopt.arrays import Array
from designopt.engines.base import Context, Engine
from designopt.engines.population import Population

MAX_PARTICLES = 60  # a swarm of this size stops growing


class Tribes(Engine):
    """The TRIBES swarm, which starts as one tribe of two. A particle has a personal best, but no position or velocity.

    Particles may come and go between `ask` and `tell`, so each has an id. The ids rise along the rows.
    """

    def __init__(self, context: Context) -> None:
        self._context = context
        self._best = Population.unknown(context.first_points(2), context.task.n_values)  # the personal bests
        self._tribe, self._ids, self._next_id = np.zeros(2, int), np.arange(2), 2
        self._has_improved = np.zeros(2, bool)  # in the latest generation; true for a new particle too
        self._pending_ids: deque[Array] = deque()  # of each generation that is yet to be told
        self._countdown = 2  # generations until the tribes next adapt

    def ask(self) -> Array:
        """Return one point for each particle, by the pivot move. A new particle is evaluated where it was created.

        The move draws around a blend of the particle's best and its best informer's best, nearer to the better one.
        """
        rng, best = self._context.rng, self._best.points
        ranks = self._context.ranking.ranks(self._best.values)
        same_tribe = self._tribe[:, None] == self._tribe
        is_shaman = ranks == np.where(same_tribe, ranks, np.inf).min(axis=1)
        informs = (same_tribe | np.outer(is_shaman, is_shaman)) & ~np.eye(len(best), dtype=bool)
        informers = np.where(informs, ranks, np.inf).argmin(axis=1)
        weight = np.where(ranks[informers] < ranks, 0.75, 0.1)[:, None]
        spread = np.abs(best - best[informers]) * rng.uniform(0.1, 0.8, (len(best), 1)) + 1e-12
        moved = (1 - weight) * best + weight * best[informers] + spread * rng.standard_normal(best.shape)
        self._pending_ids.append(self._ids)
        is_new = np.isnan(self._best.values[:, :1]) & self._has_improved[:, None]
        return np.where(is_new, best, moved).clip(0, 1)

    def tell(self, generation: Population) -> None:
        """Update the personal bests of the particles that still exist, and adapt the tribes if that is due."""
        asked_ids = self._pending_ids.popleft()
        rows = np.searchsorted(asked_ids, self._ids).clip(max=len(asked_ids) - 1)
        results = generation[rows]
        is_better = self._context.ranking.beats(results.values, self._best.values)
        self._has_improved = (asked_ids[rows] == self._ids) & results.exact & is_better
        self._best = self._best.where(self._has_improved, results)
        self._countdown -= 1
        if self._countdown <= 0:
            self._adapt()
            self._countdown = 2 + len(set(self._tribe))

    def _adapt(self) -> None:
        """Remove the worst particle of each good tribe, and create two particles for each bad tribe.

        The more of a tribe's members improved, the likelier it counts as good. The swarm's two best particles always
        stay. One new particle is placed at random, and one near the swarm's best. All new particles form one tribe.
        """
        context, points = self._context, self._best.points
        ranks = context.ranking.ranks(self._best.values)
        stays, created = np.ones(len(points), bool), [points[:0]]
        for tribe in np.unique(self._tribe):
            members = np.flatnonzero(self._tribe == tribe)
            if self._has_improved[members].mean() > context.rng.random() / 2 or len(points) >= MAX_PARTICLES:
                worst = members[ranks[members].argmax()]
                stays[worst] = ranks[worst] < 2
            else:
                leader, shaman = points[ranks.argmin()], points[members[ranks[members].argmin()]]
                created.append(context.uniform(1))
                created.append(leader + np.abs(shaman - leader) * context.rng.uniform(-1, 1, len(leader)))
        new_points = np.vstack(created).clip(0, 1)
        self._best = self._best[stays] + Population.unknown(new_points, context.task.n_values)
        self._tribe = np.r_[self._tribe[stays], np.full(len(new_points), self._tribe.max() + 1)]
        self._ids = np.r_[self._ids[stays], self._next_id + np.arange(len(new_points))]
        self._has_improved = np.r_[self._has_improved[stays], np.ones(len(new_points), bool)]
        self._next_id += len(new_points)
