"""Population-based optimisers with an ask-and-tell interface, which search the unit cube.

To add one, subclass `Options` and `Engine`, and register the `Options` subclass in the entry-point group
"designopt.engines". `ENGINES` holds the built-in ones, by their names in a case file.
"""

from designopt.engines.annealing import AnnealingOptions
from designopt.engines.base import Context, Engine, Options
from designopt.engines.cma.engine import CmaOptions
from designopt.engines.de import DeOptions
from designopt.engines.ensemble import EnsembleOptions
from designopt.engines.maea import MaeaOptions
from designopt.engines.population import Population
from designopt.engines.pso.options import PsoOptions
from designopt.plugins import installed, load

__all__ = ["Context", "Engine", "Options", "Population"]

ENGINES: dict[str, type[Options]] = {
    "cma": CmaOptions,
    "pso": PsoOptions,
    "maea": MaeaOptions,
    "de": DeOptions,
    "annealing": AnnealingOptions,
    "ensemble": EnsembleOptions,
}


def engine_names() -> list[str]:
    """Return the valid values of `[search] engine`.

    Returns
    -------
    list of str
        "auto", the built-in engines, and then those that installed packages register.
    """
    return ["auto", *ENGINES, *installed("engines")]


def options_class(name: str) -> type[Options]:
    """Return the options class of a built-in or installed engine.

    Parameters
    ----------
    name : str
        The engine's name, in any letter case.

    Returns
    -------
    type
        A subclass of `Options`.

    Raises
    ------
    InputError
        If no engine has that name.
    """
    return ENGINES.get(name.lower()) or load("engines", name, ["auto", *ENGINES])
