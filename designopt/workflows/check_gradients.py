"""Compares a solver's gradients at one design with finite differences.

A few variables are tried one by one. Many are tried together, along a few random directions, and only a direction that
disagrees is halved until single variables remain. Directions and slopes are in the unit cube.
"""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import ceil, log2

import numpy as np

from designopt.arrays import Array
from designopt.driver.case import Case
from designopt.problem import Design, Evaluation
from designopt.problem.space import Space

logger = logging.getLogger(__name__)

MAX_SINGLES, N_DIRECTIONS = 6, 3
MAX_NAMED = 3  # variables that are traced in a direction that disagrees
STEPS = (1e-3, 1e-2, 1e-4)  # the first is tried first. The others show whether noise or curvature is to blame
TOLERANCE = 0.02  # of the slope along a direction, or of the size that such a slope typically has
FLOOR = 1e-3  # of an output's largest slope. A smaller error does not matter
ROUNDING = 1e-12  # of an output's value


@dataclass(frozen=True)
class Comparison:
    """One output's slope along a variable, in their own units, or along a direction. NaN stands for a failed call."""

    output: str
    along: str
    is_variable: bool
    gradient: float
    difference: float
    error: float  # relative
    agrees: bool
    is_clear: bool = True  # False if the differences for several steps disagree among themselves as much


