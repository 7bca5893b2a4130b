"""Cheap stand-ins for the solver. They choose what to solve; their predictions are never results."""

from collections.abc import Callable

from designopt.errors import require, suggest
from designopt.metamodels.base import Metamodel
from designopt.metamodels.kriging import Kriging
from designopt.metamodels.rbf import Rbf
from designopt.metamodels.regressor import Regressor

MakeMetamodel = Callable[[], Metamodel]
METAMODELS: dict[str, MakeMetamodel | None] = {"auto": Rbf, "rbf": Rbf, "kriging": Kriging, "none": None}


def metamodel_maker(choice: object) -> MakeMetamodel | None:
    if choice is None or isinstance(choice, str):
        name = str(choice).lower()
        require(name in METAMODELS, f'metamodel: there is no "{choice}". {suggest(name, METAMODELS)}')
        return METAMODELS[name]
    regressor = Regressor(choice)
    return lambda: regressor
