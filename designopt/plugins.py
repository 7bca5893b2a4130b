"""What a package implements to add a geometry or a solver, and how such parts are found."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, ClassVar, Generic, Literal, Protocol, TypeVar, runtime_checkable

from designopt.drawing import Figure
from designopt.errors import InputError, choices
from designopt.problem import Design, Measure, Problem, Variable

Say = Callable[[str], object]
Shape = TypeVar("Shape")  # what a geometry makes, and its solvers take


class Geometry(ABC, Generic[Shape]):
    """Turns variables into a shape. Subclass it as a dataclass: its fields are the `[geometry]` keys."""

    formats: ClassVar[Sequence[str]] = ()  # that `write` knows; a run's results are written in the first
    incidental: ClassVar[Sequence[str]] = ()  # keys that do not change the shape that a design has
    is_quick: ClassVar[bool] = False  # it is measured in microseconds, so the search may do that at will

    def prepare(self, home: Path) -> None:
        """Called once before `variables`, with the folder in which the case's files are found."""

    @abstractmethod
    def variables(self) -> Sequence[Variable]: ...

    @abstractmethod
    def shape(self, design: Design) -> Shape: ...

    def measure(self, shape: Shape) -> dict[str, float]:
        """Outputs that need no solver. Constraints on them are checked before a call is spent."""
        return {}

    def write(self, shape: Shape, stem: Path, format: str) -> Path:
        """Writes the shape to `stem` plus the format's suffix, and returns that path."""
        raise NotImplementedError

    def export(self, shape: Shape, stem: Path, format: str, placement: Mapping[str, Any], solver: "Solver") -> Path:
        """As `write`, with the flags of `designopt export` that were given: chord, span, units, stagger."""
        if placement:
            raise InputError(f"this geometry takes no --{next(iter(placement))}")
        return self.write(shape, stem, format)

    def outline(self, shape: Shape) -> Sequence[Sequence[float]]:
        """The corners of a polygon, for the report to draw."""
        return ()

    def read(self, path: Path) -> Shape:
        raise InputError("this geometry cannot be read from a coordinate file; use --design")

    def notes(self) -> Sequence[str]:
        """What the user should know before a run, such as the error of a fit."""
        return ()


def measurer(geometry: Geometry | None) -> Measure:
    return lambda design: geometry.measure(geometry.shape(design)) if geometry else {}


@dataclass(frozen=True)
class Call(Generic[Shape]):
    """What a solver is given. `folder` is fresh; it is None only in a run without a directory."""

    number: int
    variables: Design
    shape: Shape
    folder: Path | None
    shared: Path | None = None  # where calls may leave what speeds up later ones. It may not exist yet

    @property
    def place(self) -> Path:
        """The folder, for a solver that cannot do without one."""
        if self.folder is None:
            raise InputError("this solver needs a run directory")
        return self.folder


def silent(_: str) -> None:
    pass


@dataclass(frozen=True)
class Setting:
    """The case that a solver is to serve. `home` holds the case file; `outputs` are wanted of the solver."""

    problem: Problem
    outputs: Sequence[str]
    geometry: Geometry | None
    home: Path
    warn: Say = silent  # tells the user of something doubtful, before the run

    def inputs(self) -> Design:
        """The baseline as a call has it: the variables, then the formulas that need no solver."""
        baseline = self.problem.baseline()
        measured = measurer(self.geometry)(baseline) if self.problem.derived else {}
        return baseline | {k: float(v) for k, v in self.problem.formulas.values({**measured, **baseline}).items()}


@dataclass(frozen=True)
class Trace:
    x_label: str
    y_label: str
    points: Sequence[Sequence[float]]


