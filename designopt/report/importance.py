"""Which variables matter, by a metamodel whose own error is measured beside it."""

import numpy as np

from designopt.arrays import Array, one_thread
from designopt.drawing import BLUE, GREY, Figure, literal, new_figure, plain
from designopt.metamodels.base import FitError, Model, Sample
from designopt.metamodels.rbf import Rbf
from designopt.problem.space import Space
from designopt.study.stored_run import StoredRun

MOST_POINTS, MOST_SHOWN, MOST_AXES, FOLDS = 200, 15, 150, 5
TRUSTED_ERROR = 0.5  # over the output's spread
CLOSEST = 0.05  # over the range: nearer designs would flatter the cross-validation


def importance(run: StoredRun) -> Figure | None:
    space, objectives = Space(run.problem.variables), run.problem.objectives[:3]
    if not 1 < space.dimension <= MOST_AXES or not run.solved:
        return None
    solved = run.solved[:: 1 + len(run.solved) // 5000]
    points = np.array([space.point(e.variables) for e in solved])
    rows = _spread(points)
    if len(rows) < max(10, space.dimension + 3):
        return None
    values = np.array([[solved[row].outputs[o.name] for o in objectives] for row in rows])
    try:
        with one_thread():
            shares, errors = effects(points[rows], values, list(space.axes().values()))
    except FitError:
        return None
    names = list(space.axes())
    figure = new_figure(1.5 + 4.2 * len(objectives), 1.6 + 0.22 * min(len(names), MOST_SHOWN))
    for k, objective in enumerate(objectives):
        axes, order = (plain(figure.add_subplot(1, len(objectives), k + 1)), np.argsort(shares[:, k])[-MOST_SHOWN:])
        is_trusted = errors[k] < TRUSTED_ERROR
        labels = [literal(names[i][:30]) for i in order]
        axes.barh(range(len(order)), 100 * shares[order, k], color=BLUE if is_trusted else GREY, tick_label=labels)
        warning = "" if is_trusted else "\ntoo large to rely on"
        axes.set_title(
            f"{literal(objective.name)}\ncross-validated error: {errors[k]:.0%} of its spread{warning}",
            fontsize="medium",
        )
        axes.set_xlabel("share of the effect (%)")
    return figure


def effects(points: Array, values: Array, groups: list[list[int]]) -> tuple[Array, Array]:
    """Each group of axes' share of the total effects (Jansen 1999), and the model's rms error over the spread."""
    rng, folds = np.random.default_rng(0), np.arange(len(points)) % FOLDS
    held_out = [folds == k for k in range(FOLDS)]
    misses = np.vstack([_fit(points[~out], values[~out]).values(points[out]) - values[out] for out in held_out])
    model, totals = _fit(points, values), []
    base, others = model.values(points), points[rng.permutation(len(points))]
    for axes in groups:
        mixed = points.copy()
        mixed[:, axes] = others[:, axes]
        totals.append(((model.values(mixed).clip(values.min(axis=0), values.max(axis=0)) - base) ** 2).mean(axis=0))
    return totals / (np.sum(totals, axis=0) + 1e-300), np.sqrt((misses**2).mean(axis=0)) / (values.std(axis=0) + 1e-300)


def _fit(points: Array, values: Array) -> Model:
    return Rbf().fit(Sample(points, values, points.mean(axis=0), np.eye(points.shape[1]), np.median(values, axis=0)))


def _spread(points: Array) -> list[int]:
    """Each next one the farthest from those before it."""
    rows, gaps = [0], np.abs(points - points[0]).max(axis=1)
    while len(rows) < MOST_POINTS and gaps.max() > CLOSEST:
        rows.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, np.abs(points - points[rows[-1]]).max(axis=1))
    return rows
