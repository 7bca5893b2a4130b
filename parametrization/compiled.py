"""Numba's compiler, with the settings that all inner loops share."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Cached on disk. A division by zero gives an infinity, and no exception."""
    return cast(Function, numba.njit(cache=True, error_model="numpy")(function))
