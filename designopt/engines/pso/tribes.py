"""TRIBES (Clerc 2006): a swarm with no settings, which grows where it fails and shrinks where it succeeds."""

from collections import deque

import numpy as np

from designopt.arrays import Array
from designopt.engines.base import Context, Engine
from designopt.engines.population import Population

MOST_PARTICLES = 60


class Tribes(Engine):
    def __init__(self, context: Context) -> None:
        self._context = context
        self._best = Population.unknown(context.first_points(2), context.task.n_values)
        self._tribe, self._names = np.zeros(2, int), np.arange(2)
        self._improved = np.zeros(2, bool)
        self._open: deque[Array] = deque()
        self._countdown, self._born = 2, 2

    def ask(self) -> Array:
        """The pivot move: a blend of draws around a particle's best and its best informer's."""
        rng, best = self._context.rng, self._best.points
        ranks = self._context.ranking.ranks(self._best.values)
        is_kin = self._tribe[:, None] == self._tribe
        is_shaman = ranks == np.where(is_kin, ranks, np.inf).min(axis=1)
        informs = (is_kin | np.outer(is_shaman, is_shaman)) & ~np.eye(len(best), dtype=bool)
        informers = np.where(informs, ranks, np.inf).argmin(axis=1)
        share = np.where(ranks[informers] < ranks, 0.75, 0.1)[:, None]
        spread = np.abs(best - best[informers]) * rng.uniform(0.1, 0.8, (len(best), 1)) + 1e-12
        moved = (1 - share) * best + share * best[informers] + spread * rng.standard_normal(best.shape)
        self._open.append(self._names)
        is_newborn = np.isnan(self._best.values[:, :1]) & self._improved[:, None]
        return np.where(is_newborn, best, moved).clip(0, 1)

    def tell(self, generation: Population) -> None:
        asked = self._open.popleft()
        rows = np.searchsorted(asked, self._names).clip(max=len(asked) - 1)
        answers = generation[rows]
        is_better = self._context.ranking.beats(answers.values, self._best.values)
        self._improved = (asked[rows] == self._names) & answers.exact & is_better
        self._best = self._best.where(self._improved, answers)
        self._countdown -= 1
        if self._countdown <= 0:
            self._adapt()
            self._countdown = 2 + len(set(self._tribe))

    def _adapt(self) -> None:
        """A good tribe loses its worst particle. A bad one breeds a free one and a confined one, for a new tribe."""
        context, points = self._context, self._best.points
        ranks = context.ranking.ranks(self._best.values)
        stays, births = np.ones(len(points), bool), [points[:0]]
        for tribe in np.unique(self._tribe):
            members = np.flatnonzero(self._tribe == tribe)
            if self._improved[members].mean() > context.rng.random() / 2 or len(points) >= MOST_PARTICLES:
                worst = members[ranks[members].argmax()]
                stays[worst] = ranks[worst] < 2
            else:
                leader = points[ranks.argmin()]
                reach = np.abs(points[members[ranks[members].argmin()]] - leader)
                births += [context.uniform(1), (leader + reach * context.rng.uniform(-1, 1, len(leader)))[None]]
        born = np.vstack(births).clip(0, 1)
        self._best = self._best[stays] + Population.unknown(born, context.task.n_values)
        self._tribe = np.r_[self._tribe[stays], np.full(len(born), self._tribe.max() + 1)]
        self._names = np.r_[self._names[stays], self._born + np.arange(len(born))]
        self._improved = np.r_[self._improved[stays], np.ones(len(born), bool)]
        self._born += len(born)
