"""A run at a glance: in one line, and as a table of its chief designs for a terminal or a notebook."""

from html import escape

from designopt.problem.records import Evaluation
from designopt.report.facts import is_clearly_infeasible, variable_rows
from designopt.report.words import counted, describe_limits, format_value, percent_change
from designopt.results.fit import estimate_fit
from designopt.results.stored_run import StoredRun

MAX_VARIABLES_SHOWN = 12


def describe_briefly(run: StoredRun) -> str:
    """Return the number of calls, the best result and the run's state, as one line."""
    parts = [counted(len(run.evaluations), "call"), *([f"{len(run.failures)} failed"] if run.failures else [])]
    if not run.best:
        parts.append("no feasible design")
    elif len(run.problem.objectives) > 1:
        parts.append(f"a front of {counted(len(run.best), 'design')}")
    else:
        name, best = run.problem.objectives[0].name, run.best[0]
        design = [f"{key}={format_value(value)}" for key, value in run.problem.used_variables(best.variables).items()]
        value = run.units.amount(name, format_value(best.outputs[name]))
        parts.append(f"best {name} {value}" + f" at {', '.join(design)}" * (len(design) <= 4))
    return f"{', '.join(parts)}; {run.stop_reason or 'not finished'}"


def html_summary(run: StoredRun) -> str:
    """Return that line, and the table of the chief designs, as HTML."""
    table = comparison_table(run, designs) if (designs := run.designs_to_show()) else []
    rows = ("".join(f"<td>{escape(cell)}</td>" for cell in cells) for _, *cells in table)
    body = "".join(f"<tr><th>{escape(row[0])}</th>{cells}</tr>" for row, cells in zip(table, rows, strict=True))
    return f"<p><b>Run:</b> {escape(describe_briefly(run))}.</p><table>{body}</table>"


def comparison_table(run: StoredRun, designs: dict[str, Evaluation]) -> list[list[str]]:
    """Return a table with a column for each design, and a row for each output and, if they are few, each variable."""
    problem, evaluations = run.problem, designs.values()
    limits = {constraint.name: describe_limits(constraint) for constraint in problem.constraints}
    rows = [["", *designs, ""], ["call", *(str(e.number or "imported") for e in evaluations), ""]]
    for name in problem.output_names:
        values = [evaluation.outputs[name] for evaluation in evaluations]
        change = percent_change(*values) if list(designs) == ["baseline", "best"] else ""
        rows.append([run.units.label(name), *(f"{value:.6g}" for value in values), limits.get(name, change)])
    if len(problem.variables) <= MAX_VARIABLES_SHOWN and not estimate_fit(run):
        rows += [[row.name, *(cell.text for cell in row.cells), ""] for row in variable_rows(run)]
    if run.baseline and is_clearly_infeasible(run, run.baseline):
        rows.append(["feasible", *("yes" if run.is_feasible(e) else "no" for e in evaluations), ""])
    return rows
