"""Python functions as solvers."""

import importlib.machinery
import importlib.util
import inspect
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import chdir, redirect_stdout
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from designopt.arrays import Array
from designopt.errors import InputError, join_names, require, suggest
from designopt.evaluation.protocols.base import positional_names
from designopt.evaluation.shapes import ShapeFiles
from designopt.evaluation.step_context import StepContext
from designopt.plugins import Call, Solver, SolverContext
from designopt.problem import Design
from designopt.problem.answers import from_series
from designopt.problem.curve import MAX_POINTS, Curve
from designopt.problem.failures import mismatch, misnamed_output, not_a_number
from designopt.problem.gradient import GRADIENTS, Gradient

RESIDUALS = "residuals"
_STARRED = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
OUR_PACKAGES = ("cases", "solvers", "parametrization")  # a user's own modules may have these names too


@dataclass(frozen=True)
class FunctionSolver(Solver):
    """A function that was passed in Python. It takes the variables, and returns the outputs, as dictionaries."""

    function: Callable[[Any], Any]

    def solve(self, call: Call) -> Mapping[str, Any]:
        return from_series(self.function(call.variables))  # type: ignore[no-any-return]


@dataclass(frozen=True)
class _ArraySolver(FunctionSolver):
    """A function that takes the variables as an array. `jac` is SciPy's: True if it also returns its Jacobian."""

    jac: Callable[[Array], Any] | bool = field(default=False, kw_only=True)

    def _values(self, call: Call) -> tuple[Any, Any]:
        """Return the function's values, and the Jacobian if it came with them."""
        answer = self.function(np.array(list(call.variables.values()), float))
        if self.jac is not True:
            return answer, None
        if answer is None or (isinstance(answer, float) and not np.isfinite(answer)):
            raise not_a_number(f"the function returned {answer}")
        is_pair = isinstance(answer, tuple | list) and len(answer) == 2
        require(is_pair, "with jac=True, the function must return a pair: its values, and their gradients")
        return answer[0], answer[1]

    def _jacobian(self, call: Call, given: Any, n_rows: int) -> Array | Exception:
        """Return the Jacobian with a row for each variable, or what prevented it. Raise InputError for a wrong size."""
        size = len(call.variables)
        try:
            given = self.jac(np.array(list(call.variables.values()), float)) if callable(self.jac) else given
        except Exception as error:
            return ValueError(f"jac raised {type(error).__name__}: {error}")
        given = given.toarray() if hasattr(given, "toarray") else given
        is_nested = isinstance(given, tuple | list) and any(np.ndim(part) for part in given)
        parts = [np.full(size, np.nan) if part is None else part for part in given] if is_nested else [given]
        blocks = [np.atleast_2d(np.asarray(part, float)) for part in parts]
        if not any(np.isfinite(block).any() for block in blocks):
            return ValueError("no slope is a number")
        blocks = [block.T if size == 1 and len(block) == 1 else block for block in blocks]
        shape = sum(map(len, blocks)), *max({block.shape[1:] for block in blocks}, key=lambda each: each != (size,))
        require(shape == (n_rows, size), f"jac has the shape {shape}, but needs {n_rows} row(s) of {size} slopes")
        return np.vstack(blocks).T


@dataclass(frozen=True)
class ArrayFunctionSolver(_ArraySolver):
    """A function that returns the outputs in the order of `names`."""

    names: Sequence[str]

    def solve(self, call: Call) -> Mapping[str, Any]:
        values, given = self._values(call)
        outputs = by_position(values, self.names)
        if not (self.jac and np.isfinite(list(outputs.values())).all()):
            return outputs
        slopes, variables = self._jacobian(call, given, len(self.names)), tuple(call.variables)
        if isinstance(slopes, Exception):
            return {**outputs, GRADIENTS: dict.fromkeys(self.names, slopes)}
        rows = zip(self.names, slopes.T, strict=True)
        return {**outputs, GRADIENTS: {name: Gradient(variables, row) for name, row in rows if np.isfinite(row).any()}}


