"""The type alias for NumPy arrays, and helpers that make linear algebra quick."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import LibController, ThreadpoolController

Array = NDArray[Any]
TINY = 1e-100  # keeps a divisor from being zero
ROUND_OFF = 1e-11  # a length in the unit cube that arithmetic alone can produce


def is_diagonal(matrix: Array) -> bool:
    """Return whether a matrix is square, and zero off its diagonal."""
    return matrix.shape[0] == matrix.shape[1] and np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal())


def invert(matrix: Array) -> Array:
    """Return a matrix's inverse, which for a large diagonal one is much quicker than a factorisation."""
    return np.diag(1 / matrix.diagonal()) if is_diagonal(matrix) else np.linalg.inv(matrix)


@cache
def _blas_libraries() -> list[LibController]:
    """Return a controller for each BLAS library that NumPy and SciPy have loaded."""
    import scipy.linalg  # noqa: F401, PLC0415  (SciPy loads a BLAS of its own)

    return ThreadpoolController().select(user_api="blas").lib_controllers


@contextmanager
def one_thread() -> Iterator[None]:
    """Return a context manager, also usable as a decorator, in which BLAS runs on a single thread.

    One thread is faster for small matrices, and its results do not depend on the machine's number of cores.

    Returns
    -------
    context manager
        It restores each library's number of threads on exit.
    """
    changed = [(library, threads) for library in _blas_libraries() if (threads := library.num_threads) != 1]
    for library, _ in changed:
        library.set_num_threads(1)
    try:
        yield
    finally:
        for library, threads in changed:
            library.set_num_threads(threads)
