"""All the figures that a run can give, by name."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from designopt.casefile.stored import stored_case
from designopt.drawing import GREY, Figure, design_colours, escape_math, new_axes
from designopt.evaluation.points import OperatingPoints
from designopt.plugins import Geometry
from designopt.report.curves import curves_figure, fit_figure
from designopt.report.figures import convergence, front, hypervolume_corners, progress_curve
from designopt.report.importance import importance
from designopt.report.off_design import off_design_figure, traces_by_point
from designopt.report.predictions import predictions
from designopt.report.sweeps import sweep_figure
from designopt.results.gradients import gradient_monitor
from designopt.results.stored_run import StoredRun
from designopt.results.sweeps import read_sweeps


def all_figures(run: StoredRun) -> dict[str, Figure]:
    """Return every figure that applies to the run. The names are public, and some are also file names.

    "flow" is the solver's picture of its solution, whatever it solves, and "polars" is the off-design sweep.
    """
    case, folders = stored_case(run.history), work_folders(run)
    figures = {
        "shapes": shapes(run, case.geometry) if case and case.geometry else None,
        "sensitivity": sensitivity(run, case.geometry) if case and case.geometry else None,
        "fit": fit_figure(run),
        "convergence": convergence(run) if run.best else None,
        "front": front(run) if run.best and len(run.problem.objectives) > 1 else None,
        "predictions": predictions(run),
        "importance": importance(run),
        "polars": off_design_figure(run),
    }
    for k, sweep in enumerate(read_sweeps(run), start=1):
        figures[f"sweep-{k}"] = sweep_figure(sweep, run.problem, run.units)
    with suppress(FileNotFoundError):  # a run that goes on may just have removed a folder
        if case and case.solver and folders:
            figures["flow"] = case.solver.picture({escape_math(caption): path for caption, path in folders.items()})
        if case and isinstance(case.solver, OperatingPoints):
            figures["points"] = traces_by_point(case.solver, folders)
    figures["curves"] = curves_figure(run, only_used=bool(figures.get("flow")))
    return {name: figure for name, figure in figures.items() if figure}


def work_folders(run: StoredRun) -> dict[str, Path]:
    """Return the work folders of the representative designs by caption, as far as they were kept."""
    directory = run.directory
    if directory is None:
        return {}
    folders = {caption: directory / e.folder for caption, e in run.representatives().items() if e.folder}
    return {caption: folder for caption, folder in folders.items() if folder.is_dir()}


def shapes(run: StoredRun, geometry: Geometry) -> Figure | None:
    """Return the geometry's own picture of the representative designs, or else their outlines, or None."""
    made = {caption: geometry.shape(e.variables) for caption, e in run.representatives().items()}
    if made and (picture := geometry.picture_shapes({escape_math(caption): shape for caption, shape in made.items()})):
        return picture
    outlines = {caption: np.array(geometry.outline(shape)) for caption, shape in made.items()}
    if not outlines or not all(map(len, outlines.values())):
        return None
    width, height = np.ptp(np.vstack(list(outlines.values())), axis=0)
    figure, axes = new_axes(9, float(np.clip(9 * height / width + 1, 2, 4.5)))
    colours = design_colours(outlines)
    for caption, outline in outlines.items():
        face, edge = ("#e3e6ea", GREY) if caption == "baseline" else ("none", colours[caption])
        axes.fill(*outline.T, label=escape_math(caption), linewidth=1.5, facecolor=face, edgecolor=edge)
    axes.set_aspect("equal")
    figure.legend(loc="outside upper center", ncols=len(outlines), frameon=False)
    return figure


def sensitivity(run: StoredRun, geometry: Geometry) -> Figure | None:
    """Return the geometry's picture of the first objective's gradient at the best design, if that is trusted."""
    design, name = run.representatives().get("knee") or next(iter(run.best), None), run.problem.objectives[0].name
    if design is None or name not in (gradients := gradient_monitor(run).trusted(design).gradients):
        return None
    return geometry.picture_gradient(geometry.shape(design.variables), gradients[name], escape_math(name))


def comparison(runs: dict[str, StoredRun]) -> Figure:
    """Return a chart of the progress of several runs that have the same objectives."""
    figure, axes = new_axes()
    with_results = {name: run for name, run in runs.items() if run.best}
    first = next(iter(runs.values()))
    objective, *others = first.problem.objectives
    corners = hypervolume_corners(list(with_results.values())) if with_results else None
    for name, run in with_results.items():
        axes.step(*progress_curve(run, corners), where="post", label=" " + escape_math(name))
    axes.set(xlabel="solver calls", ylabel="hypervolume" if others else escape_math(first.units.label(objective.name)))
    if with_results:
        axes.legend(frameon=False)
    return figure
