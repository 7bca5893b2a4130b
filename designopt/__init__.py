"""Surrogate-assisted design optimisation for costly simulations. The names in `__all__` are public."""

from importlib import import_module
from typing import TYPE_CHECKING

from designopt.errors import FailureKind, InputError, SolverError

if TYPE_CHECKING:
    from designopt.api import Result, Run, Study, load, minimize, optimize, run_case, sample, verify
    from designopt.problem import Constraint, Evaluation, Objective, Problem, Trial, Variable

__all__ = [
    "Constraint",
    "Evaluation",
    "FailureKind",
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
    "run_case",
    "sample",
    "verify",
]


def __getattr__(name: str) -> object:
    # Imported on first use, so that the command line and its workers start quickly.
    for module in ("problem", "api") if name in __all__ else ():
        if found := vars(import_module(f"designopt.{module}")).get(name):
            return found
    raise AttributeError(f"module 'designopt' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