@dataclass(frozen=True)
class ResidualFunctionSolver(_ArraySolver):
    """A function that returns the curve `RESIDUALS` as a plain list."""

    _counts: set[int] = field(default_factory=set)  # of the residuals that it has returned in this process

    def solve(self, call: Call) -> Mapping[str, Any]:
        """Return the residuals. Raise InputError if their number changes, as the fewer would seem the better."""
        values, given = self._values(call)
        residuals, gradients = np.ravel(np.asarray(values, float)), {}
        require(len(residuals) <= MAX_POINTS, f"the function returned more residuals than the limit of {MAX_POINTS}")
        if len(residuals) and np.isfinite(residuals).all():
            self._counts.add(len(residuals))
            counts = " and ".join(map(str, sorted(self._counts)))
            require(len(self._counts) == 1, f"the function has returned {counts} residuals. If it fails, return NaN.")
            if self.jac:
                slopes = self._jacobian(call, given, len(residuals))
                gradient = slopes if isinstance(slopes, Exception) else Gradient(tuple(call.variables), slopes)
                gradients = {GRADIENTS: {RESIDUALS: gradient}}
        return {RESIDUALS: Curve(residuals, residuals, is_list=True), **gradients}


def by_position(answer: Any, names: Sequence[str]) -> dict[str, float]:
    """Return a function's positional answer by name. Raise InputError if it has the wrong number of values."""
    parts = answer if isinstance(answer, tuple | list) else [answer]  # such as an objective and an array of limits
    values = [value for part in parts for value in np.ravel(np.asarray(part, float)).tolist()]
    if len(values) != len(names):
        if not np.isfinite(values).all():
            raise not_a_number(f"the function returned {answer!r:.200}")
        expected = f"the objectives and constraints are {len(names)}"
        raise InputError(f"the function returned {len(values)} values, but {expected}")
    return dict(zip(names, values, strict=True))


