"""Environment variables that limit the threads of a solver's numerical libraries.

Each library has a variable of its own, but users set only OMP_NUM_THREADS. So the others are made to follow that one.
"""

import os
from collections.abc import Mapping

OPENMP = "OMP_NUM_THREADS"
_OTHERS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS")
THREAD_VARIABLES = (OPENMP, *_OTHERS)


def worker_threads(cores: int) -> dict[str, str]:
    """Return a worker's thread variables. One that the user has not set is OMP_NUM_THREADS, or else `cores`."""
    count = _openmp_threads(os.environ) or str(cores)
    return {name: os.environ.get(name) or count for name in THREAD_VARIABLES}


def thread_overrides(environment: Mapping[str, str]) -> dict[str, str]:
    """Return the thread variables for a command whose own `environment` may set OMP_NUM_THREADS.

    Those that equal OMP_NUM_THREADS in this worker take the command's value. Those that the user set otherwise stay.
    """
    count = _openmp_threads(environment)
    return {
        name: count for name in THREAD_VARIABLES if count and os.environ.get(name, "") == _openmp_threads(os.environ)
    }


def _openmp_threads(environment: Mapping[str, str]) -> str:
    """Return the number of threads in OMP_NUM_THREADS, or "" if it holds none."""
    first = environment.get(OPENMP, "").partition(",")[0].strip()  # a list is for nested regions
    return first if first.isdecimal() and int(first) else ""
