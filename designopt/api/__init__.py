"""What Python programs call."""

from designopt.api.functions import optimize, run_case, sample, verify
from designopt.api.like_scipy import Result, minimize
from designopt.api.run import Run, load
from designopt.api.study import Study

__all__ = ["Result", "Run", "Study", "load", "minimize", "optimize", "run_case", "sample", "verify"]
