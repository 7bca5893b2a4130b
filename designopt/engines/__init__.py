"""Ask/tell searchers of the unit cube."""

from designopt.engines.annealing import AnnealingOptions
from designopt.engines.base import Context, Engine, Options
from designopt.engines.cma.options import CmaOptions
from designopt.engines.de import DeOptions
from designopt.engines.ensemble import EnsembleOptions
from designopt.engines.maea import MaeaOptions
from designopt.engines.population import Population
from designopt.engines.pso.options import PsoOptions
from designopt.plugins import installed, load

__all__ = ["Context", "Engine", "Options", "Population"]

# Other packages add theirs by entry point.
ENGINES: dict[str, type[Options]] = {
    "cma": CmaOptions,
    "pso": PsoOptions,
    "maea": MaeaOptions,
    "de": DeOptions,
    "annealing": AnnealingOptions,
    "ensemble": EnsembleOptions,
}


def engine_names() -> list[str]:
    return ["auto", *ENGINES, *installed("engines")]


def options_class(name: str) -> type[Options]:
    return ENGINES.get(name.lower()) or load("engines", name, ["auto", *ENGINES])
