"""Which swarm the keys ask for."""

from collections.abc import Callable

from designopt.engines.base import Context, Engine
from designopt.engines.islands import Islands
from designopt.engines.local_search import Memetic, SimplexStart
from designopt.engines.pso.cooperative import Cooperative
from designopt.engines.pso.engine import Pso
from designopt.engines.pso.keys import PsoKeys
from designopt.engines.pso.tribes import Tribes
from designopt.errors import require

FOR_FRONTS = ("leader", "personal_best", "archive", "shuffle")
FOR_ONE_OBJECTIVE = ("topology", "groups", "tribes", "local_search", "start")


class PsoOptions(PsoKeys):
    def engine(self, context: Context) -> Engine:
        is_front = context.task.n_objectives > 1
        for key in self.given & set(FOR_ONE_OBJECTIVE if is_front else FOR_FRONTS):
            require(False, f"{key} is for {'one objective' if is_front else 'several objectives'}")
        if self.tribes:
            return Tribes(context)
        if self.start == "simplex":
            return SimplexStart(context, self.population or 20, self._swarms)
        return self._swarms(context)

    def _swarms(self, context: Context) -> Engine:
        makers: list[Callable[[Context], Engine]] = [self._swarm] * self.swarms
        engine = Islands(context, makers, self.migration_interval) if self.swarms > 1 else self._swarm(context)
        return Memetic(context, engine, self.local_search) if self.local_search else engine

    def _swarm(self, context: Context) -> Engine:
        return Cooperative(context, lambda c: Pso(c, self), self.groups) if self.groups > 1 else Pso(context, self)
