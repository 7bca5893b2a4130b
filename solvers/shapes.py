"""What solvers need of a case's geometry: a shape of the right type, and two optional abilities."""

from pathlib import Path
from typing import Protocol, runtime_checkable

from designopt import InputError
from designopt.plugins import Shape, SolverContext
from parametrization.airfoil.section import Section


@runtime_checkable
class FittedGeometry(Protocol):
    """A geometry whose baseline may be only a fit to the user's section."""

    def original(self) -> Section | None:
        """Return the section as the user gave it, or None if the baseline is not a fit."""


@runtime_checkable
class FileGeometry(Protocol):
    """A geometry that reshapes the user's file, and writes the result in that file's format alone."""

    @property
    def part_path(self) -> Path:
        """Return the path of the user's file."""


def require_shape(context: SolverContext, shape_type: type[Shape]) -> Shape:
    """Return the baseline's shape. Raise InputError unless the case has a geometry that makes this type of shape."""
    shape = context.geometry.shape(context.problem.baseline()) if context.geometry else None
    if not isinstance(shape, shape_type):
        raise InputError(f"this solver needs a [geometry] that makes a {shape_type.__name__.lower()}")
    return shape
