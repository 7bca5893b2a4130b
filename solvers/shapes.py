"""Checking that a case's geometry is the kind that a solver works on."""

from designopt.errors import require
from designopt.plugins import Setting


def require_shape(setting: Setting, kind: type) -> None:
    shape = setting.geometry.shape(setting.problem.baseline()) if setting.geometry else None
    require(isinstance(shape, kind), f"this solver needs a [geometry] that makes a {kind.__name__.lower()}")
