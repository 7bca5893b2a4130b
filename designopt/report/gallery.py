"""All the figures that a run can give, by name."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from designopt.casefile.stored import stored_case
from designopt.drawing import GREY, Figure, design_colours, escape_math, new_axes
from designopt.evaluation.points import OperatingPoints
from designopt.plugins import Geometry
from designopt.report.figures import convergence, front, hypervolume_corners, progress_curve
from designopt.report.importance import importance
from designopt.report.polars import at_each_point, polars
from designopt.report.predictions import predictions
from designopt.report.sweeps import curves_figure
from designopt.study.stored_run import StoredRun
from designopt.study.sweep import stored_sweeps


def figures_of(run: StoredRun) -> dict[str, Figure]:
    case, folders = stored_case(run.history), work_folders(run)
    figures = {
        "shapes": shapes(run, case.geometry) if case and case.geometry else None,
        "convergence": convergence(run) if run.best else None,
        "front": front(run) if run.best and len(run.problem.objectives) > 1 else None,
        "predictions": predictions(run),
        "importance": importance(run),
        "polars": polars(run),
    }
    for k, sweep in enumerate(stored_sweeps(run.directory) if run.directory else (), start=1):
        figures[f"sweep-{k}"] = curves_figure(sweep, run.problem)
    with suppress(FileNotFoundError):  # a run that goes on may just have tidied a folder away
        figures["flow"] = (
            case.solver.picture({escape_math(c): f for c, f in folders.items()}) if case and folders else None
        )
        if case and isinstance(case.solver, OperatingPoints):
            figures["points"] = at_each_point(case.solver, folders)
    return {name: figure for name, figure in figures.items() if figure}


def work_folders(run: StoredRun) -> dict[str, Path]:
    """Of the designs worth showing, where they were kept."""
    directory = run.directory
    if directory is None:
        return {}
    folders = {caption: directory / e.folder for caption, e in run.representatives().items() if e.folder}
    return {caption: folder for caption, folder in folders.items() if folder.is_dir()}


def shapes(run: StoredRun, geometry: Geometry) -> Figure | None:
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
        style = (
            {"facecolor": "#e3e6ea", "edgecolor": GREY}
            if caption == "baseline"
            else {"fill": False, "edgecolor": colours[caption]}
        )
        axes.fill(*outline.T, label=escape_math(caption), linewidth=1.5, **style)
    axes.set_aspect("equal")
    figure.legend(loc="outside upper center", ncols=len(outlines), frameon=False)
    return figure


def comparison(runs: dict[str, StoredRun]) -> Figure:
    """Of runs with the same objectives."""
    figure, axes = new_axes()
    with_results = {name: run for name, run in runs.items() if run.best}
    objectives = next(iter(runs.values())).problem.objectives
    corners = hypervolume_corners(list(with_results.values())) if with_results else None
    for name, run in with_results.items():
        axes.step(*progress_curve(run, corners), where="post", label=" " + escape_math(name))
    axes.set(xlabel="solver calls", ylabel="hypervolume" if len(objectives) > 1 else escape_math(objectives[0].name))
    if with_results:
        axes.legend(frameon=False)
    return figure
