"""The base classes that a package implements to add a geometry or a solver, and how installed ones are found.

A plug-in has optional abilities in one way only: it overrides a method of its base class. Each default does nothing,
or returns an empty value.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Literal, TypeVar

from designopt.compat import ReleasedNames, plugin_aliases
from designopt.drawing import Figure
from designopt.errors import InputError, suggest
from designopt.problem import Design, Measure, Problem, Variable
from designopt.system.entry_points import entries_of

if TYPE_CHECKING:  # a plug-in starts much sooner without NumPy
    from designopt.arrays import Array

__all__ = ["Call", "Design", "ExportOption", "Geometry", "OffDesign", "Shape", "Solver", "SolverContext", "Trace"]
__all__ += ["installed", "load"]

Shape = TypeVar("Shape")  # what a geometry makes, and its solvers take


class Geometry(ReleasedNames, ABC, Generic[Shape]):
    """Turns design variables into a shape. Subclass it as a dataclass, whose fields are the `[geometry]` keys.

    Only `variables` and `shape` are required.

    Attributes
    ----------
    formats : sequence of str
        The formats that `write` knows. A run writes its best shapes in the first.
    format_aliases : mapping of str to str
        Other names that users may type for those formats.
    resume_safe_keys : sequence of str
        The keys that do not change the shape of a given design, and so may change when a run is resumed.
    measuring_keys : sequence of str
        The keys, also of `embedded_inputs`, that decide only the measures. They too may change when a run is resumed,
        and the stored designs are then measured again.
    is_quick : bool
        Whether `shape` and `measure` take only microseconds, so that the search may call them freely.
    """

    formats: ClassVar[Sequence[str]] = ()
    format_aliases: ClassVar = {
        "stp": "step",
        "msh": "gmsh",
        "polymesh": "openfoam",
        "foam": "openfoam",
        "inp": "abaqus",
    }
    resume_safe_keys: ClassVar[Sequence[str]] = ()
    measuring_keys: ClassVar[Sequence[str]] = ()
    is_quick: ClassVar[bool] = False

    def declare_roles(self, roles: Mapping[str, Literal["symmetry", "periodic"]]) -> None:
        """Take note of the boundaries that the solver treats as symmetric or periodic. This is called before `prepare`.

        Parameters
        ----------
        roles : mapping
            What `Solver.boundary_roles` returned.
        """

    def prepare(self, home: Path) -> None:
        """Read and check the geometry's files. This is called once, before `variables`.

        Parameters
        ----------
        home : Path
            The folder of the case file, from which relative paths start.
        """

    @abstractmethod
    def variables(self) -> Sequence[Variable]:
        """Return the design variables that control the shape, with their default bounds."""

    def shape_variable_names(self) -> Sequence[str]:
        """Return the names of the `variables`. Override this if those need `prepare`, which a stored run skips."""
        return [variable.name for variable in self.variables()]

    @abstractmethod
    def shape(self, design: Design) -> Shape:
        """Return the shape of a design.

        Parameters
        ----------
        design : dict
            The value of every variable, by name.

        Raises
        ------
        SolverError
            If these values make no valid shape.
        """

    def measure(self, shape: Shape) -> dict[str, float]:
        """Return the outputs that need no solver, by name. Constraints on them are checked before a call is made.

        Parameters
        ----------
        shape : Shape
            What `shape` or `read` returned.
        """
        return {}

    def measure_gradients(self, shape: Shape) -> Mapping[str, "Array"]:
        """Return some measures' derivatives by the `variables`, in their order. The others are found by differences.

        Parameters
        ----------
        shape : Shape
            What `shape` returned.
        """
        return {}

    def chain_sensitivities(self, shape: Shape, sensitivities: "Array") -> "Array":
        """Return an output's derivatives by the `variables`, in their order, from those by the shape's points.

        Parameters
        ----------
        shape : Shape
            What `shape` returned.
        sensitivities : ndarray
            The derivatives by the coordinates, with a row for each point of the file that `write` makes.

        Raises
        ------
        ValueError
            If they do not suit the shape.
        """
        raise ValueError("this geometry takes no sensitivities at its points")

    def minimum_measures(self) -> dict[str, float]:
        """Return lower limits for some measures. Each is a constraint of every case that sets none on that measure."""
        return {}

    def unavailable_measures(self) -> dict[str, str]:
        """Return the usual measures that this shape lacks, each with the reason to give a user who asks for it."""
        return {}

    def write(self, shape: Shape, stem: Path, format: str) -> Path:
        """Write a shape to a file, and return that file's path.

        Parameters
        ----------
        shape : Shape
            The shape to write.
        stem : Path
            The path without its suffix.
        format : str
            One of `formats`.
        """
        raise NotImplementedError

    def export(self, shape: Shape, stem: Path, format: str, placement: Mapping[str, Any], solver: "Solver") -> Path:
        """Write a shape for `designopt export`, and return the file's path.

        Parameters
        ----------
        shape, stem, format
            As for `write`.
        placement : mapping
            The export options that the user gave, by name. See `ExportOption`.
        solver : Solver
            The run's solver at its first operating point, for formats that also hold the conditions.
        """
        if placement:
            raise InputError(f"this geometry takes no --{next(iter(placement))}")
        return self.write(shape, stem, format)

    def outline(self, shape: Shape) -> Sequence[Sequence[float]]:
        """Return the (x, y) corners of a polygon, which the report draws.

        Parameters
        ----------
        shape : Shape
            The shape to outline.
        """
        return ()

    def display_mesh(self, shape: Shape) -> tuple["Array", "Array"] | None:
        """Return points and facets that the report's explorer draws in place of the `outline`, or None.

        The points have two or three coordinates. A facet is a row of two or three indices of points: an edge or a
        triangle. This is called for thousands of designs, so keep the points few, and the facets the same for all.

        Parameters
        ----------
        shape : Shape
            The shape to draw.
        """
        return None

    def picture_shapes(self, shapes: Mapping[str, Shape]) -> Figure | None:
        """Return a figure that takes the place of the outlines in the report. `designopt evaluate` saves it too.

        Parameters
        ----------
        shapes : mapping of str to Shape
            The shapes, by caption.
        """
        return None

    def picture_gradient(self, shape: Shape, gradient: Mapping[str, float], output: str) -> Figure | None:
        """Return a figure of where on the shape an output is sensitive, for the report.

        Parameters
        ----------
        shape : Shape
            The best design's shape.
        gradient : mapping of str to float
            The output's derivatives there, by variable.
        output : str
            The output's name.
        """
        return None

    def read(self, path: Path) -> Shape:
        """Return the shape in a file that the user gave with `--shape`.

        Parameters
        ----------
        path : Path
            The user's file.
        """
        raise InputError("this geometry cannot be read from a coordinate file; use --design")

    def notes(self) -> Sequence[str]:
        """Return sentences that the user should read before a run, such as the error of a fit."""
        return ()

    def embedded_inputs(self) -> dict[str, Any]:
        """Return what `prepare` read from files, as more keys. A run stores them, so it opens without the files."""
        return {}

    def archive_inputs(self, folder: Path) -> None:
        """Copy input files that are too large for `embedded_inputs` into the run directory.

        Parameters
        ----------
        folder : Path
            Where to put them. It may not exist yet.
        """

    def restore_inputs(self, folder: Path, home: Path) -> None:
        """Find the archived input files again. For a stored run, this is called in place of `prepare`.

        Parameters
        ----------
        folder : Path
            The folder that `archive_inputs` was given.
        home : Path
            The folder in which the case file was.
        """


def measure_function(geometry: Geometry | None) -> Measure:
    """Return a function from a design to the geometry's measures. Without a geometry there are none."""
    return lambda design: geometry.measure(geometry.shape(design)) if geometry else {}


