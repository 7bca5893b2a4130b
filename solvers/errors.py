"""The failures that solvers tell apart. Code tests for these classes, and never for the wording of a message."""

from designopt import SolverError


class _FixedCauseError(SolverError):
    """A failure whose `cause` is set by its class, so that it is raised with the detail alone."""

    def __init__(self, detail: str) -> None:
        super().__init__(self.cause, detail)
        self.args = (detail,)  # pickle calls the class with these


class ConvergenceError(_FixedCauseError):
    """An iteration ended without meeting its tolerance."""

    cause = "not converged"


class StallError(_FixedCauseError):
    """The section stalls before it reaches the target lift."""

    cause = "lift beyond stall"
