"""Turns the gradients that a solver has returned into derivatives by the design variables.

A solver gives *slopes* by what it was given: variables, and formulas that need no solver. For a shape's variables, it
may instead give sensitivities at the shape's points. A gradient that is not valid is dropped with its reason, and never
fails the call.
"""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from designopt.arrays import Array
from designopt.errors import InputError, SolverError, require, suggest
from designopt.evaluation.points import CombinedOutputs
from designopt.evaluation.sensitivities import read_sensitivities
from designopt.plugins import Geometry, measure_function
from designopt.problem import Design, Evaluation, Problem
from designopt.problem.answers import Answer
from designopt.problem.chain_rule import difference_steps, differentiate_numbers
from designopt.problem.gradient import ADJOINT_SECONDS, GRADIENTS, Gradient
from designopt.problem.records import NO_CALL
from designopt.text.numbers import is_valid_number

SHAPE = "shape"  # among slopes by name, the key of the sensitivities


def without_gradients(returned: Mapping[str, Any]) -> Mapping[str, Any]:
    """Return a solver's result without the entries that are no outputs. Several points' results have none."""
    if isinstance(returned, CombinedOutputs) or not isinstance(returned, Mapping):
        return returned
    return {name: value for name, value in returned.items() if name not in (GRADIENTS, ADJOINT_SECONDS)}


def adjoint_seconds(returned: Mapping[str, Any]) -> tuple[float, ...]:
    """Return the times that a result states for its adjoints, at all operating points."""
    answers = returned.answers.values() if isinstance(returned, CombinedOutputs) else [returned]
    times = [each for answer in answers for each in np.ravel(np.array(answer.get(ADJOINT_SECONDS, ()), object))]
    return tuple(float(each) for each in times if isinstance(each, int | float) and 0 <= each < np.inf)


