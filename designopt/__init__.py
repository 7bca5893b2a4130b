"""Surrogate-assisted design optimisation for costly simulations. The names in `__all__` are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from designopt.api import Result, minimize, optimize
    from designopt.errors import InputError, SolverError
    from designopt.problem import Constraint, Objective, Problem, Variable
    from designopt.records import Evaluation, Trial
    from designopt.storage.run import Run, load
    from designopt.study import Study

__all__ = [
    "Constraint",
    "Evaluation",
    "InputError",
    "Objective",
    "Problem",
    "Result",
    "Run",
    "SolverError",
    "Study",
    "Trial",
    "Variable",
    "load",
    "minimize",
    "optimize",
]

_MODULES = ("errors", "problem", "records", "storage.run", "study", "api")  # lightest first


def __getattr__(name: str) -> Any:
    # Imported on first use, so that the command line and its workers start quickly.
    if name in __all__:
        for module in _MODULES:
            if found := getattr(import_module(f"designopt.{module}"), name, None):
                return found
    raise AttributeError(f"module 'designopt' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
