"""Writes the geometry folder, the pictures and the report of a run directory."""

import logging
import re
import shutil
from contextlib import suppress
from pathlib import Path

from designopt.casefile.stored import stored_case
from designopt.drawing import png_bytes
from designopt.errors import SolverError
from designopt.plugins import Geometry
from designopt.problem.records import Evaluation
from designopt.report.gallery import all_figures, work_folders
from designopt.report.page import write_report
from designopt.results.curve_files import replace_curves
from designopt.results.stored_run import StoredRun
from designopt.system.layout import CURVES, GEOMETRY, REPORT

logger = logging.getLogger(__name__)

PICTURES = (
    "shapes",
    "fit",
    "curves",
    "convergence",
    "front",
    "flow",
    "polars",
)  # the figures that are also saved as files
OWN_GEOMETRY_FILE = re.compile(r"(baseline|best|knee|(front|distinct)-\d+)([-.].*)?")


def write_pictures_and_report(run: StoredRun) -> None:
    """Save the chief figures as PNG files, and write report.html."""
    assert run.directory is not None
    figures = {name: png_bytes(figure) for name, figure in all_figures(run).items()}
    for name in PICTURES:
        if name in figures:
            (run.directory / f"{name}.png").write_bytes(figures[name])
    write_report([run], figures)


def write_geometry(run: StoredRun) -> None:
    """Write the shapes of the baseline and the best designs, with their curves and solution fields.

    This is quick enough for a run that is being stopped. It removes the report and the pictures, which are out of date.
    """
    directory, case = run.directory, stored_case(run.history)
    assert directory is not None
    for name in (REPORT, *(f"{name}.png" for name in PICTURES)):
        (directory / name).unlink(missing_ok=True)
    replace_curves(directory / CURVES, run.representatives())
    if case and case.solver and case.geometry and case.geometry.formats:
        target = directory / GEOMETRY
        _clear(target)
        knee = run.representatives().get("knee")
        for stem, evaluation in (designs_by_stem(run) | ({"knee": knee} if knee else {})).items():
            _write_shape(case.geometry, evaluation, target / stem)
        for caption, folder in work_folders(run).items():
            with suppress(FileNotFoundError):
                case.solver.save_field(folder, target / re.sub(r"\W+", "-", f"{caption} flow"))


def _write_shape(geometry: Geometry, evaluation: Evaluation, stem: Path) -> None:
    """Write a design in the first format that can hold it. The solver may have had another than the first."""
    shape = geometry.shape(evaluation.variables)
    for name in geometry.formats:
        try:
            geometry.write(shape, stem, name)
        except SolverError as error:
            logger.warning(f"{stem.name} is not written as {name}: {error.detail or error}.")
        else:
            return


def designs_by_stem(run: StoredRun) -> dict[str, Evaluation]:
    """Return the baseline and the best designs by the stems of their file names, such as "best" or "front-003"."""
    baseline = {"baseline": run.baseline} if run.baseline else {}
    if len(run.problem.objectives) == 1:
        others = {f"distinct-{rank}": evaluation for rank, evaluation in enumerate(run.distinct[1:], start=2)}
        return baseline | ({"best": run.best[0]} if run.best else {}) | others
    return baseline | {f"front-{rank:03}": evaluation for rank, evaluation in enumerate(run.best, start=1)}


def _clear(folder: Path) -> None:
    """Make the folder, or remove the shapes of an earlier start from it. Files that the user put there stay."""
    folder.mkdir(exist_ok=True)
    for path in folder.iterdir():
        if OWN_GEOMETRY_FILE.fullmatch(path.name):
            remove = shutil.rmtree if path.is_dir() else Path.unlink
            remove(path)
