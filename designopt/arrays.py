"""NumPy as designopt uses it: one array type, and linear algebra on one thread."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from numpy.typing import NDArray
from threadpoolctl import LibController, ThreadpoolController

Array = NDArray[Any]


@cache
def _libraries() -> list[LibController]:
    import scipy.linalg  # noqa: F401, PLC0415  (it brings a BLAS of its own)

    return ThreadpoolController().select(user_api="blas").lib_controllers


@contextmanager
def one_thread() -> Iterator[None]:
    """Faster at the optimiser's sizes, and the same on every machine."""
    changed = [(library, threads) for library in _libraries() if (threads := library.num_threads) != 1]
    for library, _ in changed:
        library.set_num_threads(1)
    try:
        yield
    finally:
        for library, threads in changed:
            library.set_num_threads(threads)