@dataclass(frozen=True)
class ExportOption:
    """A flag of `designopt export` and keyword of `Run.export`, whose value is passed to `Geometry.export`.

    Parameters
    ----------
    help : str
        The flag's line in `--help`.
    convert : callable
        Returns the value, given what the user typed or passed. It raises ValueError for a wrong one.
    """

    help: str
    convert: Callable[[Any], Any]


@dataclass(frozen=True)
class Call(ReleasedNames, Generic[Shape]):
    """What a solver is given for one design.

    Parameters
    ----------
    number : int
        The call's number in its run, from 1.
    variables : dict
        The design variables, then the formulas that need no solver, and then any earlier steps' outputs, by name.
    shape : Shape
        What the geometry made of the variables. It is None without a geometry.
    folder : Path or None
        The folder for this call's files, which its steps share. It is None only in a run without a directory.
    shared : Path or None
        A folder in which calls may leave files that speed up later calls. It may not exist yet.
    wanted_gradients : sequence of str
        The outputs whose gradients are worth computing in this call. It is empty without `gradients = true`.
    """

    number: int
    variables: Design
    shape: Shape
    folder: Path | None
    shared: Path | None = None
    wanted_gradients: Sequence[str] = ()

    @property
    def workdir(self) -> Path:
        """Return `folder`, for a solver that cannot work without one. Raise InputError if there is none."""
        if self.folder is None:
            raise InputError("this solver needs a run directory")
        return self.folder


