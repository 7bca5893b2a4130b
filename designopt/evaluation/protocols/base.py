"""What all protocols share."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from designopt.errors import FailureKind, InputError, SolverError
from designopt.plugins import Call
from designopt.problem.failures import bad_result, not_a_number
from designopt.text.decoding import read_text
from designopt.text.numbers import fortran_number

LARGEST_RESULT = 256_000_000  # bytes


class Protocol(ABC):
    files: Sequence[str]  # written or read in the call's folder
    reads: Collection[str] | None = None  # the variables that reach the solver, unless all do
    arguments: list[str] = []  # noqa: RUF012
    environment: dict[str, str] = {}  # noqa: RUF012

    @abstractmethod
    def write(self, call: Call) -> None: ...

    @abstractmethod
    def read(self, folder: Path) -> Mapping[str, float]: ...


def read_result(path: Path) -> str:
    if not path.is_file():
        raise SolverError("no result", f"the solver wrote no {path.name}", FailureKind.NO_RESULT)
    try:
        text = read_text(path, LARGEST_RESULT, lenient=True)
    except InputError as error:
        raise bad_result("unreadable result", str(error)) from None
    if not text.strip():
        raise SolverError("empty result", f"{path.name} is empty", FailureKind.NO_RESULT)
    return text


@contextmanager
def reading_result(file: str) -> Iterator[None]:
    """What cannot be read in a solver's file fails that call alone."""
    try:
        yield
    except InputError as error:
        raise bad_result("unreadable result", f"{file}: {error}") from None


def parse_result_number(word: str, place: str) -> float:
    number = fortran_number(word)
    if number is None:
        hint = " (a Fortran field overflowed)" if "**" in word else ""
        raise not_a_number(f'{place} has "{word:.60}"{hint}')
    return number


def by_order(numbers: Sequence[float], names: Sequence[str], file: str) -> dict[str, float]:
    if len(numbers) != len(names):
        cause = "short result" if len(numbers) < len(names) else "long result"
        raise bad_result(cause, f"{file} has {len(numbers)} values, for {len(names)}: {', '.join(names)}")
    return dict(zip(names, numbers, strict=True))
