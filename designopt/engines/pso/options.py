"""Building the particle swarm that the options of `engine = "pso"` ask for."""

from designopt.engines.base import Context, Engine
from designopt.engines.islands import Islands
from designopt.engines.local_search import Memetic, SimplexStart
from designopt.engines.pso.engine import CooperativePso, Pso
from designopt.engines.pso.keys import PsoKeys
from designopt.engines.pso.tribes import Tribes
from designopt.errors import require


class PsoOptions(PsoKeys):
    """The options of `engine = "pso"`. The fields are in `PsoKeys`, which the swarm's parts import without a cycle."""

    def engine(self, context: Context) -> Engine:
        """Return the engine. Raise InputError for an option that does not suit the number of objectives."""
        if context.task.n_objectives > 1:
            for key in ("topology", "groups", "tribes", "local_search", "start"):
                require(key not in self.changed_keys, f"{key} is for one objective")
        else:
            for key in ("leader", "personal_best", "archive", "shuffle"):
                require(key not in self.changed_keys, f"{key} is for several objectives")
        if self.tribes:
            return Tribes(context)
        if self.start == "simplex":
            return SimplexStart(context, self.population or 20, self._make_swarms)
        return self._make_swarms(context)

    def _make_swarms(self, context: Context) -> Engine:
        """Return one swarm or an island model of several, with a local search if the options ask for one."""
        factories = [self._make_swarm] * self.swarms
        engine = Islands(context, factories, self.migration_interval) if self.swarms > 1 else self._make_swarm(context)
        return Memetic(context, engine, self.local_search) if self.local_search else engine

    def _make_swarm(self, context: Context) -> Engine:
        """Return a plain swarm, or a cooperative one if the variables are split into groups."""
        return CooperativePso(context, lambda c: Pso(c, self), self.groups) if self.groups > 1 else Pso(context, self)
