"""`designopt export`: print the path of each file written, and log which design each one holds."""

from argparse import Namespace

from designopt.cli.console import DONE, format_table, logger
from designopt.plugins import installed
from designopt.report.words import format_value
from designopt.results.stored_run import StoredRun
from designopt.workflows.export import designs_to_export, export


def main(arguments: Namespace) -> int:
    """Run the command, and return its exit code."""
    run = StoredRun.read(arguments.directory)
    options = {name: getattr(arguments, name) for name in installed("export_options")}
    print(*export(run, arguments.to, arguments.format or (), arguments.call, options), sep="\n")
    names = [objective.name for objective in run.problem.objectives]
    captions = {id(evaluation): caption for caption, evaluation in run.representatives().items()}
    rows = [["", "call", *names, ""]]
    for stem, e in designs_to_export(run, arguments.call).items():
        values = [format_value(e.outputs.get(name, "")) for name in names]
        rows.append([stem, str(e.number or "imported"), *values, captions.get(id(e), "")])
    logger.info(format_table(rows))
    return DONE
