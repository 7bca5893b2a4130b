"""Cheap stand-ins for the solver. They choose what to solve; their predictions are never results."""

from collections.abc import Callable
from typing import Any

from designopt.errors import choices, require
from designopt.metamodels.base import Metamodel
from designopt.metamodels.contest import Contest
from designopt.metamodels.kriging import Kriging
from designopt.metamodels.rbf import Rbf

MakeMetamodel = Callable[[], Metamodel]
METAMODELS: dict[str, MakeMetamodel | None] = {"auto": Contest, "rbf": Rbf, "kriging": Kriging, "none": None}


def metamodel_maker(choice: Any) -> MakeMetamodel | None:
    if choice is None or isinstance(choice, str):
        name = str(choice).lower()
        require(name in METAMODELS, f'metamodel: there is no "{choice}". {choices(name, METAMODELS)}')
        return METAMODELS[name]
    from designopt.metamodels.regressor import Regressor  # scikit-learn is slow to import

    regressor = Regressor(choice)
    return lambda: regressor
