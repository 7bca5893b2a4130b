"""`designopt evaluate`: solve one design, show what the solver was given, and print the outputs as JSON."""

import json
import shutil
from argparse import Namespace
from contextlib import suppress
from pathlib import Path
from textwrap import indent

from designopt.casefile.design_file import read_design, read_shape
from designopt.casefile.reader import open_case
from designopt.cli.console import DONE, NO_RESULT, logger
from designopt.cli.gradient_check import check_gradients
from designopt.cli.summary import describe_failure
from designopt.drawing import Figure, png_bytes
from designopt.driver.case import Case
from designopt.errors import SolverError, join_names, require
from designopt.evaluation.folders import RECEIPT, SOURCES
from designopt.evaluation.points import solvers_by_point
from designopt.plugins import Geometry, measure_function
from designopt.problem import Design, Evaluation, Problem
from designopt.problem.feasibility import describe_feasibility, faults_before_call
from designopt.problem.records import all_outputs
from designopt.problem.serialisation import read_result_fields
from designopt.report.words import capitalise, counted
from designopt.results.curve_files import write_curves
from designopt.results.dropped_outputs import warnings_for
from designopt.results.operating_points import point_warnings
from designopt.system.layout import CURVES
from designopt.workflows.evaluate import evaluate, scratch_directory
from designopt.workflows.optimize import default_directory

MAX_FILES_SHOWN = 20
MAX_BYTES_SHOWN = 1200  # of each file


def main(arguments: Namespace) -> int:
    """Run the command, and return its exit code. The files of a failed call are kept."""
    case = open_case(arguments.case, arguments.set, arguments.solver)
    if arguments.check_gradients:
        require(case.call_settings.gradients, "--check-gradients needs gradients = true in [solver]")
        require(not arguments.shape, "--check-gradients needs a design's variables, and so cannot go with --shape")
    design = read_design(arguments.design, case.problem) if arguments.design else case.problem.baseline()
    shape = read_shape(case.geometry, arguments.shape) if arguments.shape else None
    if shape is None:
        _show_design(case, design, arguments)
    directory = arguments.keep or scratch_directory(case)
    evaluation = evaluate(case, design, directory, shape)
    assert case.solver is not None
    for point, solver in solvers_by_point(case.solver).items():
        verb = "the steps are" if case.defining_keys["solver"]["kind"] == "steps" else "ran"  # not all steps may run
        heading = f"At the point {point}, {verb}" if point else capitalise(verb)
        _show_call(heading, solver.describe(), directory / evaluation.folder / point)
    if evaluation.has_failed:
        subject = "The design has no valid shape" if evaluation.cause == "invalid shape" else "The solver failed"
        logger.info(f"{subject}. {describe_failure(evaluation, directory)}")
        return NO_RESULT
    _show_result(case, evaluation, directory / evaluation.folder, arguments.keep)
    if arguments.check_gradients:
        require(evaluation.ok, "--check-gradients needs a design for which no step is skipped")
        code = check_gradients(case, evaluation, directory)
    else:
        code = DONE
        print(json.dumps(evaluation.outputs))
    if not arguments.keep:
        shutil.rmtree(directory, ignore_errors=True)
    return code


def _show_design(case: Case, design: Design, arguments: Namespace) -> None:
    """Show all that needs no solver: whether the design breaks a limit, and its shape."""
    if faults := faults_before_call(case.problem, measure_function(case.geometry), design):
        logger.info(f"Not feasible, whatever the solver gives: {'; '.join(faults)}. It is tried all the same.")
    if case.geometry:
        _draw_design(case.geometry, design, arguments)


def _show_result(case: Case, evaluation: Evaluation, folder: Path, keep: Path | None) -> None:
    """Show where the outputs were read, what they cost, and whether the design is feasible."""
    assert case.solver is not None
    points = list(solvers_by_point(case.solver))
    for point in points:
        _show_sources(point, folder / point)
    _show_curves(evaluation, keep)
    _show_gradients(case.solver_outputs, evaluation)
    for step, seconds in evaluation.step_seconds.items():
        logger.info(f"Step {step} took {seconds:.1f} s.")
    logger.info(describe_feasibility(case.problem, evaluation))
    if evaluation.ok:
        _warn(case.problem, points, evaluation, folder)


