"""`designopt sample`: solve designs that are spread over the space, or listed in a table, and print a summary."""

from argparse import Namespace

from designopt.casefile.design_table import read_design_table
from designopt.cli.console import DONE, NO_RESULT
from designopt.cli.run import read_arguments, run_and_summarise
from designopt.errors import require
from designopt.workflows.sample import draw_sample, listed_sample


def main(arguments: Namespace) -> int:
    """Run the command, and return its exit code."""
    case, directory, history = read_arguments(arguments)
    if path := arguments.designs:
        rows = {f"{path}, line {entry.line}": design for entry, design in read_design_table(path, case.problem)}
        require(rows, f"{path} holds no designs")
        case, plan = listed_sample(case, history, rows, arguments.budget)
    else:
        case, plan = draw_sample(case, history, arguments.plan or "lhs", arguments.budget)
    return DONE if run_and_summarise(case, directory, plan) else NO_RESULT
