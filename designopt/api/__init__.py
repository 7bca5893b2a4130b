"""What Python programs call."""

from designopt.api.functions import Result, minimize, optimize
from designopt.api.run import Run, load
from designopt.api.study import Study

__all__ = ["Result", "Run", "Study", "load", "minimize", "optimize"]
