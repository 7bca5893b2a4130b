"""`designopt export`: write a run's best designs, and print the path of each file."""

from argparse import Namespace

from designopt.cli.console import DONE
from designopt.plugins import installed
from designopt.results.stored_run import StoredRun
from designopt.workflows.export import export


def main(arguments: Namespace) -> int:
    """Run the command, and return its exit code."""
    run = StoredRun.read(arguments.directory)
    options = {name: getattr(arguments, name) for name in installed("export_options")}
    print(*export(run, arguments.to, arguments.format or (), arguments.call, options), sep="\n")
    return DONE
