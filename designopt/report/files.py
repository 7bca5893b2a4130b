"""The geometry folder and the pictures of a run directory."""

import re
import shutil
from contextlib import suppress
from pathlib import Path

from designopt.casefile.stored import stored_case
from designopt.drawing import png_bytes
from designopt.problem.records import Evaluation
from designopt.report.gallery import figures_of, work_folders
from designopt.report.page import FILE_NAME, write_report
from designopt.study.stored_run import StoredRun

PICTURES = ("shapes", "convergence", "front", "flow", "polars")
OUR_GEOMETRY = re.compile(r"(baseline|best|knee|(front|distinct)-\d+)([-.].*)?")


def write_files(run: StoredRun) -> None:
    """The pictures and the report of a finished start."""
    assert run.directory is not None
    figures = {name: png_bytes(figure) for name, figure in figures_of(run).items()}
    for name in PICTURES:
        if name in figures:
            (run.directory / f"{name}.png").write_bytes(figures[name])
    write_report([run], figures)


def write_geometry(run: StoredRun) -> None:
    """Quick enough for a run that is being stopped. It removes all that shows an earlier state."""
    directory, case = run.directory, stored_case(run.history)
    assert directory is not None
    for name in (FILE_NAME, *(f"{name}.png" for name in PICTURES)):
        (directory / name).unlink(missing_ok=True)
    if case and case.geometry and case.geometry.formats:
        target = directory / "geometry"
        _clear(target)
        knee = run.representatives().get("knee")
        for stem, evaluation in (designs_by_stem(run) | ({"knee": knee} if knee else {})).items():
            case.geometry.write(case.geometry.shape(evaluation.variables), target / stem, case.geometry.formats[0])
        for caption, folder in work_folders(run).items():
            with suppress(FileNotFoundError):
                case.solver.save_field(folder, target / f"{file_stem(caption)}-flow")


def designs_by_stem(run: StoredRun) -> dict[str, Evaluation]:
    baseline = {"baseline": run.baseline} if run.baseline else {}
    if len(run.problem.objectives) == 1:
        others = {f"distinct-{rank}": evaluation for rank, evaluation in enumerate(run.distinct[1:], start=2)}
        return baseline | ({"best": run.best[0]} if run.best else {}) | others
    return baseline | {f"front-{rank:03}": evaluation for rank, evaluation in enumerate(run.best, start=1)}


def file_stem(caption: str) -> str:
    return re.sub(r"\W+", "-", caption)


def _clear(folder: Path) -> None:
    """An extended run has another front; files that the user put here stay."""
    folder.mkdir(exist_ok=True)
    for path in folder.iterdir():
        if OUR_GEOMETRY.fullmatch(path.name):
            shutil.rmtree(path) if path.is_dir() else path.unlink()
