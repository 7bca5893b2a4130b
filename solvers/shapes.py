"""Checking that a case's geometry is the kind that a solver works on."""

from pathlib import Path
from typing import Protocol, runtime_checkable

from designopt import InputError
from designopt.plugins import Shape, SolverContext
from parametrization.airfoil.section import Section


@runtime_checkable
class Fitted(Protocol):
    """A geometry whose baseline may only be a likeness of the user's section."""

    def original(self) -> Section | None: ...


@runtime_checkable
class Filed(Protocol):
    """A geometry that reshapes the user's file, and gives it back in its one format."""

    @property
    def part_path(self) -> Path: ...


def require_shape(context: SolverContext, kind: type[Shape]) -> Shape:
    """The baseline's."""
    shape = context.geometry.shape(context.problem.baseline()) if context.geometry else None
    if not isinstance(shape, kind):
        raise InputError(f"this solver needs a [geometry] that makes a {kind.__name__.lower()}")
    return shape
