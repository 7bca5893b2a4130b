"""result.json and evaluations.csv.

They are views of the journal, and are rewritten by each command that changes them.
"""

import csv
import io
import json
from collections.abc import Iterable

from designopt.problem import Evaluation
from designopt.results.assessment import Assessment
from designopt.results.fit import estimate_fit
from designopt.results.stored_run import StoredRun
from designopt.storage.saving import replace_file
from designopt.system.layout import EVALUATIONS, RESULT


def update_summary(run: StoredRun) -> None:
    """Write both files after something that may change a verdict, unless a driver is at work on the run."""
    if run.directory and not (current := StoredRun.read(run.directory)).history.is_running:
        write_summary(current)


def write_summary(run: StoredRun, is_assessed: bool = True) -> None:
    """Write both files, if the run has a directory. The calls of a sweep or a verification are not assessed."""
    if run.directory is None:
        return
    result: dict[str, object] = {
        "evaluations": len(run.evaluations),
        "failed": len(run.failures),
        "best": _entries(run.best),
    }
    if run.distinct:
        result["distinct"] = _entries(run.distinct)
    if is_assessed:
        assessment = Assessment(run)
        result["converged"] = assessment.convergence.is_converged
        result |= {"verified": assessment.verdict.holds, "warnings": assessment.warnings}
        if fit := estimate_fit(run):
            result["fit"] = fit.by_variable()
    replace_file(run.directory / RESULT, json.dumps(result, indent=1) + "\n")
    variables, outputs = run.problem.variable_names, run.output_names
    rows: list[list[object]] = [["call", *variables, *outputs, "status", "seconds", "cause"]]
    for e in run.evaluations:
        values = [e.variables[name] for name in variables] + [e.outputs.get(name, "") for name in outputs]
        rows.append([e.number, *values, run.status(e), round(e.seconds, 3), e.cause])
    table = csv_text(rows)
    replace_file(run.directory / EVALUATIONS, table if table.isascii() else "\ufeff" + table)  # Excel needs the BOM


def _entries(designs: list[Evaluation]) -> list[object]:
    return [{"call": e.number, "variables": e.variables, "outputs": e.outputs} for e in designs]


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Return the rows as CSV. Text that a spreadsheet would take for a formula gets a leading apostrophe."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_escape, row) for row in rows)
    return text.getvalue()


def _escape(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell
