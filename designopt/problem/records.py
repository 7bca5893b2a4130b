"""A design on its way to the solver, and what came back."""

from dataclasses import dataclass, field, replace
from typing import Any

from designopt.errors import FailureKind, SolverError
from designopt.problem.curve import Curve
from designopt.problem.failures import failure_kind
from designopt.problem.gradient import Gradient
from designopt.problem.variable import Design

NO_CALL = 0  # the number of an evaluation that no call of this run made, such as an imported one

Key = tuple[object, ...]  # a design's values in order, by which equal designs are found


@dataclass(frozen=True, slots=True)
class Trial:
    """A design that is to be solved.

    Parameters
    ----------
    number : int
        The call's number. Calls are numbered from 1, in the order in which they are handed out.
    variables : dict
        The design, by name.
    wanted_gradients : tuple of str
        The outputs whose gradients a solver is asked for. A `Study` leaves that to you, so there it is empty.
    """

    number: int
    variables: Design
    wanted_gradients: tuple[str, ...] = field(default=(), compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Evaluation:
    """One finished solver call.

    Parameters
    ----------
    number : int
        The call's number, or 0 for an imported result.
    variables : dict
        The design, by name.
    outputs : dict
        The numbers by name: the solver's outputs, the shape's measures, the formulas and the misfits. A curve that
        has a constraint gives its worst value. It is empty if the call failed, and incomplete if it `is_skipped`.
    cause, detail : str
        Why the call failed, in a few words and at length. If it succeeded, `cause` is empty, and `detail` has a line
        for each output that could not be stored.
    seconds : float
        How long the call took.
    folder : str
        The call's work folder, relative to the run directory.
    outside : str
        Why the design is no longer one of the problem's, as after a change of bounds. It is empty if it still is.
    kind : FailureKind or None
        The kind of failure, for a program to test.
    is_stale : bool
        Whether the result no longer counts because the solver has been edited. `outside` then says so too.
    curves : dict
        The outputs and the formulas that are curves, by name. Each has the arrays `x` and `y`.
    gradients : dict
        For each output, objective or constraint that has a gradient, its derivative by each variable, by name.
    adjoint_seconds : tuple of float
        How long each of the call's adjoint solutions took, if the solver says so. They are part of `seconds`.
    step_seconds : dict
        How long each step of the solver took, by name. It is empty if the call failed.
    """

    number: int
    variables: Design
    outputs: dict[str, float] = field(default_factory=dict)
    cause: str = ""
    detail: str = ""
    seconds: float = 0.0
    folder: str = ""
    outside: str = ""
    kind: FailureKind | None = None
    is_stale: bool = False
    curves: dict[str, Curve] = field(default_factory=dict)
    gradients: dict[str, Gradient] = field(default_factory=dict)
    adjoint_seconds: tuple[float, ...] = ()
    step_seconds: dict[str, float] = field(default_factory=dict)

    @property
    def ok(self) -> bool:
        """Return whether the call succeeded, and so has all the outputs."""
        return not self.cause

    @property
    def is_skipped(self) -> bool:
        """Return whether later steps were skipped, because the design broke a limit that one of them `requires`."""
        return self.kind is FailureKind.SKIPPED

    @property
    def has_failed(self) -> bool:
        """Return whether the call gave no result at all."""
        return not (self.ok or self.is_skipped)

    @property
    def is_imported(self) -> bool:
        """Return whether the result was imported, and so cost this run no call."""
        return self.number == NO_CALL

    @property
    def key(self) -> Key:
        """Return a hashable value that is equal for evaluations of the same design."""
        return design_key(self.variables)

    def failed_with(self, error: SolverError) -> "Evaluation":
        """Return a copy that has no outputs, and the cause, detail and kind of `error`.

        Parameters
        ----------
        error : SolverError
            Why the call failed.
        """
        emptied = replace(self, outputs={}, curves={}, gradients={})
        return replace(emptied, cause=error.cause, detail=error.detail, kind=failure_kind(error))


def design_key(design: Design) -> Key:
    """Return a hashable value that is equal for equal designs."""
    return tuple(design.values())


def all_outputs(evaluation: Evaluation) -> dict[str, Any]:
    """Return the numbers and the curves by name. A limited curve stands there whole, and not by its worst point."""
    return evaluation.outputs | evaluation.curves
