"""Reads a curve at other abscissae, by linear interpolation and never beyond its ends.

A *branch* is a stretch in which x keeps its direction, and a *loop* is a curve with several branches. Two loops are
matched branch by branch, in order. A *hold* is a stretch in which x stands still while y changes.
"""

from functools import lru_cache
from itertools import pairwise

import numpy as np

from designopt.arrays import Array
from designopt.problem.curve import Curve
from designopt.problem.failures import mismatch, short_curve

SAME = 1e-6  # relative. A curve with the wanted abscissae, in their order, needs no interpolation
ROUNDING = 1e-4  # of the span of x. A curve that misses an abscissa by less may only have been printed with few digits
MAX_JITTER, JITTER_POINTS = 0.005, 12  # of that span, in measured abscissae; and the points at an end that show it
REVERSAL = 0.02  # of that span. A smaller step back is jitter, and two loops may turn so far apart
MIN_BRANCH_STEPS = 3  # abscissae with a shorter branch are in no order, as when several tests share a table
_ADVICE = "Let the solver cover them, or delete their rows."


def branches(x: Array) -> list[slice]:
    """Return the branches of some abscissae. Two neighbours share the point at which x turns."""
    return _branches(np.asarray(x, float).tobytes())


@lru_cache(32)  # measured abscissae are asked for again and again, and their jitter takes long to pass over
def _branches(doubles: bytes) -> list[slice]:
    x = np.frombuffer(doubles)
    steps = np.diff(x)
    moving = np.flatnonzero(steps)
    turns = moving[1:][np.diff(np.sign(steps[moving])) != 0]
    threshold, values = REVERSAL * np.ptp(x), x.tolist() if len(turns) else []
    ends, direction, farthest = [0], 0.0, 0
    for k in [*turns.tolist(), len(x) - 1] if len(turns) else ():
        advance = values[k] - values[farthest]
        if direction * advance > 0:
            farthest = k
        elif abs(advance) > threshold:
            ends += [farthest] if direction else []
            direction, farthest = np.sign(advance), k
    return [slice(start, end + 1) for start, end in pairwise([*ends, len(x) - 1])]


def is_loop(x: Array) -> bool:
    """Return whether some abscissae go to and fro, and are not merely unsorted."""
    parts = branches(x)
    return len(parts) > 1 and min(part.stop - part.start for part in parts) > MIN_BRANCH_STEPS


def in_order(curve: Curve) -> Curve:
    """Return the curve, sorted by x if its points only stand in another order, as a mesh's nodes do.

    Such a curve has one value at each x, and sorting makes it smoother. A loop with few points fails those tests.
    """
    if len(branches(curve.x)) == 1 or is_loop(curve.x):
        return curve
    order = curve.x.argsort(kind="stable")
    x, y = curve.x[order], curve.y[order]
    is_smoother = np.abs(np.diff(y)).sum() <= np.abs(np.diff(curve.y)).sum() * (1 + ROUNDING)
    has_two_values = (np.abs(np.diff(y)) > REVERSAL * np.ptp(y))[np.diff(x) <= SAME**2 * np.ptp(x)].any()
    return Curve(x, y) if is_smoother and not has_two_values else curve


def interpolate(curve: Curve, x: Array, name: str, target: str) -> Array:
    """Return the curve's values at the abscissae `x`. Raise SolverError if it does not reach them all.

    The messages call the curve `name`, and the owner of the abscissae `target`.
    """
    if len(curve.x) == len(x) and (np.abs(curve.x - x) <= SAME * np.minimum(np.abs(x), np.ptp(x))).all():
        return curve.y
    extents = f"{name} runs from {_extent(curve.x)}, and {target} from {_extent(x)}"
    if len(x) > 1 and (curve.x.min() > x.max() or curve.x.max() < x.min()):
        raise mismatch(f"{extents}. They do not overlap: are both in the same unit?")
    curve = in_order(curve)
    _refuse_holds(curve, x, name)
    if len(branches(curve.x)) > 1 or is_loop(x):
        return _branch_by_branch(curve, x, name, target)
    own, wanted = np.sort(curve.x), x[::-1] if x[-1] < x[0] else x
    wanted = wanted if len(branches(x)) == 1 else wanted[:1]  # unsorted abscissae show no jitter
    n_below, n_above = np.sum(x < own[0] - _slack(own, wanted)), np.sum(x > own[-1] + _slack(own[::-1], wanted[::-1]))
    if n_below or n_above:
        ends = " and ".join(f"{count} {side}" for count, side in ((n_below, "below"), (n_above, "above")) if count)
        raise short_curve(f"{extents}. Of those points, {ends} it would need extrapolation. {_ADVICE}")
    return _along_branch(curve.x, curve.y, x)


