"""The failures that several layers raise, and the one place where a failure's kind is read from a solver's own text."""

from designopt.errors import FailureKind, SolverError
from designopt.text.outages import reports_outage


def detect_outage(text: str, otherwise: FailureKind) -> FailureKind:
    """Return UNAVAILABLE if a solver's log says that a licence or a server is not available, else `otherwise`."""
    return FailureKind.UNAVAILABLE if reports_outage(text) else otherwise


def failure_kind(error: SolverError) -> FailureKind:
    """Return the error's kind. An error without one was worded by a solver, so its text is read as a log."""
    return error.kind or detect_outage(f"{error.cause}\n{error.detail}", FailureKind.REJECTED)


def in_step(error: SolverError, name: str) -> SolverError:
    """Return the same failure, with the name of the step in its cause."""
    return SolverError(f"{error.cause} in step {name}", error.detail, failure_kind(error))


def bad_result(cause: str, detail: str) -> SolverError:
    """Return the failure of a call whose result cannot be read, or is incomplete."""
    return SolverError(cause, detail, FailureKind.BAD_RESULT)


def misnamed_output(detail: str) -> SolverError:
    """Return the failure of a call that lacks an output because the case seems to misspell its name."""
    return SolverError("misnamed output", detail, FailureKind.MISNAMED_OUTPUT)


def not_a_number(detail: str) -> SolverError:
    """Return the failure of a call that gave something other than a number for an output."""
    return SolverError("not a number", detail, FailureKind.NOT_A_NUMBER)


def formula_error(detail: str) -> SolverError:
    """Return the failure of a call at whose design a formula is NaN or infinite."""
    return SolverError("a formula has no value", detail, FailureKind.NOT_A_NUMBER)


def short_curve(detail: str) -> SolverError:
    """Return the failure of a call whose curve ends before an abscissa at which it is needed."""
    return SolverError("a curve stops short", detail, FailureKind.SHORT_CURVE)


def mismatch(detail: str) -> SolverError:
    """Return the failure of a call with an output that the case cannot use, whatever the design."""
    return SolverError("an output does not suit the case", detail, FailureKind.MISMATCH)
