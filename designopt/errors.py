"""The two ways in which things go wrong: the user's input, or one solver call."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the cause and the place."""


class SolverError(Exception):
    """One solver call gave no result. `cause` is a few words by which like failures are grouped."""

    def __init__(self, cause: str, detail: str = "") -> None:
        super().__init__(cause, detail)
        self.cause = cause
        self.detail = detail

    def __str__(self) -> str:
        return f"{self.cause}: {self.detail}" if self.detail else self.cause


@contextmanager
def located(place: str) -> Iterator[None]:
    """Puts `place` in front of any complaint about a value raised inside."""
    try:
        yield
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None


def closest(word: str, known: Iterable[str]) -> str | None:
    by_lower_case = {name.lower(): name for name in known}
    matches = get_close_matches(word.lower(), by_lower_case, n=1, cutoff=0.7)
    return by_lower_case[matches[0]] if matches else None


def listed(names: Collection[str], most: int = 30) -> str:
    return ", ".join(list(names)[:most]) + ", ..." * (len(names) > most)


def choices(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: what there is, and what was likely meant."""
    names = list(known)
    guess = closest(word, names)
    return f"There are: {listed(names) or 'none'}." + (f' Did you mean "{guess}"?' if guess else "")


def require(condition: object, message: str) -> None:
    if not condition:
        raise InputError(message)