def ignore_warning(_: str) -> None:
    """Do nothing. This is `SolverContext.warn` where the user has already seen the solver's warnings."""


@dataclass(frozen=True)
class SolverContext:
    """The case that a solver is prepared for.

    Parameters
    ----------
    problem : Problem
        The variables, objectives and constraints.
    outputs : sequence of str
        The outputs that the solver must return.
    geometry : Geometry or None
        The case's geometry.
    home : Path
        The folder of the case file, from which relative paths start.
    warn : callable
        Shows the user a warning before the run. The same text is shown only once.
    gradients : bool
        Whether the case has `gradients = true`.
    follows_a_step : bool
        Whether the solver is a step after another, which may have left files in the call's folder.
    possible_outputs : sequence of str
        For a step, further outputs that the case or a later step uses, and that may as well come from another step.
    """

    problem: Problem
    outputs: Sequence[str]
    geometry: Geometry | None
    home: Path
    warn: Callable[[str], object] = ignore_warning
    gradients: bool = False
    follows_a_step: bool = False
    possible_outputs: Sequence[str] = ()

    @property
    def shows_warnings(self) -> bool:
        """Return whether `warn` reaches the user. If it does not, a solver can skip checks that only warn."""
        return self.warn is not ignore_warning

    def inputs(self) -> Design:
        """Return the baseline as `Call.variables` holds it: the variables, then the formulas that need no solver."""
        baseline = self.problem.baseline()
        measured = measure_function(self.geometry)(baseline) if self.problem.derived else {}
        return baseline | {k: float(v) for k, v in self.problem.formulas.values({**measured, **baseline}).items()}

    def may_be_earlier_output(self, name: str) -> bool:
        """Return whether a name that is not among the `inputs` may yet be given, as the output of an earlier step.

        Parameters
        ----------
        name : str
            A name that the solver wants, such as one in a template.
        """
        return False


@dataclass(frozen=True)
class Trace:
    """One curve that sums up a call's solution, for the report.

    Parameters
    ----------
    x_label, y_label : str
        The titles of the axes.
    points : sequence of (x, y) pairs
        The curve's points, in order.
    """

    x_label: str
    y_label: str
    points: Sequence[Sequence[float]]


@dataclass(frozen=True)
class OffDesign:
    """The solver key along which the best designs are swept after a run, and how that sweep is drawn.

    Parameters
    ----------
    key : str
        The solver's key.
    own : float
        Its value at the design point.
    step : float
        The spacing of the swept values.
    most : float
        The largest absolute value that the key may take.
    across, up : str
        The output, or the key, on the horizontal and on the vertical axis.
    cost : str
        The output that gets worse away from the design point. The user is warned if it rises much.
    """

    key: str
    own: float
    step: float
    most: float
    across: str
    up: str
    cost: str


