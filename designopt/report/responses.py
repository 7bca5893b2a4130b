"""The table of small curves that show how outputs respond to each variable near one design."""

from dataclasses import dataclass

import numpy as np

from designopt.arrays import TINY, Array
from designopt.report.words import format_value, two_digits
from designopt.results.response import LocalResponse
from designopt.results.stored_run import StoredRun

REACHES = (0.1, 0.03, 0.01)  # how far a curve may run either way, in the unit cube
POINTS, MAX_COLUMNS = 13, 6
MAX_ERROR = 0.5  # of a curve that is shown, over its rise
MIN_RISE = 0.2  # a flatter curve counts as having this share of the largest rise in its column
WIDTH, HEIGHT = 120, 40  # of one curve's picture


@dataclass(frozen=True)
class Sparkline:
    """One output against one variable, in the coordinates of its picture."""

    line: str
    band: str
    ends: tuple[str, str]  # the output's change at each end, or "" where the design is at that end


@dataclass(frozen=True)
class ResponseRow:
    """A variable, the range over which it is varied, and a curve for each output unless that is too unsure."""

    name: str
    span: str
    cells: list[Sparkline | None]


def response_rows(run: StoredRun, response: LocalResponse) -> list[ResponseRow]:
    """Return the rows of the longest reach at which most of the first objective's curves are known, if any."""
    tables = []
    for reach in REACHES:
        tables.append(rows := _rows(run, response, reach))
        if 2 * sum(row.cells[0] is not None for row in rows) >= len(response.space.axes()):
            return rows
    return tables[0]


def _rows(run: StoredRun, response: LocalResponse, reach: float) -> list[ResponseRow]:
    """Return a row for each variable that has any curve, with the strongest effect on the first objective first."""
    space, axes = response.space, response.space.axes()
    unused = run.problem.unused_variables(response.design.variables)
    names = [
        v.name
        for v in run.problem.variables
        if v.name in axes and v.name not in unused and not (v.is_category or v.permutation)
    ]
    if not names:
        return []
    lines = np.array([_line(response, axes[name][0], reach) for name in names])  # (variables, points, axes)
    changes, errors = (
        each[:, :MAX_COLUMNS].reshape(*lines.shape[:2], -1)
        for each in response.changes(lines.reshape(-1, space.dimension))
    )
    rises = np.abs(changes).max(axis=1)
    largest = np.where(errors.max(axis=1) < MAX_ERROR * rises, rises, 0).max(axis=0)
    is_sure = errors.max(axis=1) < MAX_ERROR * np.maximum(rises, MIN_RISE * largest) + TINY
    scales, rows = np.where(is_sure, (np.abs(changes) + errors).max(axis=1), 0).max(axis=0) + TINY, []
    for k in (k for k in np.argsort(-np.where(is_sure, rises, 0)[:, 0], kind="stable") if is_sure[k].any()):
        name, places = names[k], lines[k, :, axes[names[k]][0]] - response.centre[axes[names[k]][0]]
        cells = [
            _sparkline(places, changes[k, :, j], errors[k, :, j], scale) if is_sure[k, j] else None
            for j, scale in enumerate(scales)
        ]
        span = _span(*space.relaxed_columns(lines[k, [0, -1]], [name])[name])
        rows.append(ResponseRow(run.units.label(name), span, cells))
    return rows


def _span(low: float, high: float) -> str:
    """Return a range in words, with three digits of its width."""
    decimals = 2 - int(np.floor(np.log10(high - low)))
    return " to ".join(format_value(round(float(end), decimals) + 0.0) for end in (low, high))


def _line(response: LocalResponse, axis: int, reach: float) -> Array:
    """Return points through the design along one axis. For a discrete variable, they end on its values."""
    centre, step = response.centre, response.space.steps[axis]
    reach = step * max(round(reach / step), 1) if step else reach
    points = np.tile(centre, (POINTS, 1))
    points[:, axis] = (centre[axis] + np.linspace(-reach, reach, POINTS)).clip(0, 1)
    return points


def _sparkline(places: Array, changes: Array, errors: Array, scale: float) -> Sparkline:
    """Return the picture of a curve, whose height stands for `scale` either way. The design is in its middle."""
    x = WIDTH / 2 + places / np.abs(places).max() * (WIDTH / 2 - 2)

    def path(x: Array, values: Array) -> str:
        y = (HEIGHT / 2 - values / scale * (HEIGHT / 2 - 3)).clip(0, HEIGHT)
        return " ".join(f"{a:.0f},{b:.1f}" for a, b in zip(x, y, strict=True))

    band = path(np.r_[x, x[::-1]], np.r_[changes + errors, (changes - errors)[::-1]])
    low, high = (_describe_change(changes[end], errors[end], scale) * bool(places[end]) for end in (0, -1))
    return Sparkline(path(x, changes), band, (low, high))


def _describe_change(change: float, error: float, scale: float) -> str:
    """Return a change with its sign, and with its error on a second line unless that is small."""
    text = "+" * bool(change > 0) + two_digits(change) if abs(change) > 1e-3 * scale else "0"
    return f"{text}\n±{two_digits(error)}" if error > 0.1 * max(abs(change), 0.1 * scale) else text
