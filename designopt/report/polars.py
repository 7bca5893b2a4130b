"""The chief designs away from their own conditions, and at each operating point."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from designopt.drawing import Figure, design_colours, escape_math, new_figure, style_axes
from designopt.evaluation.points import OperatingPoints
from designopt.study.stored_run import StoredRun
from designopt.study.sweep import Step, Sweep, stored_sweeps

MUCH_WORSE = 1.25  # than the baseline
MOST_PANELS = 6


def current_polars(run: StoredRun) -> list[Sweep]:
    """Those of the run's present designs, in the order of their design points."""
    calls = [evaluation.number for evaluation in run.representatives().values()]
    sweeps = stored_sweeps(run.directory, polars=True) if run.directory else []
    current = [sweep for sweep in sweeps if [curve.call for curve in sweep.curves] == calls]
    return sorted(current, key=lambda sweep: min(sweep.polar.marks.values()) if sweep.polar else 0)


def polars(run: StoredRun) -> Figure | None:
    sweeps = current_polars(run)[:MOST_PANELS]
    if not sweeps:
        return None
    figure = new_figure(3.5 + 2.6 * len(sweeps), 4.2)
    for k, sweep in enumerate(sweeps, start=1):
        axes, polar = style_axes(figure.add_subplot(1, len(sweeps), k)), sweep.polar
        assert polar is not None
        colours, costs = design_colours(curve.caption for curve in sweep.curves), []
        for curve in sweep.curves:
            x, y = (np.array([_value(step, name, sweep) for step in curve.steps]) for name in (polar.across, polar.up))
            is_mark = np.isin([step.value for step in curve.steps], list(polar.marks.values()))
            axes.plot(x, y, ".-", color=colours[curve.caption], markersize=3, label=escape_math(curve.caption))
            axes.plot(x[is_mark], y[is_mark], "o", color=colours[curve.caption], markeredgecolor="black")
            costs += [
                step.outputs[polar.cost] for step in curve.steps if step.outputs and step.value in polar.marks.values()
            ]
        is_across = polar.cost == polar.across
        low, high = axes.get_xlim() if is_across else axes.get_ylim()
        if costs and high > 2.2 * max(costs):  # a stalled end must not flatten the rest
            (axes.set_xlim if is_across else axes.set_ylim)(max(low, 0.8 * min(costs)), 2.2 * max(costs))
        title = ", ".join(filter(None, polar.marks)) + (f": {sweep.label}" if sweep.label else "")
        axes.set(xlabel=polar.across, ylabel=polar.up)
        axes.set_title(escape_math(title), fontsize="medium")
        axes.locator_params(nbins=5)
        if k == 1:
            figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure


def _value(step: Step, name: str, sweep: Sweep) -> float:
    return float(step.value if name == sweep.name and step.outputs else step.outputs.get(name, np.nan))


def off_design_cautions(run: StoredRun) -> list[str]:
    """Where the optimum, or the knee, is much worse than the baseline just outside the design points."""
    cautions = []
    for sweep in current_polars(run):
        steps, polar = {c.caption: {step.value: step.outputs for step in c.steps} for c in sweep.curves}, sweep.polar
        caption = "best" if "best" in steps else "knee"
        if not polar or not {caption, "baseline"} <= set(steps):
            continue
        for value in polar.beside:
            old, new = (steps[which].get(value, {}).get(polar.cost) for which in ("baseline", caption))
            where = f"At {sweep.name} {value:g}" + (f" ({sweep.label})" if sweep.label else "")
            if old and not new:
                cautions.append(f"{where}, the {caption} design has no solution, though the baseline has one")
            elif old and new and new > MUCH_WORSE * old:
                cautions.append(
                    f"{where}, the {caption} design's {polar.cost} is {new / old - 1:.0%} above the baseline's"
                )
    return cautions


def at_each_point(solver: OperatingPoints, folders: Mapping[str, Path]) -> Figure | None:
    traces = {
        point: {caption: trace for caption, folder in folders.items() if (trace := own.trace(folder / point))}
        for point, own in list(solver.solvers.items())[: 2 * MOST_PANELS]
    }
    if len(traces) < 2 or not all(traces.values()):
        return None
    columns, colours = min(len(traces), 3), design_colours(folders)
    rows = -(-len(traces) // columns)
    figure = new_figure(1.5 + 3.2 * columns, 0.5 + 2.8 * rows)
    for k, (point, own) in enumerate(traces.items(), start=1):
        axes = style_axes(figure.add_subplot(rows, columns, k))
        for caption, trace in own.items():
            axes.plot(*np.transpose(trace.points), color=colours[caption], label=escape_math(caption))
            axes.set(xlabel=trace.x_label, ylabel=trace.y_label)
        axes.set_title(point, fontsize="medium")
        if k == 1:
            figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure
