"""How well the outputs can be modelled, and which variables matter by those models."""

from bisect import bisect
from functools import lru_cache

import numpy as np

from designopt.arrays import Array, one_thread
from designopt.casefile.stored import stored_measure
from designopt.drawing import BLUE, GREY, Figure, escape_math, new_figure, style_axes
from designopt.metamodels.base import FitError
from designopt.metamodels.calibrated import CalibratedGP
from designopt.problem.space import Space
from designopt.results.prediction import build_model, min_results, outputs_to_model
from designopt.results.stored_run import StoredRun

MAX_POINTS, MAX_BARS, MAX_DIMENSION, MAX_OUTPUTS = 200, 15, 150, 30
GOOD_ERROR, TRUSTED_ERROR = 0.1, 0.5  # a model's cross-validated error, over its output's spread


@lru_cache(1)  # the table and the figure share it
def _model(run: StoredRun) -> tuple[CalibratedGP, dict[str, float]] | None:
    """Return a model of the outputs, objectives first, and each one's relative error.

    Return None if none can be made.
    """
    space = Space(run.problem.variables)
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
    found, ratings = _model(run), ("good", "rough", "too large to rely on")
    errors = found[1] if found else {}
    return [(name, error, ratings[bisect((GOOD_ERROR, TRUSTED_ERROR), error)]) for name, error in errors.items()]


def importance(run: StoredRun) -> Figure | None:
    """Return a bar chart of each variable's share of the effect on the first objectives, or None without a model."""
    groups, objectives = Space(run.problem.variables).axes(), run.problem.objectives[:3]
    if len(groups) < 2 or not (found := _model(run)):
        return None
    (model, errors), names = found, list(groups)
    try:
        shares = total_effects(model, list(groups.values()))
    except FitError:
        return None
    figure = new_figure(1.5 + 4.2 * len(objectives), 1.6 + 0.22 * min(len(names), MAX_BARS))
    for k, objective in enumerate(objectives):
        axes = style_axes(figure.add_subplot(1, len(objectives), k + 1))
        order = np.argsort(shares[:, k])[-MAX_BARS:]
        is_trusted = errors[objective.name] < TRUSTED_ERROR
        labels = [escape_math(names[i][:30]) for i in order]
        axes.barh(range(len(order)), 100 * shares[order, k], color=BLUE if is_trusted else GREY, tick_label=labels)
        warning = "" if is_trusted else "\nits model is too rough to rely on"
        axes.set_title(escape_math(objective.name) + warning, fontsize="medium")
        axes.set_xlabel("share of the effect (%)")
    return figure


def total_effects(calibrated: CalibratedGP, groups: list[list[int]]) -> Array:
    """Return each variable's share of the total-effect indices (Jansen 1999), with a column for each output.

    `groups` lists the unit cube's axes of each variable. A category has several.
    """
    model, points, totals = calibrated.model, calibrated.points[: calibrated.n_validated], []
    others = points[np.random.default_rng(0).permutation(len(points))]
    with one_thread():
        base = model.values(points)
        for axes in groups:
            mixed = points.copy()
            mixed[:, axes] = others[:, axes]
            totals.append(((model.values(mixed).clip(base.min(axis=0), base.max(axis=0)) - base) ** 2).mean(axis=0))
    return np.asarray(totals / (np.sum(totals, axis=0) + 1e-300))
