"""Objectives and constraints as known functions of the variables and of the solver's own outputs.

A formula, or a mean or an extreme over operating points, is often less smooth than the outputs that it is made of. So
the search models those outputs, and applies the known function to the models (Astudillo and Frazier 2019).

The *values* are a task's objectives and constraint violations. One is *composite* if it is such a function. The
*inputs* are what those functions need: numbers, and the samples of each *curve input* (`curve_inputs.py`). An integral,
a mean or a point of a curve is as smooth as the curve itself, and so is an input that is a number. Points are in the
unit cube.
"""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from designopt.arrays import TINY, Array
from designopt.errors import SolverError
from designopt.problem.chain_rule import differentiate
from designopt.problem.curve import Curve
from designopt.problem.curve_inputs import CurveInput, Extreme, SumOfSquares, compress_with_gradients
from designopt.problem.formula import Formula
from designopt.problem.measurement import misfit_parts
from designopt.problem.pieces import lower_pieces, table_of
from designopt.problem.point_outputs import EXTREMES, named_extreme
from designopt.problem.records import Evaluation
from designopt.problem.space import Space
from designopt.problem.statement import Problem

STEP = 1e-6  # of the central differences, in the unit cube
MIN_SAVING = 10  # the factor by which differences in the formulas' arguments must be fewer than those in the cube
MAX_INPUTS = 200  # a value that needs more is modelled directly, as each input costs a fit
# A formula with one of these is modelled as an output, whose model shows the trend across its steps.
DISCONTINUOUS = {"ceil", "floor", "trunc", "round", "sign", "floor_divide", "mod"}


@dataclass(frozen=True)
class PointWeights:
    """How the outputs of several operating points are combined. Without points, both tables are empty."""

    weights: Mapping[str, float] = field(default_factory=dict)  # by point; they add up to 1
    extremes: Mapping[str, str] = field(default_factory=dict)  # "min" or "max", for outputs that are not averaged

    def formula(self, name: str, outputs: Collection[str]) -> Formula | None:
        """Return the formula that gives an output from those at each point, or None if `outputs` lacks them."""
        word = named_extreme(name)
        for stem in [name, name.rpartition("_")[0]] if word else [name]:
            terms = {f"'{stem}_{point}'": weight for point, weight in self.weights.items()}
            if len(terms) > 1 and "'" not in stem and all(term[1:-1] in outputs for term in terms):
                if (extreme := self.extremes.get(name) or word) in EXTREMES:
                    return Formula(f"{extreme}({', '.join(terms)})")
                return Formula(" + ".join(f"{weight!r} * {term}" for term, weight in terms.items() if weight))
        return None


@dataclass(frozen=True)
class Target:
    """One value, which is `sign * (output - bound)`."""

    output: str
    sign: int
    bound: float = 0.0


