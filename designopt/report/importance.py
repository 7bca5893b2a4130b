"""How well the outputs can be modelled, and which variables matter by those models."""

from bisect import bisect
from functools import lru_cache

import numpy as np

from designopt.casefile.stored import stored_measure
from designopt.drawing import BLUE, GREY, Figure, escape_math, new_figure, style_axes
from designopt.errors import join_names
from designopt.metamodels.base import FitError
from designopt.metamodels.calibrated import CalibratedGP
from designopt.problem.space import Space
from designopt.report.sensitivity import correlated_variables, total_effects
from designopt.results.prediction import build_model, min_results, outputs_to_model
from designopt.results.stored_run import StoredRun

MAX_POINTS, MAX_BARS, MAX_DIMENSION, MAX_OUTPUTS, MAX_OBJECTIVES = 200, 15, 150, 30, 3
GOOD_ERROR, TRUSTED_ERROR = 0.1, 0.5  # a model's cross-validated error, over its output's spread


@lru_cache(1)  # the table and the figure share it
def _model(run: StoredRun) -> tuple[CalibratedGP, dict[str, float]] | None:
    """Return a model of the outputs, objectives first, and each one's relative error.

    Return None if none can be made, and for a fit, whose standard errors say better what matters.
    """
    space = Space(run.problem.variables)
    if run.problem.fitted and not run.history.starts[-1]["sample"]:
        return None
    if not 0 < space.dimension <= MAX_DIMENSION or len(run.solved) < max(10, min_results(space)):
        return None
    names = [o.name for o in run.problem.objectives] + outputs_to_model(run, stored_measure(run.history))
    names = list(dict.fromkeys(names))[:MAX_OUTPUTS]
    model = build_model(run, names, MAX_POINTS)
    try:
        return model, dict(zip(names, model.relative_errors.tolist(), strict=True))
    except FitError:
        return None


def model_errors(run: StoredRun) -> list[tuple[str, float, str]]:
    """Return each output's name, its model's cross-validated error over its spread, and a rating of that."""
    found, ratings = _model(run), ("good", "rough", "poor: solve a design rather than predict it")
    errors = found[1] if found else {}
    return [(name, error, ratings[bisect((GOOD_ERROR, TRUSTED_ERROR), error)]) for name, error in errors.items()]


def _doubtful_variables(run: StoredRun) -> tuple[list[str], list[str]]:
    """Return the variables that only moved together with others in the modelled designs, and those that never moved."""
    groups = Space(run.problem.variables).axes()
    if len(groups) < 2 or not (found := _model(run)):
        return [], []
    model = found[0]
    is_correlated = correlated_variables(model.points[: model.n_validated], list(groups.values()))
    correlated = [name for name, flag in zip(groups, is_correlated, strict=True) if flag]
    return correlated, [name for name, axes in groups.items() if not np.ptp(model.points[:, axes], axis=0).any()]


def importance_warnings(run: StoredRun) -> list[str]:
    """Return a sentence for each reason why the designs cannot show some variables' shares."""
    reasons = (
        "These variables only moved together, so their shares cannot be told apart",
        "These variables never moved, so their effect is unknown",
    )
    advice = "designopt sample varies each on its own."
    doubts = zip(reasons, _doubtful_variables(run), strict=True)
    return [f"{reason}: {join_names(names)}. {advice}" for reason, names in doubts if names]


def importance(run: StoredRun) -> Figure | None:
    """Return a bar chart of each variable's share of the effect on the first objectives, or None without a model."""
    space, objectives = Space(run.problem.variables), run.problem.objectives[:MAX_OBJECTIVES]
    if len(groups := space.axes()) < 2 or not (found := _model(run)):
        return None
    (model, errors), names = found, list(groups)
    try:
        shares = total_effects(model, list(groups.values()), ~space.is_real, len(objectives))
    except FitError:
        return None
    correlated, constant = _doubtful_variables(run)
    reasons = {"only moved together:\ntheir shares cannot be told apart": correlated, "never moved": constant}
    doubts = "".join(f"\n{join_names(which, 3):.40} {reason}" for reason, which in reasons.items() if which)
    figure = new_figure(1.5 + 4.2 * len(objectives), 1.6 + 0.22 * (min(len(names), MAX_BARS) + doubts.count("\n")))
    for k, objective in enumerate(objectives):
        axes = style_axes(figure.add_subplot(1, len(objectives), k + 1))
        order = np.argsort(shares[:, k])[-MAX_BARS:]
        is_trusted = errors[objective.name] < TRUSTED_ERROR
        labels = [escape_math(names[i][:30]) for i in order]
        colours = [BLUE if is_trusted and names[i] not in correlated else GREY for i in order]
        axes.barh(range(len(order)), 100 * shares[order, k], color=colours, tick_label=labels)
        warning = "" if is_trusted else "\nits model is too rough to rely on"
        axes.set_title(escape_math(objective.name + warning + doubts), fontsize="medium")
        axes.set_xlabel("share of the effect (%)")
    return figure
