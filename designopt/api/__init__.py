"""What Python programs call. The package `designopt` offers the same names."""

from designopt.api.fitting import LeastSquaresResult, least_squares
from designopt.api.functions import Directory, optimize, run_case, sample, verify
from designopt.api.like_scipy import Result, minimize
from designopt.api.run import Run, load
from designopt.api.study import Study
from designopt.results.assessment import Verdict

__all__ = ["Directory", "LeastSquaresResult", "Result", "Run", "Study", "Verdict"]
__all__ += ["least_squares", "load", "minimize", "optimize", "run_case", "sample", "verify"]
