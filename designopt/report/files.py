"""The geometry folder and the pictures of a run directory."""

import re
import shutil
from pathlib import Path

from designopt.plugins import Geometry, Solver
from designopt.records import Evaluation
from designopt.report.figures import convergence, front
from designopt.storage.run import Run

DOTS_PER_INCH = 130
OUR_GEOMETRY = re.compile(r"(baseline|best|knee|front-\d+)([-.].*)?")


def write_files(run: Run, geometry: Geometry | None, solver: Solver | None) -> None:
    directory = run.directory
    assert directory is not None
    folders = work_folders(run)
    figures = {
        "convergence": convergence(run) if run.best else None,
        "front": front(run) if run.best and len(run.problem.objectives) > 1 else None,
        "flow": solver.picture(folders) if solver and folders else None,
    }
    for name, figure in figures.items():
        (directory / f"{name}.png").unlink(missing_ok=True)
        if figure:
            figure.savefig(directory / f"{name}.png", dpi=DOTS_PER_INCH)
    if geometry and geometry.formats:
        target = directory / "geometry"
        _clear(target)
        for stem, evaluation in designs_by_stem(run).items():
            geometry.write(geometry.shape(evaluation.variables), target / stem, geometry.formats[0])
        for caption, folder in folders.items() if solver else ():
            assert solver is not None
            solver.save_field(folder, target / f"{file_stem(caption)}-flow")


def work_folders(run: Run) -> dict[str, Path]:
    """Of the designs worth showing, where they were kept. Nothing is solved again for a picture."""
    directory = run.directory
    if directory is None:
        return {}
    folders = {caption: directory / e.folder for caption, e in run.landmarks().items() if e.folder}
    return {caption: folder for caption, folder in folders.items() if folder.is_dir()}


def designs_by_stem(run: Run) -> dict[str, Evaluation]:
    baseline = {"baseline": run.baseline} if run.baseline else {}
    if len(run.problem.objectives) == 1:
        return baseline | {"best": evaluation for evaluation in run.best}
    return baseline | {f"front-{rank:03}": evaluation for rank, evaluation in enumerate(run.best, start=1)}


def file_stem(caption: str) -> str:
    return re.sub(r"\W+", "-", caption)


def _clear(folder: Path) -> None:
    """An extended run has another front; files that the user put here stay."""
    folder.mkdir(exist_ok=True)
    for path in folder.iterdir():
        if OUR_GEOMETRY.fullmatch(path.name):
            shutil.rmtree(path) if path.is_dir() else path.unlink()
