"""designopt sweep"""

import csv
import hashlib
import sys
from argparse import Namespace
from collections import Counter
from dataclasses import replace
from pathlib import Path

from designopt.casefile.design_file import read_shape
from designopt.casefile.reader import open_case
from designopt.casefile.stored import StoredCase, changed, prepared, stored_case
from designopt.casefile.swept import opened_for, read_over
from designopt.cli.console import DONE, NO_RESULT, say
from designopt.cli.progress import Progress
from designopt.drawing import png_bytes
from designopt.errors import InputError, require
from designopt.evaluation.folders import JOURNAL
from designopt.problem import Evaluation, Problem
from designopt.report.page import write_report
from designopt.report.sweeps import curves_figure
from designopt.running import usual_directory
from designopt.search.settings import SearchSettings
from designopt.study.digests import solver_digests
from designopt.study.stored_run import StoredRun, read_history
from designopt.study.summary import as_text
from designopt.study.sweep import SKIPPED, Sweep, solve_curves, store_sweep, sweep_folder


def main(arguments: Namespace) -> int:
    given, words = read_over(arguments.over)
    run = _run_in(Path(arguments.case))
    require(not (run and arguments.out), "a run keeps its sweeps in its own directory: leave out --out")
    directory = Path(arguments.case) if run else arguments.out or usual_directory(arguments.case)
    stored, problem, workers = _stored_run(run, arguments) if run else _case_file(arguments)
    designs = (run.shown() if run and not arguments.shape else {}) or {"baseline": Evaluation(0, problem.baseline())}
    stored, problem, name, values = opened_for(stored, problem, given, words)
    case = prepared(
        stored, problem, SearchSettings(workers=workers if arguments.workers is None else arguments.workers)
    )
    meaning, changes = [stored.tables.get("geometry")], [*filter(None, [arguments.solver]), *arguments.set]
    if path := arguments.shape:
        case = replace(case, shape=read_shape(case.geometry, path))
        moves_shape = case.geometry and name in [variable.name for variable in case.geometry.variables()]
        require(not moves_shape, f"--over {given}: that variable cannot change a shape from a file")
        meaning.append(hashlib.sha256(path.read_bytes()).hexdigest())
        designs = {path.stem: designs["baseline"]}
    is_same = run and not (changes or path) and solver_digests(case) == run.history.starts[-1].get("files")
    folder = sweep_folder(directory, case, name, meaning)
    curves = solve_curves(case, folder, designs, name, values, run.solved if run and is_same else [], say, Progress)
    sweep = store_sweep(folder, case, given, " ".join(changes), curves)
    _print(sweep)
    if figure := curves_figure(sweep, problem):
        (folder / "sweep.png").write_bytes(png_bytes(figure))
        say(f"The curves are in {folder / 'sweep.png'}")
    if run := _run_in(directory):
        say(f"They have joined {write_report([run])}")
    return DONE if figure else NO_RESULT


def _run_in(directory: Path) -> StoredRun | None:
    return StoredRun(read_history(directory), directory) if (directory / JOURNAL).is_file() else None


def _stored_run(run: StoredRun, arguments: Namespace) -> tuple[StoredCase, Problem, int]:
    stored = stored_case(run.history)
    if stored is None:
        raise InputError(f"{run.directory} was made from Python: give designopt.sample the designs there")
    return *changed(stored, run.problem, arguments.solver, arguments.set, say), run.history.starts[-1]["search"][
        "workers"
    ]


def _case_file(arguments: Namespace) -> tuple[StoredCase, Problem, int]:
    case = open_case(arguments.case, arguments.set, arguments.solver, say)
    assert case.source is not None and case.solver is not None
    name, home, tables = (case.source[key] for key in ("name", "home", "tables"))
    return StoredCase(name, Path(home), tables, case.geometry, case.solver), case.problem, case.search.workers


def _print(sweep: Sweep) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(map(as_text, ["design", sweep.name, *sweep.outputs, "status"]))
    for curve in sweep.curves:
        for step in curve.steps:
            cells = [curve.caption, step.value, *(step.outputs.get(name, "") for name in sweep.outputs), step.status]
            writer.writerow(as_text(cell) if isinstance(cell, str) else cell for cell in cells)
    sys.stdout.flush()
    steps = [step for curve in sweep.curves for step in curve.steps]
    for cause, count in Counter(step.cause for step in steps if step.cause).most_common(5):
        say(f"{count} x {cause}")
    if skipped := sum(step.status == SKIPPED for step in steps):
        say(f"{skipped} x {SKIPPED}, as the design would break a limit that needs no solver")