class GradientCheck:
    """The check of one result's gradients. `solve` returns the results of some designs."""

    def __init__(self, case: Case, base: Evaluation, solve: Callable[[list[Design]], list[Evaluation]]) -> None:
        self._base, self._solve = base, solve
        unused = case.problem.unused_variables(base.variables)
        real = [v for v in case.problem.variables if v.type == "real" and v.name not in unused]
        self._space = space = Space([replace(v, step=0.0, when={}) for v in real])
        self._point, self._names = space.point(base.variables), list(space.axes())
        slopes = {
            n: space.gradient(base.gradients[n], base.variables) for n in case.solver_outputs if n in base.gradients
        }
        self._slopes = {name: rows.reshape(len(rows), -1) for name, rows in slopes.items() if np.isfinite(rows).any()}
        self.outputs, self.n_calls = list(self._slopes), 0

    def run(self) -> list[Comparison]:
        """Return the comparisons, after saying what they cost. Outputs with the same known slopes share their calls."""
        groups: dict[tuple[int, ...], list[str]] = {}
        for name, rows in self._slopes.items():
            groups.setdefault(tuple(np.flatnonzero(np.isfinite(rows).all(axis=1)).tolist()), []).append(name)
        count = sum(2 * (len(axes) if len(axes) <= MAX_SINGLES else N_DIRECTIONS) for axes in groups)
        seconds = count * (self._base.seconds - sum(self._base.adjoint_seconds))
        logger.info(f"The differences take {count} calls, or about {seconds:.0f} s on one worker, if they all agree.")
        return [each for axes, names in groups.items() for each in self._check(np.array(axes), names)]

    def _check(self, axes: Array, outputs: list[str]) -> list[Comparison]:
        """Return the comparisons of some outputs, which have slopes on these axes."""
        if len(axes) <= MAX_SINGLES:
            return [each for row in self._compare([self._single(axis) for axis in axes], outputs) for each in row]
        directions = np.zeros((N_DIRECTIONS, len(self._point)))
        directions[:, axes] = np.random.default_rng(0).choice([-1, 1], (N_DIRECTIONS, len(axes))) / np.sqrt(len(axes))
        directions = np.where(self._inward == 0, directions, np.abs(directions) * self._inward)
        rows = self._compare(list(directions), outputs)
        found, wrong = [each for row in rows for each in row], dict[str, Array]()
        for direction, row in zip(directions, rows, strict=True):
            wrong |= {
                each.output: direction for each in row if each.is_clear and not each.agrees and np.isfinite(each.error)
            }
        if not wrong:
            return found
        logger.info(
            f"Finding wrong slopes takes up to {2 * MAX_NAMED * ceil(log2(len(axes)) + 3) * len(wrong)} more calls."
        )
        suspects = sorted({axis for output, direction in wrong.items() for axis in self._trace(output, direction)})
        return found + [each for row in self._compare([self._single(k) for k in suspects], list(wrong)) for each in row]

    @property
    def _inward(self) -> Array:
        """Return, for each axis, the sign of a step away from a bound that is near, or 0."""
        return np.asarray(1.0 * (self._point < max(STEPS)) - (self._point > 1 - max(STEPS)))

    def _single(self, axis: int) -> Array:
        return np.asarray((np.arange(len(self._point)) == axis) * (self._inward[axis] or 1))

    def _trace(self, output: str, direction: Array) -> list[int]:
        """Return the axes that have most part in a direction's error. One half's error gives the other's."""

        def error_of(part: Array) -> Array:
            return np.asarray(np.nan_to_num(self._differences([part], STEPS[0])[0][output] - self._along(output, part)))

        parts, found = [(direction, error_of(direction))], list[int]()
        floor, last_call = np.abs(parts[0][1]).max() / 10, self.n_calls + 2 * MAX_NAMED * ceil(log2(len(direction)))
        while parts and len(found) < MAX_NAMED and (self.n_calls < last_call or not found):
            part, error = parts.pop()
            axes = np.flatnonzero(part)
            if len(axes) == 1:
                found.append(int(axes[0]))
                continue
            half = np.where(np.arange(len(part)) < axes[len(axes) // 2], part, 0)
            of_half = error_of(half)
            minor, major = sorted([(half, of_half), (part - half, error - of_half)], key=lambda p: np.abs(p[1]).max())
            parts += [minor, major] if np.abs(minor[1]).max() > floor else [major]
        return found

    def _compare(self, directions: list[Array], outputs: list[str]) -> list[list[Comparison]]:
        """Return a comparison for each direction and output. One that disagrees is tried with the other steps too."""
        tried: list[list[list[Comparison]]] = [[[] for _ in outputs] for _ in directions]
        for step in STEPS:
            due = [k for k, row in enumerate(tried) if not all(any(each.agrees for each in own) for own in row)]
            for k, differences in zip(due, self._differences([directions[k] for k in due], step), strict=True):
                for own, name in zip(tried[k], outputs, strict=True):
                    own.append(self._comparison(name, directions[k], k, differences[name], step))
        return [[_closest(own) for own in row] for row in tried]

    def _along(self, output: str, direction: Array) -> Array:
        return np.asarray(direction[direction != 0] @ self._slopes[output][direction != 0])

    def _comparison(self, output: str, direction: Array, index: int, difference: Array, step: float) -> Comparison:
        """Return how a difference compares with the gradient. For a curve, it is where they differ most."""
        expected, axes, slopes = self._along(output, direction), np.flatnonzero(direction), self._slopes[output]
        typical = np.abs(slopes[axes]).max(axis=1) if len(axes) > 1 else np.abs(difference).max()
        size = max(np.abs(expected).max(), np.sqrt(np.mean(typical**2)))
        floor = FLOOR * np.nanmax(np.abs(slopes)) + ROUNDING * np.abs(_value(self._base, output)).max() / step
        k = int(np.abs(difference - expected).argmax())
        miss, unit = abs(difference[k] - expected[k]), 1.0
        if len(axes) == 1:
            ahead, behind = (self._space.numbers(self._point + side * direction)[axes[0]] for side in (1e-6, -1e-6))
            unit = (ahead - behind) / 2e-6
        along = self._names[axes[0]] if len(axes) == 1 else f"direction {index + 1}"
        error, agrees = float(miss / (size or 1)), bool(miss <= TOLERANCE * size + floor)
        return Comparison(output, along, len(axes) == 1, expected[k] / unit, difference[k] / unit, error, agrees)

    def _differences(self, directions: Sequence[Array], step: float) -> list[dict[str, Array]]:
        """Return each output's slope along each direction, from a central difference, or a forward one at a bound."""
        seconds = [2 if self._inward[direction != 0].any() else -1 for direction in directions]
        points = [
            self._point + k * step * each for each, far in zip(directions, seconds, strict=True) for k in (1, far)
        ]
        results = self._solve([self._base.variables | self._space.design(point) for point in points]) if points else []
        self.n_calls += len(points)
        found: list[dict[str, Array]] = [{} for _ in directions]
        for slopes, far, first, second in zip(found, seconds, results[::2], results[1::2], strict=True):
            for name in self._slopes:
                base, near, other = (_value(each, name, self._base) for each in (self._base, first, second))
                slopes[name] = (near - other if far < 0 else 4 * near - other - 3 * base) / (2 * step)
        return found


def _closest(tries: list[Comparison]) -> Comparison:
    """Return the try that agrees best, marked as unclear unless another try confirms its difference."""
    best, *others = sorted(tries, key=lambda each: (not each.agrees, np.nan_to_num(each.error, nan=np.inf)))
    miss = abs(best.difference - best.gradient)
    gaps = [abs(a.difference - b.difference) for a in tries for b in tries if a is not b]
    return best if best.agrees or not others else replace(best, is_clear=any(gap < miss / 2 for gap in gaps))


def _value(result: Evaluation, name: str, like: Evaluation | None = None) -> Array:
    """Return an output as an array. It is NaN if the call failed, or if a curve is not as long as in `like`."""
    found = result.curves[name].y if name in result.curves else np.array([result.outputs.get(name, np.nan)])
    return found if like is None or len(found) == len(expected := _value(like, name)) else np.nan * expected
