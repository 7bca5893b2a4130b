"""A run in a few lines of text, as `run`, `sample` and `status` print it."""

from collections import Counter
from pathlib import Path
from textwrap import indent

from designopt.problem.records import Evaluation
from designopt.report.answer import ALL_STALE, verdicts
from designopt.report.brief import comparison_table
from designopt.report.facts import describe_skipped
from designopt.report.parameters import parameter_table
from designopt.report.words import counted, format_table
from designopt.results.assessment import Assessment
from designopt.results.fit import estimate_fit
from designopt.results.gradients import describe_adjoints
from designopt.results.stored_run import StoredRun


def print_summary(run: StoredRun, heading: str) -> None:
    """Print the numbers of calls and failures, the chief designs, any warnings, and the directory's files."""
    imported = f", {counted(len(run.imported), 'result')} imported" if run.imported else ""
    print(f"{heading} {counted(len(run.evaluations), 'solver call')}, {len(run.failures)} failed{imported}.")
    for cause, count in Counter(failure.cause for failure in run.failures).most_common(5):
        print(f"  {count} x {cause}")
    for sentence in filter(None, (describe_skipped(run), describe_adjoints(run))):
        print(sentence)
    if not run.best:
        margins = ", with the margins that its scatter needs" if run.reliability and run.reliability.margins else ""
        print(ALL_STALE if run.is_all_stale else f"No feasible design has been found{margins}.")
    elif len(run.problem.objectives) > 1:
        print(f"The front has {counted(len(run.best), 'design')}.")
    _print_designs(run)
    assessment = Assessment(run)
    if run.best:
        print(*(f"\n{each.title}. {each.reason}" for each in verdicts(run, assessment)), sep="")
    for warning in assessment.other_warnings:
        print(f"\nWarning: {warning}")
    if run.directory:
        paths = [path for path in run.directory.iterdir() if not path.name.startswith(".") and not path.is_symlink()]
        names = sorted(f"{path.name}/" if path.is_dir() else path.name for path in paths)
        print(f"\nFiles in {run.directory}: {', '.join(names)}")


def _print_designs(run: StoredRun) -> None:
    """Print the chief designs side by side, and the parameters of a fit."""
    if designs := run.designs_to_show():
        print(f"\n{format_table(comparison_table(run, designs))}")
    if fit := estimate_fit(run):
        print(f"\n{format_table(parameter_table(fit, run.units))}")


def describe_failure(failure: Evaluation, directory: Path) -> str:
    """Return a failed call's number, cause and detail, and its folder if that was kept."""
    folder = directory / failure.folder
    where = f"\nIts files are in {folder}" if failure.folder and folder.is_dir() else ""
    return f"Call {failure.number}: {failure.cause}\n{indent(failure.detail, '    ')}{where}"