class Solver(ABC, Generic[Shape]):
    """Turns a design into outputs. Subclass it as a dataclass: its fields are the `[solver]` keys."""

    provides: Sequence[str] | None = None  # the outputs' names, if they are known beforehand
    reads: Collection[str] | None = None  # the variables that it takes from a call, if they are known
    extremes: ClassVar[Mapping[str, Literal["min", "max"]]] = {}  # outputs that no mean over points can stand for
    incidental: ClassVar[Sequence[str]] = ()  # keys that change no output, and so may change on resuming
    open_keys: ClassVar[str] = ""  # a field, a dict, that takes all the keys that are not the solver's own

    def prepare(self, setting: Setting) -> None:
        """Called once, before any solve. Raises InputError for whatever would make every call fail."""

    def warm_up(self) -> None:
        """Called once in each worker process, outside any time-out: the place to import and compile."""

    def own_files(self) -> Sequence[Path]:
        """The user's files that decide the outputs, so that a resumed run can say which were edited."""
        return ()

    def describe(self) -> str:
        """What is run, for `designopt evaluate` to show."""
        return ""

    @abstractmethod
    def solve(self, call: Call[Shape]) -> Mapping[str, float]:
        """Raises SolverError if there is no trustworthy result."""

    def save_field(self, folder: Path, stem: Path) -> None:
        """Turns what a call left in its folder into a file for the user, at `stem` plus a suffix."""

    def trace(self, folder: Path) -> Trace | None:
        """One curve that sums up what a call left in its folder."""
        return None

    def picture(self, folders: Mapping[str, Path]) -> Figure | None:
        """Draws what these calls, by caption, left in their folders."""
        return None


@runtime_checkable
class Refinable(Protocol):
    """A solver with a key for the fineness of its grid, which `designopt verify` doubles."""

    refine: float


@runtime_checkable
class Doubtful(Protocol):
    """A solver that knows better ways to check a result: `designopt verify` tries each of these changes to its keys."""

    def second_opinions(self) -> list[dict[str, Any]]: ...


@runtime_checkable
class Conventional(Protocol):
    """A solver whose outputs also depend on what it settled in `prepare`, such as an order of variables."""

    def conventions(self) -> dict[str, Any]: ...


@runtime_checkable
class Overridable(Protocol):
    """A solver in which one key, if it is given, takes another's place."""

    def overriding(self, key: str) -> str | None: ...


@dataclass(frozen=True)
class OffDesign:
    """The key along which a design is tried away from its own conditions, and how that is drawn."""

    key: str
    own: float
    step: float
    most: float  # that the key may be, either way
    across: str  # an output, or the key
    up: str
    cost: str  # the output that suffers


@runtime_checkable
class Polared(Protocol):
    """A solver so quick that every run can end with its best designs' curves off design."""

    def off_design(self) -> OffDesign: ...


@runtime_checkable
class Sourced(Protocol):
    """A geometry whose shapes depend on a file. A run keeps what was read, as more of its keys."""

    def read_keys(self) -> dict[str, Any]: ...


@runtime_checkable
class Brought(Protocol):
    """A geometry whose file is too large for the journal. A run keeps a copy in a folder, and reopens that."""

    def keep(self, folder: Path) -> None: ...

    def reopen(self, folder: Path, home: Path) -> None: ...


@runtime_checkable
class Guarded(Protocol):
    """A geometry with least values for some measures. They are constraints of every case that has none on them."""

    def least_measures(self) -> dict[str, float]: ...


@runtime_checkable
class Wanting(Protocol):
    """A geometry that may lack some of its usual measures. It gives the reason for each."""

    def missing_measures(self) -> dict[str, str]: ...


@runtime_checkable
class Pictured(Protocol):
    """A geometry that draws its shapes, by caption, as an outline would not show them."""

    def picture(self, shapes: Mapping[str, Any]) -> Figure: ...


def installed(group: str) -> list[str]:
    return sorted({entry.name for entry in entry_points(group=f"designopt.{group}")})


def load(group: str, name: str, also_known: Sequence[str] = ()) -> Any:
    """What an installed package registered as `name` in the entry-point group `designopt.<group>`."""
    for entry in entry_points(group=f"designopt.{group}"):
        if entry.name.lower() == name.lower():
            try:
                return entry.load()
            except (ImportError, AttributeError) as error:
                raise InputError(f'"{name}" is registered as {entry.value}, but: {error}') from None
    known = [*also_known, *installed(group)]
    raise InputError(f'"{name}" is not one of the {group}. {choices(name, known)}')
