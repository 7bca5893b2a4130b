"""A decorator that compiles inner loops with Numba, using the same settings for all of them."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def jit(function: Function) -> Function:
    """Return the function compiled by Numba and cached on disk.

    In the compiled function a division by zero gives an infinity, as in NumPy, and raises no exception.
    """
    return cast(Function, numba.njit(cache=True, error_model="numpy")(function))
