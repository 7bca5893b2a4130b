"""The chart of a sweep: a panel for each output, with a curve for each design."""

import numpy as np

from designopt.drawing import RED, Axes, Figure, design_colours, escape_math, new_figure, style_axes
from designopt.problem import Problem
from designopt.problem.units import Units
from designopt.results.sweeps import Sweep

MAX_PANELS, MIN_PANELS = 6, 3


def sweep_figure(sweep: Sweep, problem: Problem, units: Units) -> Figure | None:
    """Return a chart of the objectives and constraints that vary, and of other outputs if those are few, or None."""
    found = {
        name: [[step.outputs.get(name, np.nan) for step in curve.steps] for curve in sweep.curves]
        for name in sweep.outputs
    }
    solved = [name for name, rows in found.items() if np.isfinite(rows).any()]
    moving = [name for name in solved if any(len({v for v in row if np.isfinite(v)}) > 1 for row in found[name])]
    n_problem_outputs = len(set(moving) & set(sweep.outputs[: sweep.n_problem_outputs]))
    names = (moving or solved)[: min(max(n_problem_outputs, MIN_PANELS), MAX_PANELS)]
    if not names:
        return None
    columns = min(len(names), 3) if len(names) != 4 else 2
    rows = -(-len(names) // columns)
    figure = new_figure(2 + 3.2 * columns, 0.6 + 3 * rows)
    for k, name in enumerate(names, start=1):
        axes = style_axes(figure.add_subplot(rows, columns, k))
        _draw(axes, sweep, found[name])
        for limit in (limit for limit in problem.inequalities if limit.name == name):
            axes.axhline(limit.bound, color=RED, linestyle="--", linewidth=1)
        axes.set(xlabel=escape_math(units.label(sweep.name)), ylabel=escape_math(units.label(name)))
        if k == 1:
            figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure


def _draw(axes: Axes, sweep: Sweep, rows: list[list[float]]) -> None:
    """Draw one output, whose values have a row for each design. A dotted line marks a design's own value."""
    values, colours = [step.value for step in sweep.curves[0].steps], design_colours(c.caption for c in sweep.curves)
    are_words = isinstance(values[0], str)
    order = np.arange(len(values)) if are_words else np.argsort(values)
    across = [escape_math(value) for value in values] if are_words else np.sort(values)
    for curve, row in zip(sweep.curves, rows, strict=True):
        colour = colours[curve.caption]
        label = " " + escape_math(curve.caption) + (f" (call {curve.call})" if curve.call else "")
        axes.plot(across, np.array(row)[order], "o" if are_words else ".-", color=colour, label=label)
        if not are_words and curve.nominal is not None and min(values) <= curve.nominal <= max(values):
            axes.axvline(curve.nominal, color=colour, linestyle=":", linewidth=1)
    if not are_words and 0 < 100 * min(values) <= max(values) and np.median(values) < max(values) / 4:
        axes.set_xscale("log")
