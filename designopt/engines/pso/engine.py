"""The loop that all particle swarms of a fixed size share, and a cooperative group of such swarms.

In each iteration every particle is given a *leader*, the point that attracts it besides its personal best. A velocity
rule then moves the particle. The *elites* are the global best or, with several objectives, an archive of the Pareto
front.

Points lie in the unit cube: each variable is scaled to run from 0 to 1.
"""

from collections import deque
from collections.abc import Callable

import numpy as np

import designopt.engines.pso.leaders as leaders
from designopt.arrays import Array
from designopt.engines.base import Context, Engine
from designopt.engines.pareto import nearest_neighbour_distance
from designopt.engines.population import Population
from designopt.engines.pso.keys import PsoKeys
from designopt.engines.pso.motion import MOTIONS
from designopt.engines.pso.swarm import Swarm

MAX_SPEED = 0.5  # in one iteration, as a fraction of each variable's range
REINITIALISED_FRACTION = 0.5  # of the particles, with the option `reinitialise`
ATTRACTOR_FRACTION = 0.08  # of the elites, which become personal bests in a shuffle
LAST_SHUFFLE = 0.85  # the fraction of the budget at which the second shuffle is due
MAX_SPACING_RATIO = 20  # a front is uneven if its nearest-neighbour distances differ by more than this factor


class Pso(Engine):
    """A particle swarm, whose leader rule and velocity rule are chosen by the options."""

    def __init__(self, context: Context, options: PsoKeys) -> None:
        self._context, self._options = context, options
        self._is_multi_objective = context.task.n_objectives > 1
        default_size, default_motion = (40, "inertia") if self._is_multi_objective else (20, "constriction")
        self.swarm = Swarm(context, context.size(options.population, default=default_size), options.archive)
        self._motion = MOTIONS[options.motion or default_motion](self.swarm, options)
        self._weight_rule = leaders.WEIGHT_RULES.get(options.leader or "")
        self._niches = leaders.Niches(self.swarm.size)
        shuffles = [options.shuffle, LAST_SHUFFLE] if self._is_multi_objective and options.shuffle < 1 else []
        self._shuffles_due = [due for due in shuffles if due > context.progress()]  # fractions of the budget
        self._n_asked = 0

    def ask(self) -> Array:
        """Move the particles, except on the first call, and return their positions."""
        swarm, period = self.swarm, self._options.reinitialise
        self._n_asked += 1
        if self._n_asked > 1 and not self._shuffle_if_due():
            swarm.v = self._motion.velocity(self._choose_leaders()).clip(-MAX_SPEED, MAX_SPEED)
            swarm.x = (swarm.x + swarm.v).clip(0, 1)
            if period and self._n_asked % period == 0:
                swarm.reinitialise((swarm.rng.random(swarm.size) < REINITIALISED_FRACTION) & (swarm.ranks > 0))
        return swarm.x

    def _choose_leaders(self) -> Array:
        """Return each particle's leader, shape (particles, dimension)."""
        swarm, options = self.swarm, self._options
        if self._weight_rule:
            _, leader_weights = self._weight_rule(swarm)
            return leaders.best_weighted_sum(swarm, leader_weights)
        if self._is_multi_objective:
            return leaders.PARETO_RULES[options.leader or "combo"](swarm)
        if options.topology == "niches":
            return self._niches.choose_leaders(swarm)
        return leaders.ring(swarm, options.radius) if options.topology == "ring" else leaders.star(swarm)

    def _shuffle_if_due(self) -> bool:
        """Shuffle the swarm if that is due (Sofroniou 2011), and return whether it was shuffled.

        A shuffle moves the particles to random positions, and gives them the most isolated elites as personal bests,
        so that they fill the front's gaps. The second shuffle takes place only if the front is still uneven.
        """
        swarm = self.swarm
        if not self._shuffles_due or self._context.progress() < self._shuffles_due[0]:
            return False
        spacing = nearest_neighbour_distance(swarm.scaled_costs(swarm.elites))
        if self._shuffles_due.pop(0) == LAST_SHUFFLE and spacing.max() <= MAX_SPACING_RATIO * spacing.min():
            return False
        most_isolated = np.argsort(-spacing, kind="stable")[: int(np.ceil(ATTRACTOR_FRACTION * len(spacing)))]
        swarm.x = self._context.uniform(swarm.size)
        swarm.personal_best = swarm.elites[swarm.rng.choice(most_isolated, swarm.size)]
        return True

    def tell(self, generation: Population) -> None:
        """Update the personal bests and the elites. A predicted result never replaces a solved personal best."""
        swarm = self.swarm
        if swarm.iteration + 1 == self._n_asked:  # the particles have not moved on since this generation
            swarm.x = generation.points
        may_replace = generation.exact | ~swarm.personal_best.exact | np.isnan(swarm.personal_best.values[:, 0])
        swarm.record(generation, may_replace & self._improves(generation))

    def _improves(self, generation: Population) -> Array:
        """Return which particles' new designs are preferred to their personal bests.

        Where neither dominates the other, the particle's weighted sum decides, or else the option `personal_best`.
        """
        swarm, ranking = self.swarm, self._context.ranking
        wins = ranking.beats(generation.values, swarm.personal_best.values)
        if not self._is_multi_objective:
            return wins
        is_tie = ~wins & ~ranking.beats(swarm.personal_best.values, generation.values)
        if self._weight_rule:
            change = swarm.scaled_costs(generation) - swarm.scaled_costs(swarm.personal_best)
            own_weights, _ = self._weight_rule(swarm)
            prefers_new = (own_weights * change).sum(axis=1) < 0
        else:
            probability = {"newest": 1, "oldest": 0, "random": 0.5}[self._options.personal_best]
            prefers_new = swarm.rng.random(swarm.size) < probability
        return wins | (is_tie & prefers_new)

    def accept_migrants(self, migrants: Population) -> None:
        """Make the migrants the personal bests of the worst particles, and let them compete with the elites."""
        swarm, migrant_rows = self.swarm, np.zeros(self.swarm.size, int)
        worst = np.argsort(-swarm.ranks)[: len(migrants)]
        migrant_rows[worst] = np.arange(len(worst))
        swarm.update_elites(migrants)
        swarm.replace_personal_bests(np.isin(np.arange(swarm.size), worst), migrants[migrant_rows])


