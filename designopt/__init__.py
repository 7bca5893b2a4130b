"""Surrogate-assisted design optimisation for costly simulations. The names in `__all__` are public."""

from importlib import import_module
from typing import TYPE_CHECKING

from designopt.errors import FailureKind, InputError, SolverError

if TYPE_CHECKING:
    from designopt.api import (
        LeastSquaresResult,
        Result,
        Run,
        Study,
        Verdict,
        least_squares,
        load,
        minimize,
        optimize,
        run_case,
        sample,
        verify,
    )
    from designopt.problem import Constraint, Curve, Evaluation, Measurement, Objective, Problem, Trial, Variable

__all__ = ["Constraint", "Curve", "Evaluation", "Measurement", "Objective", "Problem", "Trial", "Variable"]
__all__ += ["Result", "Run", "Study", "Verdict", "load", "minimize", "optimize", "run_case", "sample", "verify"]
__all__ += ["LeastSquaresResult", "least_squares"]
__all__ += ["FailureKind", "InputError", "SolverError"]


def __getattr__(name: str) -> object:
    """Return a public name. Each is imported on first use, so that the command line and its workers start quickly."""
    if name not in __all__:
        raise AttributeError(f"module 'designopt' has no attribute {name!r}")
    return getattr(import_module("designopt.problem"), name, None) or getattr(import_module("designopt.api"), name)


def __dir__() -> list[str]:
    return __all__
