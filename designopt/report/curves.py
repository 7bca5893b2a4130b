"""The charts of a run's curves, and of a fit against its measurements."""

from collections.abc import Mapping

import numpy as np

from designopt.arrays import Array
from designopt.drawing import GREY, RED, Axes, Figure, design_colours, escape_math, new_figure, style_axes
from designopt.problem import Evaluation, Measurement
from designopt.problem.interpolation import in_order, is_loop
from designopt.problem.misfit import predicted_values, residuals_of
from designopt.problem.records import all_outputs
from designopt.problem.units import Units
from designopt.results.stored_run import StoredRun

MAX_PANELS, COLUMNS = 12, 3
MAX_MARKERS = 300  # more measured points are drawn as fine dots
BLACK = "#22262b"


def _grid(count: int, height: float) -> tuple[Figure, int, int]:
    """Return a figure for so many panels of a height in inches, and its numbers of rows and columns."""
    columns = 2 if count == 4 else min(count, COLUMNS)
    rows = -(-count // columns)
    return new_figure(3 + 4 * columns, 0.4 + height * rows), rows, columns


def fit_figure(run: StoredRun) -> Figure | None:
    """Return a panel for each table of measurements, with the first guess and the fit, above the fit's residuals."""
    designs = {caption: e for caption, e in run.designs_to_show().items() if caption != "baseline"}
    if not (run.problem.measured and designs):
        return None
    designs = {"fit": designs["best"]} if list(designs) == ["best"] else designs
    measured, first = run.problem.measured[:MAX_PANELS], run.baseline or run.solved[0]
    figure, rows, columns = _grid(len(measured), 4.6)
    grid = figure.add_gridspec(rows, columns)
    for k, each in enumerate(measured):
        cells = grid[k].subgridspec(2, 1, height_ratios=(2.6, 1))
        above = style_axes(figure.add_subplot(cells[0]))
        below = style_axes(figure.add_subplot(cells[1], sharex=above))
        above.tick_params(labelbottom=False)
        _draw_fit(above, below, each, first, designs)
        above.set_ylabel(escape_math(measured_label(each, run.units)))
        above.set_title(escape_math(each.name) if len(measured) > 1 else "")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False)
    return figure


def _draw_fit(
    above: Axes, below: Axes, data: Measurement, first: Evaluation, designs: Mapping[str, Evaluation]
) -> None:
    """Draw one table of measurements and the designs' curves on the axes `above`, and their residuals `below`."""
    colours, count = design_colours(designs), len(residuals_of(data, all_outputs(first)))
    x, size = np.array(data.x or range(1, count + 1)), 3.5 if count <= MAX_MARKERS else 1
    if data.y is not None:
        above.plot(x, data.y, "o", color=BLACK, markersize=size, label="measured", zorder=3 if size > 1 else 1.5)
        if data.sigma is not None and count <= MAX_MARKERS:
            above.errorbar(x, data.y, data.sigma, linestyle="none", color=GREY, linewidth=0.8)
    for caption, evaluation in {"first guess": first, **designs}.items():
        curve, outputs = evaluation.curves[data.output], all_outputs(evaluation)
        colour, dashes = (colours[caption], "-") if caption in designs else (GREY, "--")
        if data.x is None or curve.is_list:
            order = x.argsort(kind="stable") if not is_loop(x) else np.arange(count)
            line = x[order], predicted_values(data, outputs)[order]
        else:
            line = in_order(curve).x, in_order(curve).y
        above.plot(*line, dashes, color=colour, label=escape_math(caption))
        if caption in designs:
            below.plot(x, residuals_of(data, outputs), "o", color=colour, markersize=size)
    below.axhline(0, color=GREY, linewidth=1)
    below.set(xscale=scale_of(x), ylabel="residual" + " / sigma" * (data.sigma is not None))
    to_axis = below.xaxis.get_transform()
    ends = to_axis.transform(np.array([x.min(), x.max()]))  # the solver's curve may run on far beyond
    below.set_xlim(*to_axis.inverted().transform(ends + 0.04 * (np.ptp(ends) or 1) * np.array([-1, 1])))
    below.set_xlabel(escape_math(data.labels[0] or ("x" if data.x else "point")))


def measured_label(data: Measurement, units: Units) -> str:
    """Return the title of the axis of some measurements: by the case's unit, or else as their file heads them."""
    return units.label(data.output) if units.of(data.output) else data.labels[1] or data.output


def scale_of(x: Array) -> str:
    """Return "log" if most of these abscissae would be crowded at the start of a linear axis, and else "linear"."""
    return "log" if x.min() > 0 and np.median(x) < x.max() / 20 else "linear"


def curves_figure(run: StoredRun, only_used: bool) -> Figure | None:
    """Return a panel for each curve that has no measurements, with the baseline, the best designs and any limits.

    A solver that draws its own solution needs `only_used` curves: those that the problem uses.
    """
    designs, problem = run.designs_to_show(), run.problem
    fitted, needed = {each.output for each in problem.measured}, {*problem.solver_outputs(), *problem.derived}
    names = dict.fromkeys(name for e in designs.values() for name in e.curves if name not in fitted)
    shown = [name for name in names if name in needed] + [name for name in names if not (name in needed or only_used)]
    del shown[MAX_PANELS:]
    if not shown:
        return None
    (figure, rows, columns), colours = _grid(len(shown), 3.4), design_colours(designs)
    for k, name in enumerate(shown, start=1):
        axes = style_axes(figure.add_subplot(rows, columns, k))
        for caption, curve in ((caption, e.curves[name]) for caption, e in designs.items() if name in e.curves):
            axes.set_xscale(scale_of(curve.x))
            axes.plot(in_order(curve).x, in_order(curve).y, color=colours[caption], label=escape_math(caption))
            axes.set(xlabel="position in the list" if curve.is_list else "x", ylabel=escape_math(run.units.label(name)))
        for limit in (limit for limit in problem.inequalities if limit.name == name):
            axes.axhline(limit.bound, color=RED, linestyle="--", linewidth=1, label="limit")
    pairs = (zip(*axes.get_legend_handles_labels(), strict=True) for axes in figure.axes)
    handles = {label: handle for each in pairs for handle, label in each}
    figure.legend(handles.values(), handles, loc="outside upper center", ncols=6, frameon=False)
    return figure
