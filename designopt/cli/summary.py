"""A run in a few lines of text."""

from collections import Counter
from pathlib import Path
from textwrap import indent

from designopt.cli.console import aligned
from designopt.problem.records import Evaluation
from designopt.report.polars import off_design_cautions
from designopt.report.words import change, counted, limits_in_words, shown
from designopt.study.noise import noise_cautions
from designopt.study.stored_run import StoredRun

MOST_VARIABLES_SHOWN = 12


def print_summary(run: StoredRun, heading: str) -> None:
    imported = f", {counted(len(run.imported), 'result')} imported" if run.imported else ""
    print(f"{heading} {counted(len(run.evaluations), 'solver call')}, {len(run.failures)} failed{imported}.")
    for cause, count in Counter(failure.cause for failure in run.failures).most_common(5):
        print(f"  {count} x {cause}")
    designs = run.shown()
    if not run.best:
        lacks_margin = run.reliability and run.reliability.margins
        print(
            "No feasible design has been found"
            + (", with the margins that its scatter needs." if lacks_margin else ".")
        )
    elif len(run.problem.objectives) > 1:
        print(f"The front has {counted(len(run.best), 'design')}.")
    if designs:
        print(f"\n{aligned(_comparison(run, designs))}")
    for edit in run.history.edits[-1:]:
        print(f"\nWarning: {edit.in_words}")
    if cautions := noise_cautions(run):
        print(
            f"\nWarning: {'; '.join(cautions)}. If the solver is noisy, `designopt verify --repeats 10` gives the mean."
        )
    for caution in off_design_cautions(run):
        print(f"\nWarning: {caution}.")
    if run.directory:
        names = sorted(path.name + "/" * path.is_dir() for path in run.directory.iterdir() if _is_shown(path))
        print(f"\nFiles in {run.directory}: {', '.join(names)}")


def _is_shown(path: Path) -> bool:
    return not path.name.startswith(".") and not path.is_symlink()


def _comparison(run: StoredRun, designs: dict[str, Evaluation]) -> list[list[str]]:
    limits = {constraint.name: limits_in_words(constraint) for constraint in run.problem.constraints}
    rows = [["", *designs, ""], ["call", *(str(e.number or "imported") for e in designs.values()), ""]]
    for name in run.problem.output_names:
        values = [evaluation.outputs[name] for evaluation in designs.values()]
        remark = limits.get(name, "")
        if not remark and list(designs) == ["baseline", "best"]:
            remark = change(*values)
        rows.append([name, *(f"{value:.6g}" for value in values), remark])
    if len(run.problem.variables) <= MOST_VARIABLES_SHOWN:
        rows += [
            [name, *(shown(e.variables[name]) for e in designs.values()), ""] for name in run.problem.variable_names
        ]
    if run.baseline and not run.is_feasible(run.baseline):
        rows.append(["feasible", *("yes" if run.is_feasible(e) else "no" for e in designs.values()), ""])
    return rows


def describe_failure(failure: Evaluation, directory: Path) -> str:
    folder = directory / failure.folder
    where = f"\nIts files are in {folder}" if failure.folder and folder.is_dir() else ""
    return f"Call {failure.number}: {failure.cause}\n{indent(failure.detail, '    ')}{where}"
