"""designopt evaluate"""

import json
import shutil
import tempfile
from argparse import Namespace
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from textwrap import indent

from designopt.casefile.design_file import read_design, read_shape
from designopt.casefile.reader import open_case
from designopt.cli.console import DONE, NO_RESULT, say
from designopt.cli.summary import describe_failure
from designopt.drawing import Figure, png_bytes
from designopt.evaluation.workers.worker import Worker
from designopt.problem.records import Evaluation, Trial, apply_formulas
from designopt.report.words import limits_in_words
from designopt.running import usual_directory
from designopt.study.case import Case

MOST_FILES_SHOWN = 20
MOST_BYTES_SHOWN = 1200


def main(arguments: Namespace) -> int:
    case = open_case(arguments.case, arguments.set, arguments.solver, say)
    design = read_design(arguments.design, case.problem) if arguments.design else case.problem.baseline()
    shape = read_shape(case.geometry, arguments.shape) if arguments.shape else None
    directory = arguments.keep or Path(tempfile.mkdtemp(prefix="designopt-"))
    directory.mkdir(parents=True, exist_ok=True)
    if case.geometry and shape is None:
        usual = usual_directory(arguments.case)
        path = directory / "shape.png" if arguments.keep else usual.with_name(f"{usual.name}-shape.png")
        if figure := case.geometry.picture_shapes(
            {"design" if arguments.design else "baseline": case.geometry.shape(design)}
        ):
            _draw(figure, path)
    evaluator = replace(case, shape=shape).evaluator(directory)
    with closing(Worker(evaluator, case.handling.timeout, threads=1)) as worker:
        evaluation = apply_formulas(worker.solve(Trial(1, design), lambda: False), case.problem)
    if command := evaluator.solver.describe():
        _show_files(command, directory / evaluation.folder)
    if not evaluation.ok:
        say(f"The solver failed. {describe_failure(evaluation, directory)}")
        return NO_RESULT
    _show_broken_constraints(case, evaluation)
    print(json.dumps(evaluation.outputs))
    if not arguments.keep:
        shutil.rmtree(directory, ignore_errors=True)
    return DONE


def _draw(figure: Figure, path: Path) -> None:
    with suppress(OSError):  # in a folder that is not ours to write in, the numbers are still wanted
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(png_bytes(figure))
        say(f"The shape is drawn in {path}.")


def _show_files(command: str, folder: Path) -> None:
    say(f"Ran: {command}\nIts folder, oldest file first:")
    files = [path for path in folder.iterdir() if path.is_file() and not path.name.startswith(".")]
    for path in sorted(files, key=lambda path: path.stat().st_mtime_ns)[-MOST_FILES_SHOWN:]:
        say(f"  {path.name} ({path.stat().st_size} bytes)")
        with path.open("rb") as file:
            start = file.read(MOST_BYTES_SHOWN)
        if start.strip() and b"\0" not in start:
            more = "\n..." if len(start) == MOST_BYTES_SHOWN else ""
            say(indent(start.decode(errors="replace").rstrip() + more, "    | "))


def _show_broken_constraints(case: Case, evaluation: Evaluation) -> None:
    for constraint in case.problem.constraints:
        outputs = evaluation.outputs
        if constraint.name in outputs and any(limit.violation(outputs) > 0 for limit in constraint.inequalities):
            say(
                f"Not feasible: {constraint.name} is {outputs[constraint.name]:.6g}, "
                f"and must be {limits_in_words(constraint)}."
            )
