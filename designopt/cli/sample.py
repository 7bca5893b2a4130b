"""`designopt sample`: solve designs that are spread over the space, or listed in a table, and print a summary."""

from argparse import Namespace

from designopt.casefile.design_table import read_design_table
from designopt.cli.console import DONE, NO_RESULT
from designopt.cli.run import read_arguments, run_and_summarise
from designopt.errors import require
from designopt.report.words import format_table
from designopt.workflows.sample import describe_listed, draw_sample, listed_sample

MAX_ROWS = 100


def main(arguments: Namespace) -> int:
    """Run the command, and return its exit code."""
    case, directory, history = read_arguments(arguments)
    rows = {}
    if path := arguments.designs:
        rows = {f"{path}, line {entry.line}": design for entry, design in read_design_table(path, case.problem)}
        require(rows, f"{path} holds no designs")
        case, plan = listed_sample(case, history, rows, arguments.budget)
    else:
        case, plan = draw_sample(case, history, arguments.plan or "lhs", arguments.budget)
    run = run_and_summarise(case, directory, plan)
    if run and rows:
        table = describe_listed(case, run, {place.rpartition(", ")[2]: design for place, design in rows.items()})
        more = f"\nevaluations.csv has the status of all {len(table)}." if len(table) > MAX_ROWS else ""
        print(f"\nThe designs in {path}:\n{format_table(table[:MAX_ROWS])}{more}")
    return DONE if run else NO_RESULT