def _branch_by_branch(curve: Curve, x: Array, name: str, target: str) -> Array:
    """Return the values of a loop, or at the abscissae of one. A single branch takes the first of its direction."""
    own, wanted, values = branches(curve.x), branches(x), np.empty(len(x))
    is_reversed = (curve.x[own[0]][-1] - curve.x[0]) * (x[-1] - x[0]) < 0
    for k, part in enumerate(wanted, start=int(len(wanted) == 1 and is_reversed)):
        if k == len(own):
            advice = " If the model has no hysteresis, sort the rows by x." if k == 1 else ""
            count = f"{k} of the {len(wanted)} branches of {target}"
            raise short_curve(f"{name} ends at {curve.x[-1]:.6g}, after {count}.{advice}")
        direction, at_a_turn = np.sign(curve.x[own[k]][-1] - curve.x[own[k]][0]), REVERSAL * np.ptp(x)
        own_path, path = direction * curve.x[own[k]], direction * x[part]
        lowest = own_path.min() - (at_a_turn if k else _slack(own_path, path))
        highest = own_path.max() + (at_a_turn if own[k + 1 :] else _slack(own_path[::-1], path[::-1]))
        if path.min() < lowest or path.max() > highest or path[-1] < path[0]:
            ours, theirs = (f"{each[0]:.6g} to {each[-1]:.6g}" for each in (curve.x[own[k]], x[part]))
            raise short_curve(
                f"branch {k + 1} of {name} runs from {ours}, and that of {target} from {theirs}. {_ADVICE}"
            )
        values[part] = _along_branch(curve.x[own[k]], curve.y[own[k]], x[part])
    return values


def _slack(own: Array, wanted: Array) -> float:
    """Return how far the `wanted` abscissae may lie beyond the start of a curve's `own`, by rounding or by jitter."""
    span, steps = max(np.ptp(own), np.ptp(wanted)), np.abs(np.diff(own))
    rounding = min(ROUNDING * span, steps[steps > 0][0] / 2) if steps.any() else 0.0
    bends = np.diff(wanted[:JITTER_POINTS], 2)
    has_jitter = len(wanted) >= 2 * JITTER_POINTS and np.sum(bends[1:] * bends[:-1] < 0) >= len(bends) / 3
    return float(rounding + (min(2 * np.abs(bends).mean(), MAX_JITTER * span) if has_jitter else 0))


def _refuse_holds(curve: Curve, x: Array, name: str) -> None:
    """Raise SolverError if the curve has a hold at any of the abscissae, so that no single value belongs to it."""
    is_still = (np.diff(curve.x) == 0) & (np.abs(np.diff(curve.y)) > ROUNDING * np.ptp(curve.y))
    for place in np.unique(curve.x[1:-1][is_still[1:] & is_still[:-1]]):
        if np.abs(x - place).min() <= MAX_JITTER * np.ptp(x):
            raise mismatch(f"{name} has several values at {place:.6g}, where x stands still. Use the time as x.")


def first_value_at(curve: Curve, x: float, name: str) -> float:
    """Return the curve's value where it first reaches `x`. Raise SolverError if it never does."""
    curve, wanted = in_order(curve), np.array([x])
    own = np.sort(curve.x)
    if not own[0] - _slack(own, own[:1]) <= x <= own[-1] + _slack(own[::-1], own[:1]):
        raise short_curve(f"{name} runs from {_extent(curve.x)}, and does not reach {x:.6g}.")
    part = min(branches(curve.x), key=lambda part: max(curve.x[part].min() - x, x - curve.x[part].max(), 0))
    return float(_along_branch(curve.x[part], curve.y[part], wanted)[0])


def _along_branch(own_x: Array, own_y: Array, x: Array) -> Array:
    """Return the values of one branch at `x`. Points that jitter has put behind earlier ones are left out."""
    direction = 1 if own_x[-1] >= own_x[0] else -1
    is_ahead = direction * own_x >= np.maximum.accumulate(direction * own_x)
    return np.asarray(np.interp(direction * x, direction * own_x[is_ahead], own_y[is_ahead]))


def _extent(x: Array) -> str:
    return f"{x.min():.6g} to {x.max():.6g}"


def path_fractions(x: Array) -> Array:
    """Return how far each abscissa lies along the whole way that x travels, from 0 to 1."""
    travelled = np.r_[0, np.cumsum(np.abs(np.diff(x)))]
    return np.asarray(travelled / travelled[-1]) if travelled[-1] else np.linspace(0, 1, len(x))


def mean_curve(curves: list[Curve]) -> Curve:
    """Return the mean of the curves that repeated calls gave, at the first one's abscissae."""
    first = curves[0]
    if all(curve == first for curve in curves):
        return first
    fractions = path_fractions(first.x)
    rows = [c.y if np.array_equal(c.x, first.x) else np.interp(fractions, path_fractions(c.x), c.y) for c in curves]
    return Curve(first.x, np.mean(rows, axis=0), first.is_list)