def _draw_design(geometry: Geometry, design: Design, arguments: Namespace) -> None:
    """Save the geometry's picture of the design, with the kept files or else beside the run directory."""
    caption, default = "design" if arguments.design else "baseline", default_directory(arguments.case)
    path = arguments.keep / "shape.png" if arguments.keep else default.with_name(f"{default.name}-shape.png")
    _save_picture(geometry.picture_shapes({caption: geometry.shape(design)}), path)


def _warn(problem: Problem, points: list[str], evaluation: Evaluation, folder: Path) -> None:
    """Warn of points beyond a limit on the mean, of dropped outputs, and of formulas without a value."""
    raw = evaluation
    with suppress(OSError, ValueError):  # the receipt still has the outputs that formulas hide
        raw = read_result_fields(json.loads((folder / RECEIPT).read_bytes()))
    for warning in point_warnings(problem, points, {"evaluated": evaluation}) + warnings_for(problem, [raw]):
        logger.warning(warning)
    errors: dict[str, SolverError] = {}
    values = problem.formulas.values(all_outputs(evaluation) | evaluation.variables, errors)
    for name in (name for name in [*values, *errors] if name not in all_outputs(evaluation)):
        logger.warning(f"The formula {name} has no value here. {errors[name].detail if name in errors else ''}".strip())


def _show_curves(evaluation: Evaluation, folder: Path | None) -> None:
    """Show each curve's length and ranges, and write it into the folder, if any. Only the numbers are printed."""
    for name, curve in evaluation.curves.items():
        x, y = (f"from {values.min():.6g} to {values.max():.6g}" for values in (curve.x, curve.y))
        logger.info(f"The curve {name} has {counted(len(curve.y), 'point')}, with x {x} and y {y}.")
    if folder and evaluation.curves:
        paths = write_curves(folder / CURVES, evaluation.curves, "evaluated")
        logger.info(f"Wrote {join_names([str(path) for path in paths], 6)}")


def _show_gradients(outputs: list[str], evaluation: Evaluation) -> None:
    """Show by how many variables each of these outputs has a slope, and what the adjoints took."""
    for name in (name for name in outputs if name in evaluation.gradients):
        count = len(evaluation.gradients[name])
        logger.info(
            f"The gradient of {name} has slopes by {count} of {counted(len(evaluation.variables), 'variable')}."
        )
    if times := evaluation.adjoint_seconds:
        logger.info(
            f"{counted(len(times), 'adjoint')} took {sum(times):.0f} s of the call's {evaluation.seconds:.0f} s."
        )


def _show_sources(point: str, folder: Path) -> None:
    """Show the line from which each entry of `outputs` was read."""
    with suppress(OSError):
        for source in (folder / SOURCES).read_text("utf-8").splitlines():
            logger.info(f"{f'At the point {point}, read' if point else 'Read'} {source}")


def _save_picture(figure: Figure | None, path: Path) -> None:
    """Save the figure, if there is one. If the folder cannot be written, the numbers are still wanted."""
    if figure:
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(png_bytes(figure))
            logger.info(f"The shape is drawn in {path}.")


def _show_call(heading: str, command: str, folder: Path) -> None:
    """Show the command that ran at an operating point, if any did, and the start of each text file in its folder."""
    if not command or not folder.is_dir() or not any(folder.iterdir()):
        return
    logger.info(f"{heading}: {command}\nIts folder, oldest file first:")
    files = [path for path in folder.iterdir() if path.is_file() and not path.name.startswith(".")]
    for path in sorted(files, key=lambda path: path.stat().st_mtime_ns)[-MAX_FILES_SHOWN:]:
        logger.info(f"  {path.name} ({path.stat().st_size} bytes)")
        with path.open("rb") as file:
            start = file.read(MAX_BYTES_SHOWN)
        if start.strip() and b"\0" not in start:
            more = "\n..." if len(start) == MAX_BYTES_SHOWN else ""
            logger.info(indent(start.decode(errors="replace").rstrip() + more, "    | "))
