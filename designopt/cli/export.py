"""designopt export"""

import warnings
from argparse import Namespace
from math import isfinite
from pathlib import Path

from designopt.casefile.stored import stored_case
from designopt.cli.console import DONE, NO_RESULT, aligned, say
from designopt.errors import InputError, errors_at, join_names, require, suggest
from designopt.evaluation.folders import JOURNAL
from designopt.evaluation.points import plain_solver
from designopt.evaluation.shapes import format_named
from designopt.problem.records import Evaluation
from designopt.report.files import OUR_GEOMETRY, designs_by_stem
from designopt.report.words import shown
from designopt.study.stored_run import StoredRun, read_history


def main(arguments: Namespace) -> int:
    history = read_history(arguments.directory)
    run, case = StoredRun(history, arguments.directory), stored_case(history)
    if case is None or case.geometry is None or not case.geometry.formats:
        raise InputError(f"{arguments.directory} has no geometry to export. Its best design is in result.json.")
    known = case.geometry.formats
    formats = [
        format_named(name, case.geometry) for name in arguments.format or ["step" if "step" in known else known[0]]
    ]
    for name in formats:
        require(name in known, f'--format: this geometry has no "{name}". {suggest(name, known)}')
    placement = {
        key: value for key in ("chord", "span", "units", "stagger") if (value := getattr(arguments, key)) is not None
    }
    for key in ("chord", "span"):
        require(1e-6 <= placement.get(key, 1) <= 1e6, f"--{key} must be a positive length")
    require(isfinite(placement.get("stagger", 0)), "--stagger must be a number")

    designs = {stem: e for stem, e in designs_by_stem(run).items() if stem != "baseline"}
    if (number := arguments.call) is not None:
        require(number in history.results, f"--call: the run has calls 1 to {len(history.results)}, not {number}")
        designs = {f"call-{number}": history.results[number]}
        if not run.is_feasible(history.results[number]):
            say(f"Call {number} is not a feasible design.")
    if not designs:
        say("The run has no feasible design. To export another, give its number: --call N")
        return NO_RESULT
    folder = arguments.to or arguments.directory / "export"
    require(not folder.is_file(), f"--to: {folder} is a file, not a folder")
    folder.mkdir(parents=True, exist_ok=True)
    with warnings.catch_warnings(record=True) as cautions:
        for stem, evaluation in designs.items():
            shape, solver = case.geometry.shape(evaluation.variables), plain_solver(case.solver, evaluation.variables)
            for name in formats:
                with errors_at(f"{stem} as {name}"):
                    print(case.geometry.export(shape, folder / stem, name, placement, solver))
    say(aligned(_index(run, designs)))
    for caution in dict.fromkeys(str(caution.message) for caution in cautions):
        say(f"Warning: {caution}")
    if older := _older_exports(folder, arguments.directory):
        say(f"Left from before the run went on, and perhaps of other designs: {join_names(older, 10)}")
    return DONE


def _index(run: StoredRun, designs: dict[str, Evaluation]) -> list[list[str]]:
    names = [objective.name for objective in run.problem.objectives]
    captions = {id(evaluation): caption for caption, evaluation in run.representatives().items()}
    return [["", "call", *names, ""]] + [
        [stem, str(e.number or "imported"), *(shown(e.outputs.get(n, "")) for n in names), captions.get(id(e), "")]
        for stem, e in designs.items()
    ]


def _older_exports(folder: Path, directory: Path) -> list[str]:
    last_change = (directory / JOURNAL).stat().st_mtime
    ours = (path for path in folder.iterdir() if OUR_GEOMETRY.fullmatch(path.name))
    return sorted(path.name for path in ours if path.lstat().st_mtime < last_change)
