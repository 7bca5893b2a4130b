"""Ask/tell searchers of the unit cube."""

from designopt import plugins
from designopt.engines.annealing import AnnealingOptions
from designopt.engines.base import Context, Engine, Options
from designopt.engines.cma import CmaOptions
from designopt.engines.de import DeOptions
from designopt.engines.ensemble import EnsembleOptions
from designopt.engines.maea import MaeaOptions
from designopt.engines.population import Population
from designopt.engines.pso.options import PsoOptions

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
    return ["auto", *ENGINES, *plugins.installed("engines")]


def options_class(name: str) -> type[Options]:
    return ENGINES.get(name.lower()) or plugins.load("engines", name, ["auto", *ENGINES])
