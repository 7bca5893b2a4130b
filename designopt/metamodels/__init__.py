"""Metamodels (surrogate models): cheap regression models of the solver's outputs.

The search uses them to choose which designs to solve. Their predictions are never reported as results.
`METAMODELS` maps each value of the `metamodel` setting to a factory. The value "rbf" is a Gaussian process.
"""

from collections.abc import Callable

from designopt.errors import require, suggest
from designopt.metamodels.base import Metamodel
from designopt.metamodels.gaussian_process import LocalGP
from designopt.metamodels.kriging import Kriging
from designopt.metamodels.regressor import Regressor

MetamodelFactory = Callable[[], Metamodel]
METAMODELS: dict[str, MetamodelFactory | None] = {"auto": LocalGP, "rbf": LocalGP, "kriging": Kriging, "none": None}


def metamodel_factory(choice: object) -> MetamodelFactory | None:
    """Return the factory for a metamodel's name or for a scikit-learn regressor. Return None for "none" or None."""
    if choice is None or isinstance(choice, str):
        name = str(choice).lower()
        require(name in METAMODELS, f'metamodel: there is no "{choice}". {suggest(name, METAMODELS)}')
        return METAMODELS[name]
    regressor = Regressor(choice)
    return lambda: regressor
