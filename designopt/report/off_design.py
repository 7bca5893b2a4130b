"""Charts of the representative designs at other conditions than their own, and at each operating point.

The first come from the *off-design sweeps* with which a run ends if its solver offers them. The *design points* are the
swept key's values at the case's operating points, and the *cost* is the output that gets worse away from them.
"""

from collections.abc import Mapping
from itertools import compress
from pathlib import Path

import numpy as np

from designopt.drawing import Figure, design_colours, escape_math, new_figure, style_axes
from designopt.evaluation.points import OperatingPoints
from designopt.results.off_design import current_sweeps
from designopt.results.stored_run import StoredRun
from designopt.results.sweeps import Step, Sweep

MAX_PANELS = 6


def off_design_figure(run: StoredRun) -> Figure | None:
    """Return a chart with a panel for each off-design sweep and rings at the design points, or None."""
    sweeps = current_sweeps(run)[:MAX_PANELS]
    if not sweeps:
        return None
    figure = new_figure(3.5 + 2.6 * len(sweeps), 4.2)
    for k, sweep in enumerate(sweeps, start=1):
        axes, plot = style_axes(figure.add_subplot(1, len(sweeps), k)), sweep.off_design
        assert plot is not None
        colours, costs = design_colours(curve.caption for curve in sweep.curves), []
        for curve in sweep.curves:
            x, y = (np.array([_value(step, name, sweep) for step in curve.steps]) for name in (plot.x, plot.y))
            is_design_point = np.isin([step.value for step in curve.steps], list(plot.design_points.values()))
            colour = colours[curve.caption]
            axes.plot(x, y, ".-", color=colour, markersize=3, label=escape_math(curve.caption))
            axes.plot(x[is_design_point], y[is_design_point], "o", color=colour, markeredgecolor="black")
            costs += [step.outputs[plot.cost] for step in compress(curve.steps, is_design_point) if step.outputs]
        is_cost_on_x = plot.cost == plot.x
        low, high = axes.get_xlim() if is_cost_on_x else axes.get_ylim()
        if costs and high > 2.2 * max(costs):  # a steep rise at the end of a curve must not flatten the rest
            (axes.set_xlim if is_cost_on_x else axes.set_ylim)(max(low, 0.8 * min(costs)), 2.2 * max(costs))
        title = ", ".join(filter(None, plot.design_points)) + (f": {sweep.label}" if sweep.label else "")
        axes.set(xlabel=escape_math(run.units.label(plot.x)), ylabel=escape_math(run.units.label(plot.y)))
        axes.set_title(escape_math(title), fontsize="medium")
        axes.locator_params(nbins=5)
        if k == 1:
            figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure


def _value(step: Step, name: str, sweep: Sweep) -> float:
    """Return a step's output of this name, or the swept value if the name is the swept key's.

    Return NaN if it failed.
    """
    return float(step.value if name == sweep.name and step.outputs else step.outputs.get(name, np.nan))


def traces_by_point(solver: OperatingPoints, folders: Mapping[str, Path]) -> Figure | None:
    """Return a chart of the solver's curve at each operating point, for the calls in `folders`, or None."""
    traces = {
        point: {caption: trace for caption, folder in folders.items() if (trace := at_point.trace(folder / point))}
        for point, at_point in list(solver.solvers.items())[: 2 * MAX_PANELS]
    }
    if len(traces) < 2 or not all(traces.values()):
        return None
    columns, colours = min(len(traces), 3), design_colours(folders)
    rows = -(-len(traces) // columns)
    figure = new_figure(1.5 + 3.2 * columns, 0.5 + 2.8 * rows)
    for k, (point, by_design) in enumerate(traces.items(), start=1):
        axes = style_axes(figure.add_subplot(rows, columns, k))
        for caption, trace in by_design.items():
            axes.plot(*np.transpose(trace.points), color=colours[caption], label=escape_math(caption))
            axes.set(xlabel=trace.x_label, ylabel=trace.y_label)
        axes.set_title(point, fontsize="medium")
        if k == 1:
            figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure
