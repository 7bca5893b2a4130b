"""result.json and evaluations.csv: views of the journal, rewritten whole at the end of each start."""

import csv
import io
import json

from designopt.study.saving import replace_file
from designopt.study.stored_run import StoredRun


def write_summary(run: StoredRun) -> None:
    if run.directory is None:
        return
    best, distinct = (
        [{"call": e.number, "variables": e.variables, "outputs": e.outputs} for e in designs]
        for designs in (run.best, run.distinct)
    )
    result = {"evaluations": len(run.evaluations), "failed": len(run.failures), "best": best} | (
        {"distinct": distinct} if distinct else {}
    )
    replace_file(run.directory / "result.json", json.dumps(result, indent=1) + "\n")
    replace_file(run.directory / "evaluations.csv", _table(run))


def _table(run: StoredRun) -> str:
    variables, outputs = run.problem.variable_names, run.output_names
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["call", *map(as_text, variables + outputs), "status", "seconds", "cause"])
    for e in run.evaluations:
        numbers = [e.variables[name] for name in variables] + [e.outputs.get(name, "") for name in outputs]
        cells = [e.number, *numbers, run.status(e), round(e.seconds, 3), e.cause]
        writer.writerow(as_text(cell) if isinstance(cell, str) else cell for cell in cells)
    content = text.getvalue()
    return content if content.isascii() else "\ufeff" + content  # Excel needs the mark to read UTF-8


def as_text(cell: str) -> str:
    """Keeps a spreadsheet from taking a name for a formula."""
    return "'" + cell if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
