"""How well the outputs can be modelled, and which variables matter by those models."""

from functools import lru_cache

import numpy as np

from designopt.arrays import Array, one_thread
from designopt.casefile.stored import stored_measure
from designopt.drawing import BLUE, GREY, Figure, escape_math, new_figure, style_axes
from designopt.metamodels.base import FitError
from designopt.metamodels.calibrated import Calibrated
from designopt.problem.space import Space
from designopt.study.prediction import least_results, modelled, unknown_outputs
from designopt.study.stored_run import StoredRun

MOST_POINTS, MOST_SHOWN, MOST_AXES, MOST_OUTPUTS = 200, 15, 150, 30
GOOD_ERROR, TRUSTED_ERROR = 0.1, 0.5  # over the output's spread


@lru_cache(1)  # the table and the figure share it
def _model(run: StoredRun) -> tuple[Calibrated, dict[str, float]] | None:
    """With each output's error. The objectives come first."""
    space = Space(run.problem.variables)
    if not 0 < space.dimension <= MOST_AXES or len(run.solved) < max(10, least_results(space)):
        return None
    names = [o.name for o in run.problem.objectives] + unknown_outputs(run, stored_measure(run.history))
    names = list(dict.fromkeys(names))[:MOST_OUTPUTS]
    model = modelled(run, names, MOST_POINTS)
    try:
        return model, dict(zip(names, model.relative_errors.tolist(), strict=True))
    except FitError:
        return None


def quality(run: StoredRun) -> list[tuple[str, float, str]]:
    """Each output, with its cross-validated error over its spread, and that in a word."""
    found = _model(run)
    return [
        (name, error, "good" if error < GOOD_ERROR else "rough" if error < TRUSTED_ERROR else "too large to rely on")
        for name, error in (found[1].items() if found else ())
    ]


def importance(run: StoredRun) -> Figure | None:
    groups, objectives = Space(run.problem.variables).axes(), run.problem.objectives[:3]
    if len(groups) < 2 or not (found := _model(run)):
        return None
    (model, errors), names = found, list(groups)
    try:
        shares = effects(model, list(groups.values()))
    except FitError:
        return None
    figure = new_figure(1.5 + 4.2 * len(objectives), 1.6 + 0.22 * min(len(names), MOST_SHOWN))
    for k, objective in enumerate(objectives):
        axes, order = (
            style_axes(figure.add_subplot(1, len(objectives), k + 1)),
            np.argsort(shares[:, k])[-MOST_SHOWN:],
        )
        is_trusted = errors[objective.name] < TRUSTED_ERROR
        labels = [escape_math(names[i][:30]) for i in order]
        axes.barh(range(len(order)), 100 * shares[order, k], color=BLUE if is_trusted else GREY, tick_label=labels)
        warning = "" if is_trusted else "\nits model is too rough to rely on"
        axes.set_title(escape_math(objective.name) + warning, fontsize="medium")
        axes.set_xlabel("share of the effect (%)")
    return figure


def effects(calibrated: Calibrated, groups: list[list[int]]) -> Array:
    """Each group of axes' share of the total effects (Jansen 1999), for each output."""
    model, points, totals = calibrated.model, calibrated.points[: calibrated.n_checked], []
    others = points[np.random.default_rng(0).permutation(len(points))]
    with one_thread():
        base = model.values(points)
        for axes in groups:
            mixed = points.copy()
            mixed[:, axes] = others[:, axes]
            totals.append(((model.values(mixed).clip(base.min(axis=0), base.max(axis=0)) - base) ** 2).mean(axis=0))
    return np.asarray(totals / (np.sum(totals, axis=0) + 1e-300))
