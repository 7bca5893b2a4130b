"""The charts of a run's convergence and of its Pareto front, as matplotlib figures that need no display."""

from itertools import combinations

import moocore
import numpy as np

from designopt.arrays import Array
from designopt.drawing import BLUE, GREY, ORANGE, RED, Axes, Figure, escape_math, new_axes, new_figure, style_axes
from designopt.problem.incumbents import Incumbents
from designopt.results.stored_run import StoredRun

MAX_HYPERVOLUMES = 200


def convergence(run: StoredRun) -> Figure:
    """Return a chart of the best feasible objective, or of a front's hypervolume, against solver calls."""
    figure, axes = new_axes()
    calls, values = progress_curve(run)
    axes.step(calls, values, where="post", color=BLUE, linewidth=2, label="best feasible so far", zorder=3)
    axes.set_xlabel("solver calls")
    axes.locator_params(axis="x", integer=True)
    if len(run.problem.objectives) > 1:
        axes.set_ylabel("hypervolume, as a share of the last")
        return figure
    name = run.problem.objectives[0].name
    axes.set_ylabel(escape_math(run.units.label(name)))
    solved = [e for e in run.evaluations if e.ok and not e.outside]
    for label, marker, is_feasible in (("feasible", ".", True), ("infeasible", "x", False)):
        if group := [e for e in solved if run.is_feasible(e) == is_feasible]:
            x, y = [e.number for e in group], [e.outputs[name] for e in group]
            axes.plot(x, y, marker, color=GREY, markersize=4, label=label)
    if run.baseline:
        axes.axhline(run.baseline.outputs[name], color=ORANGE, linestyle="--", label="baseline")
    if run.failures:
        numbers = [e.number for e in run.failures]
        axes.plot(numbers, [0.98] * len(numbers), "|", color=RED, transform=axes.get_xaxis_transform(), label="failed")
    if run.skipped:
        numbers = [e.number for e in run.skipped]
        axes.plot(
            numbers, [0.98] * len(numbers), "|", color=GREY, transform=axes.get_xaxis_transform(), label="skipped"
        )
    _set_limits(axes, np.array([*values, *([run.baseline.outputs[name]] if run.baseline else [])]))
    figure.legend(loc="outside upper center", ncols=6, frameon=False)
    return figure


def _set_limits(axes: Axes, values: Array) -> None:
    """Fit the vertical axis to these values, so that a few very poor designs do not flatten the curve."""
    if len(values) and values.min() > 0 and values.max() > 100 * values.min():
        axes.set_yscale("log")
    elif len(values) and (span := np.ptp(values)) > 0:
        low, high = axes.get_ylim()
        axes.set_ylim(max(low, values.min() - 0.6 * span), min(high, values.max() + 0.6 * span))


def progress_curve(run: StoredRun, corners: tuple[Array, Array] | None = None) -> tuple[list[int], list[float]]:
    """Return call numbers, and the best feasible objective or the hypervolume at each.

    A hypervolume is relative to the run's last, unless several runs share the `corners` of `hypervolume_corners`.
    """
    incumbents, last = Incumbents(run.problem), len(run.evaluations)
    feasible = sorted(filter(run.is_feasible, run.solved), key=lambda evaluation: evaluation.number)
    if not feasible:
        return [], []
    numbers, costs = np.array([e.number for e in feasible]), np.array([incumbents.costs(e) for e in feasible])
    if costs.shape[1] == 1:
        values = run.problem.objectives[0].sign * np.minimum.accumulate(costs[:, 0])
        return [*numbers.tolist(), last], [*values.tolist(), float(values[-1])]
    ideal, reference = corners or hypervolume_corners([run])
    scaled = (costs - ideal) / (reference - ideal)
    calls = np.unique(np.linspace(numbers[0], last, MAX_HYPERVOLUMES if len(ideal) <= 4 else 8).astype(int)).tolist()
    volumes = [float(moocore.hypervolume(scaled[numbers <= call], ref=np.ones(len(ideal)))) for call in calls]
    return calls, volumes if corners else [volume / volumes[-1] for volume in volumes]


def hypervolume_corners(runs: list[StoredRun]) -> tuple[Array, Array]:
    """Return the ideal point of the runs' fronts, and a reference point half their span beyond their worst values."""
    costs = np.array([*map(Incumbents(runs[0].problem).costs, (e for run in runs for e in run.best))])
    span = np.ptp(costs, axis=0)
    return costs.min(axis=0), costs.max(axis=0) + 0.5 * np.where(span > 0, span, np.abs(costs[0]) + 1)


def front(run: StoredRun) -> Figure:
    """Return a chart of each pair of objectives, with the baseline, the extremes and the knee marked."""
    pairs = list(combinations([objective.name for objective in run.problem.objectives], 2))[:6]
    columns = min(len(pairs), 3)
    rows = -(-len(pairs) // columns)
    figure = new_figure(3 + 4 * columns, 4.5 * rows)
    others = [e for e in run.evaluations if run.is_feasible(e)]
    for k, pair in enumerate(pairs, start=1):
        axes = style_axes(figure.add_subplot(rows, columns, k))
        axes.plot(*([e.outputs[name] for e in run.best] for name in pair), "o", color=BLUE, markersize=4, label="front")
        for (caption, e), marker in zip(run.representatives().items(), "sD^vP<>X" * 9, strict=False):
            style = {"color": ORANGE, "markerfacecolor": "none", "markersize": 10, "markeredgewidth": 1.5}
            axes.plot(*(e.outputs[name] for name in pair), marker, label=escape_math(caption), **style)  # type: ignore[arg-type]
        axes.margins(0.15)
        xlabel, ylabel = (escape_math(run.units.label(name)) for name in pair)
        axes.set(xlim=axes.get_xlim(), ylim=axes.get_ylim(), xlabel=xlabel, ylabel=ylabel)
        x, y = ([e.outputs[name] for e in others] for name in pair)
        axes.plot(x, y, ".", color=GREY, zorder=1, label="other feasible")
        if k == 1:
            figure.legend(loc="outside right upper", frameon=False)
    return figure
