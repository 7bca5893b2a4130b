"""Exporting a run's best designs as files for CAD or a mesher."""

import logging
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from designopt.casefile.stored import stored_case
from designopt.driver.remeasure import changed_measures
from designopt.errors import InputError, NoResultError, SolverError, errors_at, join_names, require, suggest
from designopt.evaluation.points import unwrap
from designopt.evaluation.shapes import format_named
from designopt.plugins import Geometry, installed, load
from designopt.problem.records import Evaluation
from designopt.report.files import OWN_GEOMETRY_FILE, designs_by_stem
from designopt.report.words import format_table, format_value
from designopt.results.stored_run import StoredRun
from designopt.system.layout import JOURNAL

logger = logging.getLogger(__name__)


def designs_to_export(run: StoredRun, call: int | None) -> dict[str, Evaluation]:
    """Return the design of one call, or else the best design or the front, by the stem of its file name."""
    if call is None:
        return {stem: e for stem, e in designs_by_stem(run).items() if stem != "baseline"}
    require(call in run.history.results, f"--call: the run has calls 1 to {len(run.history.results)}, not {call!r}")
    return {f"call-{call}": run.history.results[call]}


def export(
    run: StoredRun, folder: Path | None, formats: Sequence[str], call: int | None, options: Mapping[str, Any]
) -> list[Path]:
    """Write the `designs_to_export` in each format, and return the files' paths.

    `Run.export` describes the arguments.
    """
    case = stored_case(run.history)
    if not (run.directory and case and case.solver and case.geometry and case.geometry.formats):
        raise InputError(f"{run.directory or 'the run'} has no geometry to export. Its best design is in result.json.")
    geometry, available = case.geometry, case.geometry.formats
    formats = [format_named(name, geometry) for name in formats or ["step" if "step" in available else available[0]]]
    for name in formats:
        require(name in available, f'--format: this geometry has no "{name}". {suggest(name, available)}')
    placement, designs = _convert_options(options), designs_to_export(run, call)
    if not designs:
        raise NoResultError("the run has no feasible design. To export another, give its number: --call N")
    if call is not None and not run.is_feasible(run.history.results[call]):
        logger.warning(f"Call {call} is not a feasible design.")
    folder = folder or run.directory / "export"
    require(not folder.is_file(), f"--to: {folder} is a file, not a folder")
    folder.mkdir(parents=True, exist_ok=True)
    paths = []
    with warnings.catch_warnings(record=True) as caught:
        for stem, evaluation in designs.items():
            shape, solver = geometry.shape(evaluation.variables), unwrap(case.solver, evaluation.variables)
            for name in formats:
                with errors_at(f"{stem} as {name}"), _as_input_error():
                    paths.append(geometry.export(shape, folder / stem, name, placement, solver))
    logger.info(_index(run, designs))
    _warn_of_changed_measures(
        geometry, next(iter(designs.values())), {*run.problem.variable_names, *run.problem.derived}
    )
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        logger.warning(message)
    _warn_of_folder(folder, run.directory, set(available) - set(formats))
    return paths


@contextmanager
def _as_input_error() -> Iterator[None]:
    """Raise InputError for a shape that a format cannot hold, since no call is at stake here."""
    try:
        yield
    except SolverError as error:
        raise InputError(error.detail or error.cause) from None


def _warn_of_changed_measures(geometry: Geometry, evaluation: Evaluation, own_names: set[str]) -> None:
    """Warn if a design no longer measures what it did when it was solved. `own_names` may hide measures."""
    outputs = {name: value for name, value in evaluation.outputs.items() if name not in own_names}
    if evaluation.ok and (changes := changed_measures(geometry, replace(evaluation, outputs=outputs))):
        logger.warning(
            f"This version measures or shapes the design differently: {join_names(changes)}. Repeat the run's command "
            "to measure all its designs again, and use `designopt verify` to solve the best one again."
        )


def _index(run: StoredRun, designs: dict[str, Evaluation]) -> str:
    """Return a table of which call each file holds, with its objectives and any caption such as "knee"."""
    names = [objective.name for objective in run.problem.objectives]
    captions = {id(evaluation): caption for caption, evaluation in run.representatives().items()}
    rows = [["", "call", *map(run.units.label, names), ""]]
    for stem, e in designs.items():
        values = [format_value(e.outputs.get(name, "")) for name in names]
        rows.append([stem, str(e.number or "imported"), *values, captions.get(id(e), "")])
    return format_table(rows)


def _convert_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the checked values of the export options that were given. Plug-ins register these options."""
    converted, valid = {}, installed("export_options")
    for name, value in options.items():
        require(name in valid, f'there is no option "{name}". {suggest(name, valid)}')
        if value is not None:
            with errors_at(f"--{name}"):
                converted[name] = load("export_options", name).convert(value)
    return converted


def _warn_of_folder(folder: Path, directory: Path, other_formats: set[str]) -> None:
    """Warn if `folder` is named like a format that was not written, or has exports older than the run's last change."""
    if folder.name in other_formats:
        logger.warning(f'"{folder.name}" was taken for the folder. To get that format, give it as the format.')
    last_change = (directory / JOURNAL).stat().st_mtime
    exported = (path for path in folder.iterdir() if OWN_GEOMETRY_FILE.fullmatch(path.name))
    if older := sorted(path.name for path in exported if path.lstat().st_mtime < last_change):
        logger.warning(f"Left from before the run went on, and perhaps of other designs: {join_names(older, 10)}")