@dataclass(kw_only=True)
class PythonSolver(ShapeFiles):
    """The solver of `function = "file.py:name"` in a case file.

    The function gets the variables by name if its parameters match them, and otherwise as one dictionary.
    """

    function: str
    output_order: list[str] | None = None  # of a function that returns a sequence
    _outputs: Sequence[str] = field(default=(), init=False)
    _file: Path = field(default=Path(), init=False)
    _parameters: dict[str, bool] | None = field(default=None, init=False)  # of a step: whether each is required

    resume_safe_keys = ("output_order",)  # a resumed run checks it itself

    def prepare(self, context: SolverContext) -> None:
        """Import the function, and find out how it takes the variables."""
        super().prepare(context)
        file, _, name = self.function.rpartition(":")
        require(file and name, f'function: expected "file.py:name", not "{self.function}"')
        self._file, self._outputs = context.home / file, context.outputs
        require(self._file.is_file(), f"function: there is no file {self._file}")
        signature = inspect.signature(self._function())
        takes_any = any(p.kind is p.VAR_KEYWORD for p in signature.parameters.values())
        inputs, variables = list(context.inputs()), context.problem.variable_names
        if isinstance(context, StepContext):
            self._prepare_step(context, name, signature)
            return
        names = [name for name in inputs if takes_any or name in signature.parameters]
        in_formulas = context.problem.formulas.inputs(context.problem.derived)  # the function need not take these
        reads_only_shape = bool(context.geometry) and not signature.parameters
        is_by_name = takes_any or reads_only_shape or (bool(names) and set(variables) <= {*names, *in_formulas})
        self.reads = names if is_by_name else None
        arguments, keywords = ([], dict.fromkeys(names)) if is_by_name else ([inputs], {})
        try:
            signature.bind(*arguments, **keywords)
        except TypeError:
            expected = f"one dict, or its inputs by name ({join_names(inputs, 10)})"
            raise InputError(f"function: {name}{signature} must take {expected}") from None

    def _prepare_step(self, context: StepContext, function: str, signature: inspect.Signature) -> None:
        """Check a step's parameters. It may take any of the variables and earlier outputs by name, or none."""
        inputs, parameters = context.inputs(), signature.parameters.values()
        self._takes_any = any(p.kind is p.VAR_KEYWORD for p in parameters)
        self._parameters = {p.name: p.default is p.empty for p in parameters if p.kind not in _STARRED}
        unknown = [name for name, is_required in self._parameters.items() if is_required and name not in inputs]
        may_be_dict = len(self._parameters) == len(unknown) == 1
        for name in () if may_be_dict else unknown:
            complaint = f'function: {function}{signature} takes "{name}", which is no variable and no earlier output'
            require(context.may_be_earlier_output(name), f"{complaint}. {suggest(name, inputs)}")
        self.reads = None if may_be_dict or self._takes_any else list(self._parameters)

    def _call_step(self, function: Callable[..., Any], given: Design, parameters: Mapping[str, bool]) -> Any:
        """Return a step's answer. A lone parameter that names no input gets them all, as a dictionary."""
        missing = [name for name, is_required in parameters.items() if is_required and name not in given]
        if missing and len(parameters) > 1:
            raise misnamed_output(f'"{missing[0]}" is no variable or earlier output. {suggest(missing[0], given)}')
        if missing:
            return function(given)
        return function(**{name: value for name, value in given.items() if self._takes_any or name in parameters})

    def own_files(self) -> list[Path]:
        return [self._file]

    def warm_up(self) -> None:
        self._function()

    def solve(self, call: Call) -> Mapping[str, Any]:
        """Return the function's outputs. It runs in the call's folder, and what it prints goes to stdout.txt."""
        self.write_shape(call)
        function = self._function()
        with chdir(call.workdir), Path("stdout.txt").open("w", 1, "utf-8") as log, redirect_stdout(log):
            if self._parameters is not None:
                answer = self._call_step(function, call.variables, self._parameters)
            else:
                keywords = {name: call.variables[name] for name in self.reads or ()}
                answer = function(call.variables) if self.reads is None else function(**keywords)
        is_step = self._parameters is not None
        if answer is None and is_step:
            return {}
        named = from_series(answer)  # a Series whose labels are not the outputs' names counts by position
        if isinstance(named, Mapping) and (named is answer or is_step or not named.keys().isdisjoint(self._outputs)):
            return named
        if is_step and self.output_order is None:
            raise mismatch(f"a step must return a dict of outputs or None, and not {answer!r:.100}")
        return by_position(answer, positional_names(self.output_order, self._outputs))

    def _function(self) -> Callable[..., Any]:
        """Return the user's function. Its file is imported once in each process."""
        module, name = _import_file(self._file), self.function.rpartition(":")[2]
        functions = {key: value for key, value in vars(module).items() if callable(value)}
        require(name in functions, f'function: {self._file.name} has no "{name}". {suggest(name, functions)}')
        return functions[name]  # type: ignore[no-any-return]


@cache
def _import_file(file: Path) -> Any:
    """Import the user's file, and return the module. As for a script, modules beside it come before our packages."""
    folder = os.fspath(file.parent)
    sys.path.insert(0, folder)
    for word in OUR_PACKAGES:
        neighbour = importlib.machinery.PathFinder.find_spec(word, [folder])
        if neighbour and neighbour.origin:  # a bare folder needs nothing: our packages extend their path
            for name in [name for name in sys.modules if name.partition(".")[0] == word]:
                del sys.modules[name]
        elif neighbour and word in sys.modules and hasattr(sys.modules[word], "__path__"):
            sys.modules[word].__path__.append(os.fspath(file.parent / word))
    spec = importlib.util.spec_from_file_location(f"designopt_user_{file.stem}", file)
    if spec is None or spec.loader is None:
        raise InputError(f"function: {file.name} is not a Python file")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    try:
        with redirect_stdout(sys.stderr), chdir(folder):
            # From the source: Python's cache misses an edit that keeps the file's size within the same second.
            exec(compile(file.read_bytes(), file, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"function: {file.name} cannot be imported: {type(error).__name__}: {error}") from None
    return module
