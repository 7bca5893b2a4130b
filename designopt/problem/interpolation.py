"""Reads a curve at other abscissae, by linear interpolation and never beyond its ends.

A *branch* is a stretch in which x keeps its direction, and a *loop* is a curve with several branches. Two loops are
matched branch by branch, in order.
"""

from functools import lru_cache
from itertools import pairwise

import numpy as np

from designopt.arrays import Array
from designopt.problem.curve import Curve
from designopt.problem.failures import mismatch, short_curve

ROUNDING = 1e-4  # of the span of x. A curve that misses an abscissa by less has only been printed with fewer digits
REVERSAL = 0.02  # of that span. A smaller step back is jitter, and two loops may turn so far apart
MIN_BRANCH_STEPS = 3  # abscissae with a shorter branch are in no order, as when several tests share a table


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


def interpolate(curve: Curve, x: Array, name: str, target: str) -> Array:
    """Return the curve's values at the abscissae `x`. Raise SolverError if it does not reach them all.

    The messages call the curve `name`, and the owner of the abscissae `target`.
    """
    tolerance = ROUNDING * max(np.ptp(x), np.ptp(curve.x) if len(x) == 1 else 0)
    if len(curve.x) == len(x) and np.abs(curve.x - x).max() <= ROUNDING * tolerance:
        return curve.y
    own, wanted = branches(curve.x), branches(x)
    extents = f"{name} runs from {_extent(curve.x)}, and {target} from {_extent(x)}"
    if len(x) > 1 and (curve.x.min() > x.max() or curve.x.max() < x.min()):
        raise mismatch(f"{extents}. They do not overlap: are both in the same unit?")
    if len(own) == 1 and not is_loop(x):
        if x.min() < curve.x.min() - tolerance or x.max() > curve.x.max() + tolerance:
            raise short_curve(f"{extents}. A curve is never extrapolated.")
        return _along_branch(curve.x, curve.y, x)
    values, slack = np.empty(len(x)), REVERSAL * np.ptp(x)
    for k, part in enumerate(wanted):
        if k == len(own):
            advice = " If the model has no hysteresis, sort the rows by x." if k == 1 else ""
            raise short_curve(
                f"{name} ends at {curve.x[-1]:.6g}, after {k} of the {len(wanted)} branches of {target}.{advice}"
            )
        own_x, start_slack, end_slack = curve.x[own[k]], slack if k else tolerance, slack if own[k + 1 :] else tolerance
        direction = np.sign(own_x[-1] - own_x[0])
        own_path, path = direction * own_x, direction * x[part]
        is_covered = own_path.min() - start_slack <= path.min() and path.max() <= own_path.max() + end_slack
        if not is_covered or (len(wanted) > 1 and path[-1] < path[0]):
            courses = (f"{each[0]:.6g} to {each[-1]:.6g}" for each in (own_x, x[part]))
            raise short_curve(
                f"branch {k + 1} of {name} runs from {next(courses)}, and that of {target} from {next(courses)}."
            )
        values[part] = _along_branch(own_x, curve.y[own[k]], x[part])
    return values


def first_value_at(curve: Curve, x: float, name: str) -> float:
    """Return the curve's value where it first reaches `x`. Raise SolverError if it never does."""
    for tolerance in (0, ROUNDING * np.ptp(curve.x)):
        for part in branches(curve.x):
            if curve.x[part].min() - tolerance <= x <= curve.x[part].max() + tolerance:
                return float(_along_branch(curve.x[part], curve.y[part], np.array([x]))[0])
    raise short_curve(f"{name} runs from {_extent(curve.x)}, and does not reach {x:.6g}.")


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