class Composition:
    """The composite values among some targets. `example` has the variables, numbers and curves of one result.

    Its methods take the inputs as a row of `n_columns` numbers: first those of `inputs`, and then all the samples.

    Attributes
    ----------
    columns : list of int
        The indices of the composite targets.
    inputs : list of str
        The inputs that are numbers.
    has_residuals : bool
        Whether any curve input is a sum of squares.
    """

    def __init__(
        self,
        problem: Problem,
        space: Space,
        points: PointWeights,
        targets: Mapping[int, Target],
        example: Mapping[str, Any],
    ) -> None:
        self._space, self._problem, variables = space, problem, set(problem.variable_names)
        self._reductions: dict[str, Formula] = {}
        self._curves: dict[str, CurveInput] = {n: SumOfSquares(m) for n, m in misfit_parts(problem.measured).items()}
        known = self._known_formulas(points, example)
        targets = {k: self._of_extreme(target, example) for k, target in targets.items()}

        def needed_for(names: Collection[str]) -> set[str]:
            needed = set(names)
            for name in reversed(known):  # each formula comes after those that it uses
                needed.update(known[name].names if name in needed else ())
            return needed

        def is_composite(name: str) -> bool:
            n_inputs = len(needed_for([name]) - known.keys() - variables) if name in known else np.inf
            return name in self._curves or n_inputs <= MAX_INPUTS

        self._targets = {k: target for k, target in targets.items() if is_composite(target.output)}
        self.columns, needed = list(self._targets), needed_for([each.output for each in self._targets.values()])
        self._formulas = {name: formula for name, formula in known.items() if name in needed}
        self._curves = {name: curve for name, curve in self._curves.items() if name in needed}
        self._variables = sorted(needed & variables)
        self._axes = [axis for name, axes in space.axes().items() if name in needed for axis in axes]
        self.inputs = sorted(needed - known.keys() - self._curves.keys() - variables)
        self.has_residuals = any(isinstance(curve, SumOfSquares) for curve in self._curves.values())
        self._sample_columns: dict[str, slice] = {}
        self.n_columns = len(self.inputs)

    def _known_formulas(self, points: PointWeights, example: Mapping[str, Any]) -> dict[str, Formula]:
        """Return the formulas of numbers that may be applied to models, and note the reductions of curves in them."""
        numbers = {name: None for name, value in example.items() if not isinstance(value, Curve)}
        computed = {*self._problem.derived, *self._problem.variable_names, *misfit_parts(self._problem.measured)}
        known = {name: each for name in numbers if name not in computed and (each := points.formula(name, numbers))}
        for name, formula in self._problem.formulas.formulas.items():
            outer, reductions = formula.split_reductions()
            is_number = name in numbers or (formula is outer and name not in example)
            if not is_number or outer.functions & DISCONTINUOUS:
                continue
            known[name] = outer
            for key, reduction in reductions.items():
                if sign := {("max", 1): 1, ("min", 1): -1}.get(reduction.steps[-1]):  # type: ignore[arg-type]
                    self._add_extreme(key, reduction.with_steps(reduction.steps[:-1]), sign, example)
                else:
                    self._reductions[key] = reduction
        return known

    def _of_extreme(self, target: Target, example: Mapping[str, Any]) -> Target:
        """Return the target, which for a limit on a curve is one on the curve's extreme."""
        if not isinstance(example.get(target.output), Curve):
            return target
        key = repr((target.output, target.sign))
        self._add_extreme(key, Formula("0").with_steps([target.output]), target.sign, example)
        return Target(key, target.sign, target.bound)

    def _add_extreme(self, key: str, curve: Formula, sign: int, example: Mapping[str, Any]) -> None:
        """Note a curve input. A name is replaced by its formula, which may show that it is an absolute value."""
        formulas = self._problem.formulas.formulas
        while len(curve.steps) == 1 and curve.steps[0] in formulas:
            curve = formulas[curve.names[0]]
        self._curves[key] = Extreme(curve, sign, example)

    def inputs_of(self, result: Mapping[str, Any]) -> list[Array] | None:
        """Return a result's inputs: an array of the numbers, and one for each curve input. None if it lacks any."""
        try:
            numbers = [
                self._reductions[name](result) if name in self._reductions else result[name] for name in self.inputs
            ]
            inputs = [np.array(numbers, float), *(curve.samples(result) for curve in self._curves.values())]
        except (KeyError, TypeError, SolverError):  # an output is missing, is of the other kind, or stops short
            return None
        return inputs if all(np.isfinite(each).all() for each in inputs) else None

    def gradients_of(self, result: Evaluation, inputs: Sequence[Array]) -> list[Array]:
        """Return the gradients of a result's `inputs`, each of shape (inputs, axes). An unknown slope is NaN."""

        def of_curves(moved: Mapping[str, Any]) -> dict[str, Any]:
            found = {}
            functions = {name: self._reductions[name] for name in self.inputs if name in self._reductions}
            for name, function in (functions | {name: each.samples for name, each in self._curves.items()}).items():
                with suppress(KeyError, SolverError):
                    found[name] = function(moved)
            return found

        gradients = dict(result.gradients)
        if not gradients.keys().isdisjoint(result.curves):
            gradients = {name: each for name, each in gradients.items() if name not in self._curves}
            gradients |= differentiate(of_curves, result, self._problem.variables)
        found = [np.full((len(each), self._space.dimension), np.nan) for each in inputs]
        for name, rows in [*zip(self.inputs, found[0], strict=True), *zip(self._curves, found[1:], strict=True)]:
            if name in gradients:
                rows[:] = self._space.gradient(gradients[name], result.variables).T
        return found

    def compress(
        self, inputs: Sequence[Array], centre: int, gradients: Sequence[Array] = ()
    ) -> tuple["Composition", list[Array], list[Array]]:
        """Return the composition that takes rows with few columns, and some results' inputs and gradients as such."""
        other, compressed, slopes = copy(self), [inputs[0]], list(gradients[:1])
        other._sample_columns = {}
        for k, (name, curve) in enumerate(self._curves.items(), start=1):
            if gradients:
                samples, own = compress_with_gradients(curve, inputs[k], gradients[k], centre)
                slopes.append(own)
            else:
                samples = curve.compress(inputs[k], centre)
            compressed.append(samples)
            other._sample_columns[name] = slice(other.n_columns, other.n_columns + samples.shape[1])
            other.n_columns += samples.shape[1]
        return other, compressed, slopes

    def _named(self, points: Array, inputs: Array) -> dict[str, Array]:
        """Return a column for each variable and each number that the formulas use."""
        return self._space.relaxed_columns(points, self._variables) | dict(zip(self.inputs, inputs.T, strict=False))

    def values(self, points: Array, inputs: Array) -> Array:
        """Return the composite values, with a row for each point and its row of inputs. They may be NaN or infinite."""
        named = self._named(points, inputs)
        named |= {name: self._curves[name].values(inputs[:, part]) for name, part in self._sample_columns.items()}
        for name, formula in self._formulas.items():
            named[name] = formula(named) + np.zeros(len(points))
        return np.column_stack([each.sign * (named[each.output] - each.bound) for each in self._targets.values()])

    def residual_weights(self, point: Array, inputs: Array) -> Array:
        """Return the first composite value's derivative by each input's square. It is 0 but for residuals."""
        weights = np.zeros(len(inputs))
        for name, part in self._sample_columns.items():
            if isinstance(self._curves[name], SumOfSquares) and (total := inputs[part] @ inputs[part]) > 0:
                rows = np.tile(inputs, (2, 1))
                rows[1, part] *= np.sqrt(1 + STEP)
                weights[part] = np.diff(self.values(np.tile(point, (2, 1)), rows)[:, 0])[0] / (STEP * total)
        return np.nan_to_num(weights, posinf=0).clip(0)

    def pieces(self, point: Array, inputs: Array, slopes: Array) -> Sequence[Array]:
        """Return the smooth pieces of each composite value, which is their maximum, given the inputs' gradients.

        Each piece is a row of its value and then its gradient.
        """
        moves, changes, chain = self._directions(slopes)
        offsets = STEP * np.vstack([0 * point, moves, -moves])
        moved = inputs + STEP * np.vstack([0 * inputs, changes, -changes])
        tables = {name: row[None] for name, row in self._named(point + offsets, moved).items()}
        tables |= {name: self._curves[name].table(moved[:, part]) for name, part in self._sample_columns.items()}
        for name, formula in self._formulas.items():
            tables[name] = table_of(formula, tables, len(offsets))
        found = []
        with np.errstate(invalid="ignore"):
            for target in self._targets.values():
                rows = lower_pieces(target.sign * (tables[target.output] - target.bound))
                forward, backward = np.hsplit(rows[:, 1:], 2)
                gradients = (forward - backward) / (2 * STEP)
                found.append(np.column_stack([rows[:, 0], gradients if chain is None else gradients @ chain]))
        return found

    def _directions(self, slopes: Array) -> tuple[Array, Array, Array | None]:
        """Return the moves of the point and of the inputs along which to take differences, as rows.

        They are the cube's axes, unless the formulas have far fewer arguments. Each of those is then moved alone, and
        the third matrix has their gradients.
        """
        n_inputs, dimension = slopes.shape
        if MIN_SAVING * (n_inputs + len(self._axes)) >= dimension:
            return np.eye(dimension), slopes.T, None
        own, sizes = np.equal.outer(self._axes, range(dimension)), np.linalg.norm(slopes, axis=1) + TINY
        changes = np.vstack([np.zeros((len(own), n_inputs)), np.diag(sizes)])
        return np.vstack([own, 0 * slopes]), changes, np.vstack([own, slopes / sizes[:, None]])