class Solver(ReleasedNames, ABC, Generic[Shape]):
    """Turns a design into outputs. Subclass it as a dataclass, whose fields are the `[solver]` keys.

    Only `solve` is required. A solver is pickled to worker processes after `prepare`.

    Attributes
    ----------
    provides : sequence of str or None
        The names of the outputs, if they are known before a call.
    reads : collection of str or None
        The variables that the solver takes from a call, if they are known.
    extremes : mapping of str to {"min", "max"}
        Outputs whose value over several operating points is their minimum or maximum, and not their mean.
    resume_safe_keys : sequence of str
        The keys that change no output, and so may change when a run is resumed.
    extra_keys_field : str
        The name of a dict field that receives, in upper case, all `[solver]` keys that are not fields.
    has_gradients : bool
        Whether the solver can return gradients. If not, a case with `gradients = true` is refused.
    """

    provides: Sequence[str] | None = None
    reads: Collection[str] | None = None
    extremes: ClassVar[Mapping[str, Literal["min", "max"]]] = {}
    resume_safe_keys: ClassVar[Sequence[str]] = ()
    extra_keys_field: ClassVar[str] = ""
    has_gradients: ClassVar[bool] = True

    def prepare(self, setting: SolverContext) -> None:
        """Check the case and read the solver's files. This is called before any `solve`.

        Parameters
        ----------
        setting : SolverContext
            The problem, the geometry and the case's folder.

        Raises
        ------
        InputError
            For anything that would make every call fail.
        """

    def boundary_roles(self, home: Path) -> Mapping[str, Literal["symmetry", "periodic"]]:
        """Return the boundaries of the mesh that the solver's own files declare symmetric or periodic, by name.

        This is called before `prepare`, because the roles decide which variables the geometry has.

        Parameters
        ----------
        home : Path
            The folder of the case file, from which relative paths start.
        """
        return {}

    def warm_up(self) -> None:
        """Import and compile what `solve` needs. This is called once in each worker, outside any time-out."""

    @abstractmethod
    def solve(self, call: Call[Shape]) -> Mapping[str, Any]:
        """Return the outputs of one design, by name. Each is a number, or a curve as ``{"x": ..., "y": ...}``.

        A solver that `has_gradients` adds ``"gradients": {output: {variable: slope}}``.

        Parameters
        ----------
        call : Call
            The design, its shape, and a folder to work in.

        Raises
        ------
        SolverError
            If there is no trustworthy result.
        """

    def own_files(self) -> Sequence[Path]:
        """Return the user's files and folders that decide the outputs, so that a resumed run notices edits."""
        return ()

    def resolved_keys(self) -> dict[str, Any]:
        """Return choices that `prepare` made and that decide the outputs, such as an order of the variables."""
        return {}

    def overriding_key(self, key: str) -> str | None:
        """Return the key that takes the place of `key` when both are given. A sweep of `key` removes it.

        Parameters
        ----------
        key : str
            One of the solver's keys.
        """
        return None

    def verification_settings(self) -> list[dict[str, Any]]:
        """Return changes to the solver's keys, each of which `designopt verify` tries on the best designs.

        By default there is one if the solver has a key `refine`, for the fineness of its grid, and it doubles that key.
        """
        refine = getattr(self, "refine", None)
        return [{"refine": 2 * refine}] if refine else []

    def off_design_range(self) -> OffDesign | None:
        """Return the sweep with which every run ends, outside its budget. Only a quick solver should offer one."""
        return None

    def describe(self) -> str:
        """Return the command that a call runs, for `designopt evaluate` to show with the call's files."""
        return ""

    def save_field(self, folder: Path, stem: Path) -> None:
        """Write a call's solution to a file for the user.

        Parameters
        ----------
        folder : Path
            The call's folder.
        stem : Path
            The new file's path without its suffix.
        """

    def trace(self, folder: Path) -> Trace | None:
        """Return one curve that sums up a call's solution.

        Parameters
        ----------
        folder : Path
            The call's folder.
        """
        return None

    def picture(self, folders: Mapping[str, Path]) -> Figure | None:
        """Return a figure of several calls' solutions, for the report.

        Parameters
        ----------
        folders : mapping of str to Path
            The calls' folders, by caption.
        """
        return None


def installed(group: str) -> list[str]:
    """Return the sorted names that installed packages register in an entry-point group.

    Parameters
    ----------
    group : str
        The group's name after "designopt.", such as "solvers".
    """
    return sorted({entry.name for entry in entries_of(f"designopt.{group}")})


def load(group: str, name: str, also_known: Sequence[str] = ()) -> Any:
    """Return the object that an installed package registers under a name. Raise InputError if there is none.

    Parameters
    ----------
    group : str
        The entry-point group's name after "designopt.", such as "solvers".
    name : str
        The entry point's name, in any letter case.
    also_known : sequence of str, optional
        More valid names, for the error message to list.
    """
    for entry in entries_of(f"designopt.{group}"):
        if entry.name.lower() == name.lower():
            try:
                return entry.load()
            except (ImportError, AttributeError) as error:
                raise InputError(f'"{name}" is registered as {entry.value}, but: {error}') from None
    raise InputError(f'"{name}" is not one of the {group}. {suggest(name, [*also_known, *installed(group)])}')


globals().update(_aliases := plugin_aliases(globals()))
__all__.extend(_aliases)
