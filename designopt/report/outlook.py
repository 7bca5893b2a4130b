"""The report's predictions near the best design: what its limits cost, and how it responds to each variable."""

from dataclasses import dataclass

import numpy as np

from designopt.arrays import TINY, Array, one_thread
from designopt.driver.case import Case
from designopt.errors import SolverError
from designopt.problem.space import Space
from designopt.problem.task import Task
from designopt.report.words import format_value
from designopt.results.binding import active_bounds, binding_limits
from designopt.results.response import LocalResponse
from designopt.results.shadow_prices import ShadowPrice, moving_axes, shadow_prices
from designopt.results.stored_run import StoredRun

REACHES, POINTS = (0.1, 0.03, 0.01), 13  # a curve runs the first of these ways in the unit cube that the models know
MAX_COLUMNS, MAX_ROWS, MAX_PRICES = 6, 40, 12
MAX_ERROR = 0.5  # of a curve, over its own rise or else over `MIN_RISE` of the largest in its column
MIN_RISE = 0.2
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


@dataclass(frozen=True)
class Outlook:
    """All that the report predicts near one design."""

    caption: str
    prices: list[str]
    unpriced: list[str]  # the binding limits and bounds that have no price
    discrete_note: str
    headings: list[str]
    rows: list[ResponseRow]
    n_left_out: int  # variables without a row
    has_models: bool


def outlook(run: StoredRun, case: Case | None) -> Outlook | None:
    """Return the predictions at the best design, or at a front's knee. Return None if there is no such design."""
    designs = run.incumbents.best_by_caption()
    if not designs or not Space(run.problem.variables).dimension:
        return None
    caption = "knee" if "knee" in designs else next(iter(designs))
    design, objectives = designs[caption], [objective.name for objective in run.problem.objectives]
    limits = binding_limits(run, [design])
    names = list(dict.fromkeys([*objectives, *(limit.name for limit in limits)]))
    with one_thread(), np.errstate(all="ignore"):
        try:
            response = LocalResponse(run, case.task if case else Task(run.problem, lambda _: {}), design, names)
        except SolverError:  # a later release may find no valid shape where an earlier one did
            return None
        has_prices = len(objectives) == 1 and not run.history.starts[-1]["sample"]
        prices = shadow_prices(run, response, limits) if has_prices else []
        rows = _known_rows(run, response)
    priced = {price.limit.name for price in prices}
    unpriced = [name for name in [*(c.name for c in limits), *active_bounds(run, design)] if name not in priced]
    prices.sort(key=lambda price: (price.is_bound, -price.gain))
    return Outlook(
        caption,
        [_describe_price(run, price) for price in prices[:MAX_PRICES]],
        list(dict.fromkeys(unpriced)) if has_prices else [],
        _discrete_note(response) if prices else "",
        list(map(run.units.label, names[:MAX_COLUMNS])),
        rows[:MAX_ROWS],
        len(response.space.axes()) - len(rows[:MAX_ROWS]),
        response.has_models,
    )


def _describe_price(run: StoredRun, price: ShadowPrice) -> str:
    """Return a sentence such as "Raising the limit on stress by 1 MPa would lower mass by about 0.4 g."."""
    objective, limit = run.problem.objectives[0], price.limit
    subject = f"the {'upper' if limit.is_upper else 'lower'} bound of" if price.is_bound else "the limit on"
    amount = run.units.amount(limit.name, f"{price.amount:g}")
    gain = run.units.amount(objective.name, f"{float(f'{price.gain:.2g}'):g}")
    return (
        f"{'Raising' if limit.is_upper else 'Lowering'} {subject} {limit.name} by {amount} "
        f"would {'lower' if objective.sign > 0 else 'raise'} {objective.name} by about {gain}."
    )


def _discrete_note(response: LocalResponse) -> str:
    """Return a sentence on how the prices treat discrete variables, or "" if there are none."""
    is_real = response.space.is_real
    if is_real.all():
        return ""
    if (moving_axes(response) & is_real).any():
        return "The variables that have steps or choices are held as they are."
    return "These are averages over the variables' steps: a small change may gain nothing until it allows a whole step."


def _known_rows(run: StoredRun, response: LocalResponse) -> list[ResponseRow]:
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
    largest = np.nan_to_num(rises).max(axis=0)
    is_sure = errors.max(axis=1) < MAX_ERROR * np.maximum(rises, MIN_RISE * largest) + TINY
    scales, rows = np.where(is_sure, rises, 0).max(axis=0) + TINY, []
    for k in (k for k in np.argsort(-np.where(is_sure, rises, 0)[:, 0], kind="stable") if is_sure[k].any()):
        name, places = names[k], lines[k, :, axes[names[k]][0]] - response.centre[axes[names[k]][0]]
        cells = [
            _sparkline(places, changes[k, :, j], errors[k, :, j], scale) if is_sure[k, j] else None
            for j, scale in enumerate(scales)
        ]
        span = " to ".join(
            format_value(float(f"{x:.4g}")) for x in space.relaxed_columns(lines[k, [0, -1]], [name])[name]
        )
        rows.append(ResponseRow(run.units.label(name), span, cells))
    return rows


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
    shown = np.where(np.abs(changes) < 1e-3 * scale, 0, changes)
    low, high = (f"{float(f'{value:.2g}'):+g}" if value else "0" for value in shown[[0, -1]])
    return Sparkline(path(x, changes), band, (low * bool(places[0]), high * bool(places[-1])))
