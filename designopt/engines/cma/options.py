"""Which form of CMA-ES the keys ask for."""

from designopt.engines.base import Context, Engine
from designopt.engines.cma.for_fronts import MoCma
from designopt.engines.cma.keys import CmaKeys
from designopt.engines.cma.modified import ModifiedCma
from designopt.engines.cma.standard import Cma
from designopt.errors import require


class CmaOptions(CmaKeys):
    def engine(self, context: Context) -> Engine:
        is_modified = self != CmaOptions(population=self.population, constraints=self.constraints, step=self.step)
        if context.task.n_objectives > 1:
            require(not is_modified, "for a front, cma takes only population, constraints and step")
            return MoCma(context, context.size(self.population, 24), self.step)
        return (ModifiedCma if is_modified else Cma)(context, self)
