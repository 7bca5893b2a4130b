"""The loop that all swarms of a fixed size share."""

import numpy as np

from designopt.arrays import Array
from designopt.engines.base import Context, Engine
from designopt.engines.pareto import isolation
from designopt.engines.population import Population
from designopt.engines.pso import leaders
from designopt.engines.pso.keys import PsoKeys
from designopt.engines.pso.motion import MOTIONS
from designopt.engines.pso.niches import Niches
from designopt.engines.pso.swarm import Swarm
from designopt.engines.pso.weights import WEIGHTS, weighted_leaders

FASTEST = 0.5  # over each variable's range
# Sofroniou's shuffle: the share of elites that attract, when the second is due, and how uneven the front must be.
GRAVITY_SHARE, LAST_SHUFFLE, UNEVENNESS = 0.08, 0.85, 20
SCATTERED_SHARE = 0.5


class Pso(Engine):
    def __init__(self, context: Context, options: PsoKeys) -> None:
        self._context, self._options = context, options
        self._is_front = context.task.n_objectives > 1
        size = context.size(options.population, 40 if self._is_front else 20)
        self.swarm = Swarm(context, size, options.archive)
        self._motion = MOTIONS[options.motion or ("inertia" if self._is_front else "constriction")](self.swarm, options)
        self._weights = WEIGHTS.get(options.leader or "")
        topologies: dict[str, leaders.Leaders] = {
            "star": leaders.star,
            "ring": leaders.ring(options.radius),
            "niches": Niches(size),
        }
        self._leaders = (
            leaders.FRONT_LEADERS.get(options.leader or "combo") if self._is_front else topologies[options.topology]
        )
        self._shuffles = [options.shuffle, LAST_SHUFFLE] if self._is_front and options.shuffle < 1 else []
        self._shuffles = [due for due in self._shuffles if due > context.progress()]
        self._asked = self._told = 0

    def ask(self) -> Array:
        swarm, period = self.swarm, self._options.reinitialise
        self._asked += 1
        if self._asked > 1 and not self._shuffle():
            swarm.v = self._motion.velocity(self._targets()).clip(-FASTEST, FASTEST)
            swarm.x = (swarm.x + swarm.v).clip(0, 1)
            if period and self._asked % period == 0:
                swarm.scatter((swarm.rng.random(swarm.size) < SCATTERED_SHARE) & (swarm.ranks > 0))
        return swarm.x

    def _targets(self) -> Array:
        if self._weights:
            return weighted_leaders(self.swarm, self._weights(self.swarm)[1])
        assert self._leaders is not None
        return self._leaders(self.swarm)

    def _shuffle(self) -> bool:
        """Throws the particles anywhere, with the loneliest elites for memories."""
        swarm = self.swarm
        if not self._shuffles or self._context.progress() < self._shuffles[0]:
            return False
        room = isolation(swarm.costs(swarm.elites))
        if self._shuffles.pop(0) == LAST_SHUFFLE and room.max() <= UNEVENNESS * room.min():
            return False
        loneliest = np.argsort(-room, kind="stable")[: int(np.ceil(GRAVITY_SHARE * len(room)))]
        swarm.x, swarm.best = (self._context.uniform(swarm.size), swarm.elites[swarm.rng.choice(loneliest, swarm.size)])
        return True

    def tell(self, generation: Population) -> None:
        swarm = self.swarm
        self._told += 1
        if self._told == self._asked:
            swarm.x = generation.points
        is_believed = generation.exact | ~swarm.best.exact | np.isnan(swarm.best.values[:, 0])
        swarm.remember(generation, is_believed & self._improves(generation))

    def _improves(self, generation: Population) -> Array:
        swarm, ranking = self.swarm, self._context.ranking
        wins = ranking.beats(generation.values, swarm.best.values)
        if not self._is_front:
            return wins
        is_tie = ~wins & ~ranking.beats(swarm.best.values, generation.values)
        if self._weights:
            prefers_new = (self._weights(swarm)[0] * (swarm.costs(generation) - swarm.costs(swarm.best))).sum(
                axis=1
            ) < 0
        else:
            chance = {"newest": 1, "oldest": 0, "random": 0.5}[self._options.personal_best]
            prefers_new = swarm.rng.random(swarm.size) < chance
        return np.asarray(wins | (is_tie & prefers_new))

    def accept_migrants(self, migrants: Population) -> None:
        """They become the memories of the worst particles."""
        swarm, arrivals = self.swarm, np.zeros(self.swarm.size, int)
        worst = np.argsort(-swarm.ranks)[: len(migrants)]
        arrivals[worst] = np.arange(len(worst))
        swarm.elites = self._context.ranking.elites(swarm.elites + migrants, self._options.archive)
        swarm.best = swarm.best.where(np.isin(np.arange(swarm.size), worst), migrants[arrivals])
        del swarm.ranks
