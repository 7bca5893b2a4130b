"""The two ways in which things go wrong, bad input and a failed solver call, and helpers that word the messages."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from enum import StrEnum, auto


class InputError(ValueError):
    """Something that the user gave cannot be used. The message names the cause and the place."""


class NoResultError(InputError):
    """The run has no feasible design to export or verify."""


class FailureKind(StrEnum):
    """Why a solver call gave no whole result. The rules for retrying and stopping read this, and never a message."""

    REJECTED = auto()  # the solver or the geometry gave its own reason, such as no convergence
    EXCEPTION = auto()  # Python code raised an exception other than SolverError
    EXIT_CODE = auto()  # a program ended with an error code, or with a fault such as SIGSEGV
    TERMINATED = auto()  # a program was asked to end, as a batch queue does at its wall limit
    CRASH = auto()  # the worker process died
    TIMEOUT = auto()
    NO_RESULT = auto()  # a program did not start, wrote no result, or wrote that it failed
    BAD_RESULT = auto()  # the result cannot be read, or lacks an output
    NOT_A_NUMBER = auto()  # an output or a formula is NaN, infinite, or a marker such as 1e30
    MISNAMED_OUTPUT = auto()  # an output is missing, and the case seems to misspell it
    SHORT_CURVE = auto()  # a curve does not reach all the abscissae at which it is needed
    MISMATCH = auto()  # the case cannot use an output: a curve stands for a number, or lies beside its measurements
    LOST_WORKER = auto()  # a cluster node died during the call
    ABORTED = auto()  # the call was ended because a pattern of `abort_on` appeared
    SKIPPED = auto()  # no failure: later steps were left out, because the design breaks a limit that they require
    UNAVAILABLE = auto()  # the solver reported that a licence or a server was not available


class SolverError(Exception):
    """One solver call gave no result.

    Parameters
    ----------
    cause : str
        A few words, by which similar failures are grouped in the summary and the report.
    detail : str, optional
        Anything more that helps the user, such as the end of a log.
    kind : FailureKind, optional
        Decides how the call is retried. The default is `UNAVAILABLE` if the cause or the detail says that a licence
        or a server is not available, and `REJECTED` otherwise.
    """

    kind: FailureKind | None = None

    def __init__(self, cause: str, detail: str = "", kind: FailureKind | None = None) -> None:
        super().__init__(cause, detail)
        self.cause, self.detail, self.kind = cause, detail, kind

    def __str__(self) -> str:
        return f"{self.cause}: {self.detail}" if self.detail else self.cause


@contextmanager
def errors_at(place: str) -> Iterator[None]:
    """Turn any ValueError raised inside the block into an InputError whose message starts with `place`.

    Parameters
    ----------
    place : str
        A file, table or key, as the user knows it.
    """
    try:
        yield
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None


def closest_match(word: str, known: Iterable[str]) -> str | None:
    """Return the known name that is most like `word`, ignoring letter case, or None if none is close."""
    by_lower_case = {name.lower(): name for name in known}
    matches = get_close_matches(word.lower(), by_lower_case, n=1, cutoff=0.7)
    return by_lower_case[matches[0]] if matches else None


def join_names(names: Collection[str], limit: int = 30) -> str:
    """Return the names separated by commas, for a message.

    Parameters
    ----------
    names : collection of str
        The names, in the order in which to show them.
    limit : int, default 30
        The names after this many are replaced by "...".
    """
    return ", ".join(list(names)[:limit]) + (", ..." if len(names) > limit else "")


def suggest(word: str, known: Iterable[str]) -> str:
    """Return the end of a message about an unknown name: the valid names, and the one that was probably meant.

    Parameters
    ----------
    word : str
        The name that the user typed.
    known : iterable of str
        The valid names.
    """
    names = list(known)
    guess = closest_match(word, names)
    return f"There are: {join_names(names) or 'none'}." + (f' Did you mean "{guess}"?' if guess else "")


def require(condition: object, message: str) -> None:
    """Raise InputError unless the condition is true.

    Parameters
    ----------
    condition : object
        What must hold of the user's input.
    message : str
        The error's text.
    """
    if not condition:
        raise InputError(message)
