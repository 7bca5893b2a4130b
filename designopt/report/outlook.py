"""The report's predictions near the best design: what its limits cost, and how it responds to each variable."""

from dataclasses import dataclass

import numpy as np

from designopt.arrays import one_thread
from designopt.driver.case import Case
from designopt.errors import SolverError
from designopt.problem.space import Space
from designopt.problem.task import Task
from designopt.report.responses import MAX_COLUMNS, ResponseRow, response_rows
from designopt.report.words import two_digits
from designopt.results.binding import active_bounds, binding_limits
from designopt.results.response import LocalResponse
from designopt.results.shadow_prices import ShadowPrice, moving_axes, shadow_prices
from designopt.results.stored_run import StoredRun

MAX_ROWS = 40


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
        rows = response_rows(run, response)
    priced = {price.limit.name for price in prices}
    unpriced = [name for name in [*(c.name for c in limits), *active_bounds(run, design)] if name not in priced]
    prices.sort(key=lambda price: (price.is_bound, -price.gain))
    return Outlook(
        caption,
        [_describe_price(run, price) for price in prices],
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
    gain = run.units.amount(objective.name, two_digits(price.gain))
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
