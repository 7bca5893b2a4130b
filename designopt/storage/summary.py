"""result.json and evaluations.csv: views of the journal, rewritten whole at the end of each start."""

import csv
import io
import json
from pathlib import Path

from designopt.records import Evaluation
from designopt.storage.run import Run


def write_summary(run: Run) -> None:
    if run.directory is None:
        return
    best = [{"call": e.number, "variables": e.variables, "outputs": e.outputs} for e in run.best]
    result = {"evaluations": len(run.evaluations), "failed": len(run.failures), "best": best}
    replace_file(run.directory / "result.json", json.dumps(result, indent=1) + "\n")
    replace_file(run.directory / "evaluations.csv", _table(run))


def replace_file(path: Path, text: str) -> None:
    """A reader, or a crash, finds the old file or the new one, never half of it."""
    draft = path.with_name(f".{path.name}.new")
    draft.write_text(text, encoding="utf-8", newline="", errors="replace")
    draft.replace(path)


def output_columns(run: Run) -> list[str]:
    names = dict.fromkeys(run.problem.output_names)
    for evaluation in run.evaluations:
        names.update(dict.fromkeys(evaluation.outputs))
    taken = {"call", "status", "cause", "seconds", *run.problem.variable_names}
    return [name for name in names if name not in taken]


def status_of(run: Run, evaluation: Evaluation) -> str:
    return "failed" if not evaluation.ok else "ok" if run.is_feasible(evaluation) else "infeasible"


def _table(run: Run) -> str:
    variables, outputs = run.problem.variable_names, output_columns(run)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["call", *map(as_text, variables + outputs), "status", "seconds", "cause"])
    for e in run.evaluations:
        numbers = [e.variables[name] for name in variables] + [e.outputs.get(name, "") for name in outputs]
        writer.writerow([e.number, *numbers, status_of(run, e), round(e.seconds, 3), as_text(e.cause)])
    content = text.getvalue()
    return content if content.isascii() else "\ufeff" + content  # Excel needs the mark to read UTF-8


def as_text(cell: str) -> str:
    """Keeps a spreadsheet from taking a name for a formula."""
    return "'" + cell if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