@dataclass
class GradientReader:
    """Reads the gradients of one call.

    `reads` are the names that reach the solver, if those are known.
    """

    problem: Problem
    design: Design
    reads: Collection[str] | None = None
    geometry: Geometry | None = None
    shape: object = None
    measures: Mapping[str, float] = field(default_factory=dict)
    _dropped: dict[str, str] = field(default_factory=dict)

    @property
    def warnings(self) -> list[str]:
        """Return a sentence for each gradient that `read` has left out."""
        return [f"The gradient of {name:.80} is dropped, because {why:.300}." for name, why in self._dropped.items()]

    @cached_property
    def _names(self) -> tuple[str, ...]:
        return tuple(self.problem.variable_names)

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: k for k, name in enumerate(self._names)}

    @cached_property
    def _shape_rows(self) -> list[int]:
        return [self._positions[name] for name in self.geometry.shape_variable_names()] if self.geometry else []

    def read(
        self,
        returned: Mapping[str, Any],
        answer: Answer,
        folder: Path | None,
        readers: Mapping[str, Self] | None = None,
    ) -> dict[str, Gradient]:
        """Return the gradients in a solver's result, and with them those of the shape's measures.

        Some operating points may have `readers` of their own.
        """
        readers = readers or {}
        if isinstance(returned, CombinedOutputs):
            at_points = {
                point: readers.get(point, self)._read_answer(returned.answers[point], each, folder and folder / point)
                for point, each in returned.results.items()
            }
            slopes = returned.combine_slopes(at_points)
        else:
            slopes = readers.get("", self)._read_answer(returned, answer, folder)
        slopes = {name: rows for name, rows in slopes.items() if name not in self.measures}
        slopes |= self._measure_slopes(self._measures_to_store()) if slopes else {}
        return {name: Gradient(self._names, rows) for name, rows in slopes.items()}

    def _read_answer(self, returned: Mapping[str, Any], answer: Answer, folder: Path | None) -> dict[str, Array]:
        """Return the slopes by all variables, for each output that has a valid gradient in one point's result."""
        given, outputs, found = returned.get(GRADIENTS), answer.numbers | answer.curves, {}
        if not isinstance(given, Mapping):
            self._dropped["every output"] = f'the result has no table "{GRADIENTS}" with an entry for each output'
            return {}
        for name, entry in ((str(name), entry) for name, entry in given.items() if entry is not None):
            try:
                require(name in outputs, f"there is no such output. {suggest(name, outputs)}".rstrip(". "))
                if isinstance(entry, Exception):
                    raise InputError(str(entry).rstrip(". "))
                size = answer.curves[name].y.shape if name in answer.curves else ()
                found[name] = self._slopes(entry, size, folder)
            except InputError as error:
                self._dropped[name] = " ".join(str(error).split())
        return found

    def _slopes(self, entry: Any, size: tuple[int, ...], folder: Path | None) -> Array:
        """Return one output's total derivatives by all variables. Raise InputError if its entry is not valid."""
        if isinstance(entry, Gradient):
            slopes = entry.by(self._names)
            require(slopes.shape[1:] == size, "it does not have a slope for each value")
            require(np.isfinite(slopes).any(), "no slope is a number")
            return np.where(np.isfinite(slopes), slopes, np.nan)
        entry = dict(entry) if isinstance(entry, Mapping) else {SHAPE: entry}
        slopes, by_formula = np.full((len(self._names), *size), np.nan), {}
        sensitivities = entry.pop(SHAPE, None) if SHAPE not in self._positions else None
        for name, value in entry.items():
            if name in self._positions:
                slopes[self._positions[name]] = _slope(name, value, size)
            else:
                known = [*self._names, *self._formula_slopes]
                require(name in known, f'"{name}" is not a variable. {suggest(str(name), known)}'.rstrip(". "))
                by_formula[name] = _slope(name, value, size)
        if sensitivities is not None:
            require(self.geometry and not size, "it is not a table of slopes by variable")
            slopes[self._shape_rows] = np.nan_to_num(slopes[self._shape_rows]) + self._of_shape(sensitivities, folder)
        require(entry or sensitivities is not None, "it has no slopes")
        return self._total(slopes, by_formula)

    def _of_shape(self, given: object, folder: Path | None) -> Array:
        """Return the derivatives by the geometry's variables, given the sensitivities at the shape's points."""
        assert self.geometry is not None
        try:
            return self.geometry.chain_sensitivities(self.shape, read_sensitivities(given, folder))
        except ValueError as error:
            raise InputError(str(error)) from None

    def _total(self, slopes: Array, by_formula: Mapping[str, Array]) -> Array:
        """Return the total derivatives, given the partial ones by the variables and by some formulas.

        A variable without a slope of its own is taken to act only through those formulas, unless it moves the shape or
        the solver is known to read it. One that cannot reach the solver at all has the slope 0.
        """
        if not by_formula and self.reads is None:
            return slopes
        is_missing, acts = np.isnan(slopes).reshape(len(slopes), -1).any(axis=1), np.zeros(len(slopes), bool)
        total = np.nan_to_num(slopes)
        for name, slope in by_formula.items():
            total, acts = total + np.multiply.outer(self._formula_slopes[name], slope), acts | self._acts_on([name])
        reaches = ~acts if self.reads is None else self._acts_on([n for n in self.reads if n not in by_formula])
        reaches[self._shape_rows] = True
        total[is_missing & reaches] = np.nan
        return total

    def _acts_on(self, names: Collection[str]) -> Array:
        """Return a mask of the variables that are among these names, or on which a formula among them depends."""
        inputs, mask = set(self.problem.formulas.inputs(names)), np.zeros(len(self._names), bool)
        mask[[self._positions[name] for name in inputs & self._positions.keys()]] = True
        mask[self._shape_rows] |= not inputs.isdisjoint(self.measures)
        return mask

    @cached_property
    def _formula_slopes(self) -> dict[str, Array]:
        """Return the derivatives of the formulas that the solver is given."""
        formulas = self.problem.formulas
        given = formulas.computable_from({*self._names, *self.measures})
        used = [name for name in formulas.inputs(given) if name in self.measures and name not in self._positions]
        gradients = {name: Gradient(self._names, rows) for name, rows in self._measure_slopes(used).items()}
        inputs = Evaluation(NO_CALL, self.design, dict(self.measures), gradients=gradients)
        found = differentiate_numbers(formulas.values, inputs, self.problem.variables)
        return {name: found[name].slopes if name in found else np.full(len(self._names), np.nan) for name in given}

    @cached_property
    def _own_gradients(self) -> Mapping[str, Array]:
        return self.geometry.measure_gradients(self.shape) if self.geometry else {}

    def _measures_to_store(self) -> list[str]:
        """Return the measures that the search models beside the solver's outputs, and any others that are cheap."""
        formulas, known = self.problem.formulas, {*self._names, *self.measures}
        modelled = [c.name for c in self.problem.constraints if set(formulas.inputs([c.name])) - known]
        inputs = formulas.inputs([*(objective.name for objective in self.problem.objectives), *modelled])
        is_quick = self.geometry and self.geometry.is_quick
        inputs += [n for n in formulas.inputs(self.problem.output_names) if is_quick or n in self._own_gradients]
        return [name for name in inputs if name in self.measures and name not in self._positions]

    def _measure_slopes(self, names: Collection[str]) -> dict[str, Array]:
        """Return some measures' derivatives: the geometry's own, or else forward differences."""
        if not (names and self.geometry):
            return {}
        found, geometry = {name: np.zeros(len(self._names)) for name in names}, self.geometry
        own = self._own_gradients
        for name in found.keys() & own.keys():
            found[name][self._shape_rows] = own[name]
        steps = difference_steps(self.problem.variables, self.design)
        for k in (self._shape_rows or range(len(steps))) if found.keys() - own.keys() else ():
            variable, moved = self.problem.variables[k], dict[str, float]()
            if np.isfinite(step := steps[k]):
                step *= 1 if self.design[variable.name] + step <= variable.upper else -1
                with suppress(SolverError):
                    moved |= measure_function(geometry)(
                        self.design | {variable.name: self.design[variable.name] + step}
                    )
            for name in found.keys() - own.keys():
                found[name][k] = (moved.get(name, np.nan) - self.measures[name]) / step
        return found


def _slope(name: str, value: Any, size: tuple[int, ...]) -> Array:
    """Return a slope, or a curve's slopes. Raise InputError unless all are numbers."""
    try:
        slope = np.asarray(np.nan if isinstance(value, str | bool) else value, float)
    except (TypeError, ValueError):
        slope = np.array(np.nan)
    expected = f"a list of {size[0]} numbers" if size else "a number"
    require(slope.shape == size and is_valid_number(np.abs(slope).max()), f"its slope by {name} is not {expected}")
    return slope