class CooperativePso(Engine):
    """Cooperative PSO (van den Bergh and Engelbrecht 2004), for one objective.

    Each group of consecutive variables has a swarm of its own, and the swarms take turns.

    A particle supplies only its group's variables. The others come from the best design so far (the context vector).
    """

    def __init__(self, context: Context, make: Callable[[Context], Pso], n_groups: int) -> None:
        self._ranking = context.ranking
        dimension = context.task.dimension
        n_groups = min(n_groups, dimension)
        self._group_of_variable = np.arange(dimension) * n_groups // dimension
        self._engines = [make(context) for _ in range(n_groups)]
        self._best = Population.unknown(context.first_points(1), context.task.n_values)
        self._n_asked = 0
        self._pending: deque[int] = deque()  # the group of each generation that is yet to be told

    def ask(self) -> Array:
        """Return the next swarm's particles, completed with the best design's other variables."""
        group = self._n_asked % len(self._engines)
        self._n_asked += 1
        self._pending.append(group)
        return np.where(self._group_of_variable == group, self._engines[group].ask(), self._best.points[0])

    def tell(self, generation: Population) -> None:
        """Tell the swarm that was asked, and pass any gain of the best design on to the other swarms.

        Their personal bests were evaluated with the previous best design, so their costs are lowered by that gain.
        """
        group = self._pending.popleft()
        previous_cost = self._best.values[0, 0]
        self._engines[group].tell(generation)
        self._best = self._ranking.elites(self._best + generation, 1)
        gain = np.nan_to_num(previous_cost - self._best.values[0, 0])
        for other in self._engines[:group] + self._engines[group + 1 :]:
            other.swarm.personal_best.values[:, 0] -= gain
            other.swarm.elites = self._best
