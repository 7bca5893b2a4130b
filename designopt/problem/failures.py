"""The failures that several layers raise, and the one place where a failure's kind is read from a solver's own text."""

import re

from designopt.errors import FailureKind, SolverError

_SERVICE = re.compile(r"licen[sc]es?\b|flex(lm|net)|\bconnect(ion)? (refused|to)\b", re.IGNORECASE)
_UNAVAILABLE = re.compile(
    r"\b(no|not|cannot|can't|unable|un(available|reachable)|fail\w*|errors?|denied|refused|down|away|in use)\b",
    re.IGNORECASE,
)


def detect_outage(text: str, otherwise: FailureKind) -> FailureKind:
    """Return UNAVAILABLE if a line of a solver's log says that a licence or a server is down, else `otherwise`."""
    is_outage = any(_SERVICE.search(line) and _UNAVAILABLE.search(line) for line in text.splitlines())
    return FailureKind.UNAVAILABLE if is_outage else otherwise


def failure_kind(error: SolverError) -> FailureKind:
    """Return the error's kind. An error without one was worded by a solver, so its text is read as a log."""
    return error.kind or detect_outage(f"{error.cause}\n{error.detail}", FailureKind.REJECTED)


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
