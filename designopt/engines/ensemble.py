"""GODLIKE (Oldenhuis 2009): a genetic algorithm, DE, annealing and PSO side by side, exchanging members.

Points lie in the unit cube: each variable is scaled to run from 0 to 1.
"""

from dataclasses import dataclass

from designopt.engines.annealing import AnnealingOptions
from designopt.engines.base import Context, Engine, Options
from designopt.engines.de import DeOptions
from designopt.engines.islands import Islands
from designopt.engines.maea import MaeaOptions
from designopt.engines.pso.options import PsoOptions


@dataclass(frozen=True, kw_only=True)
class EnsembleOptions(Options):
    """The options of `engine = "ensemble"`. `population` is the size of each of its four engines, 10 by default."""

    migration_interval: int = 4  # generations between exchanges of the best designs

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_between(1, 10_000, "migration_interval")
        self.require_between(6, 10_000, "population")

    def engine(self, context: Context) -> Engine:
        """Return an island model with one island for each of the four algorithms."""
        size = self.population or 10
        kinds = (MaeaOptions, DeOptions, AnnealingOptions, PsoOptions)
        return Islands(context, [kind(population=size).engine for kind in kinds], self.migration_interval)
