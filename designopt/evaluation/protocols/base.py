"""The base class of the protocols for external commands, and helpers that read a solver's result files."""

import json
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from designopt.errors import FailureKind, InputError, SolverError, join_names, require
from designopt.plugins import Call
from designopt.problem.failures import bad_result, not_a_number
from designopt.text.decoding import read_text
from designopt.text.numbers import parse_number

MAX_RESULT_BYTES = 256_000_000


class FileProtocol(ABC):
    """A convention for the files that carry a design to an external command, and its outputs back.

    Attributes
    ----------
    files : sequence of str
        The files that the protocol writes in a call's folder, or that the command must write for it.
    results : sequence of str
        The other files that it reads there, which an earlier step may have written.
    reads : collection of str or None
        The variables that reach the solver, or None if all do.
    arguments : list of str
        Words that are appended to the command.
    environment : dict
        Environment variables that are set for the command.
    """

    files: Sequence[str]
    results: Sequence[str] = ()
    reads: Collection[str] | None = None
    arguments: list[str] = []  # noqa: RUF012
    environment: dict[str, str] = {}  # noqa: RUF012

    @abstractmethod
    def write(self, call: Call) -> None:
        """Write the call's input files into its folder."""

    @abstractmethod
    def read(self, folder: Path) -> Mapping[str, Any]:
        """Return the outputs by name, from a finished call's folder. Raise SolverError if they cannot be read."""


def read_result(path: Path) -> str:
    """Return the text of a file that a solver wrote.

    Parameters
    ----------
    path : Path
        The file, of at most 256 MB. Its encoding is detected, and stray binary characters are accepted.

    Returns
    -------
    str
        The text, which is not blank. Every line end is a single line feed.

    Raises
    ------
    SolverError
        If the file is missing, empty or unreadable. This fails the call, but not the run.
    """
    if not path.is_file():
        raise SolverError("no result", f"the solver wrote no {path.name}", FailureKind.NO_RESULT)
    try:
        text = read_text(path, MAX_RESULT_BYTES, lenient=True)
    except InputError as error:
        raise bad_result("unreadable result", str(error)) from None
    if not text.strip():
        raise SolverError("empty result", f"{path.name} is empty", FailureKind.NO_RESULT)
    return text


@contextmanager
def reading_result(file: str) -> Iterator[None]:
    """Return a context manager for parsing a solver's file, in which an InputError fails the call and not the run.

    Parameters
    ----------
    file : str
        The file's name, for the message.

    Raises
    ------
    SolverError
        With the cause "unreadable result", in place of any InputError that the block raises.
    """
    try:
        yield
    except InputError as error:
        raise bad_result("unreadable result", f"{file}: {error}") from None


def parse_result_number(word: str, place: str) -> float:
    """Return the number that a solver printed. Fortran's forms, such as 1.5D+03, are understood.

    Parameters
    ----------
    word : str
        The number's text, without blanks around it.
    place : str
        Where the word stands, such as a file's name, for the message.

    Returns
    -------
    float
        The number. Any spelling of NaN or infinity gives NaN.

    Raises
    ------
    SolverError
        If the word is no number.
    """
    number = parse_number(word)
    if number is None:
        hint = " (a Fortran field overflowed)" if "**" in word else ""
        raise not_a_number(f'{place} has "{word:.60}"{hint}')
    return number


def positional_names(output_order: Sequence[str] | None, needed: Sequence[str]) -> Sequence[str]:
    """Return the names of results that come by position: the key `output_order`, or else the `needed` outputs.

    Raise InputError if that key lacks a needed output. It is empty if a resumed run cannot tell the order.
    """
    if output_order is None:
        return needed
    unknown = "the order of the objectives and constraints has changed, and so has the solver, whose results are read "
    unknown += (
        f"by position. Say in which order it returns them now, such as: output_order = {json.dumps(list(needed))}"
    )
    require(output_order, unknown)
    require(len(set(output_order)) == len(output_order), "output_order: a name is there twice")
    missing = [name for name in needed if name not in output_order]
    require(not missing, f"output_order: it lacks {join_names(missing)}")
    return output_order


def name_by_position(numbers: Sequence[float], names: Sequence[str], file: str) -> dict[str, float]:
    """Return a file's numbers by name, paired in order. Raise SolverError if there are too few or too many."""
    if len(numbers) != len(names):
        cause = "short result" if len(numbers) < len(names) else "long result"
        raise bad_result(cause, f"{file} has {len(numbers)} values, for {len(names)}: {', '.join(names)}")
    return dict(zip(names, numbers, strict=True))
