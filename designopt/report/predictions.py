"""A chart of what the search's metamodels predicted, against what the solver then found."""

import numpy as np

from designopt.drawing import Figure, escape_math, new_figure, style_axes
from designopt.results.stored_run import StoredRun


def predictions(run: StoredRun) -> Figure | None:
    """Return that chart for the first three objectives, or None if too few calls have a prediction."""
    objectives = run.problem.objectives
    # A prediction is stored by position, so those made under other objectives cannot be read.
    stored_objectives = [start["problem"]["objectives"] for start in run.history.starts]
    if any(each != stored_objectives[-1] for each in stored_objectives):
        return None
    pairs = [(e, p) for e in run.evaluations if e.ok and (p := run.history.dispatches[e.number].predicted)]
    if len(pairs) < 3:
        return None
    drawn = objectives[:3]
    figure = new_figure(1.5 + 4.2 * len(drawn), 4)
    for k, objective in enumerate(drawn):
        axes = style_axes(figure.add_subplot(1, len(drawn), k + 1))
        found = np.array([e.outputs[objective.name] for e, _ in pairs])
        predicted_values = objective.sign * np.array([predicted[k] for _, predicted in pairs])
        dots = axes.scatter(found, predicted_values, c=[e.number for e, _ in pairs], s=10, cmap="viridis")
        low, high = np.percentile(found, [0, 95] if objective.sign > 0 else [5, 100])
        margin = 0.1 * (high - low) or 1.0
        limits = [low - margin, high + margin]
        axes.plot(limits, limits, color="black", linewidth=0.7)
        axes.set(xlim=limits, ylim=limits)
        axes.set(
            xlabel=escape_math(f"{run.units.label(objective.name)}, from the solver"), ylabel="predicted beforehand"
        )
        axes.locator_params(nbins=5)
    figure.colorbar(dots, ax=figure.axes, label="solver call")
    return figure
