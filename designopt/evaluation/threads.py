"""How many threads a solver's libraries take. Each has a variable of its own, but users know only OpenMP's."""

import os
from collections.abc import Mapping

OPENMP = "OMP_NUM_THREADS"
THREAD_VARIABLES = (
    OPENMP,
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)


def worker_threads(share: int) -> dict[str, str]:
    """`share` is the worker's part of the cores."""
    count = _count(os.environ) or str(share)
    return {name: os.environ.get(name) or count for name in THREAD_VARIABLES}


def following_openmp(environment: Mapping[str, str]) -> dict[str, str]:
    """For a command whose own environment sets OpenMP's: those that followed it in the worker follow it here."""
    count = _count(environment)
    return {name: count for name in THREAD_VARIABLES if count and os.environ.get(name, "") == _count(os.environ)}


def _count(environment: Mapping[str, str]) -> str:
    first = environment.get(OPENMP, "").partition(",")[0].strip()  # a list is for nested regions
    return first if first.isdecimal() and int(first) else ""
