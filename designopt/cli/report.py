"""`designopt report`: write report.html, and print its path."""

from argparse import Namespace

from designopt.cli.console import DONE
from designopt.report.page import write_report
from designopt.results.stored_run import StoredRun
from designopt.workflows.optimize import rewrite_stale_files


def main(arguments: Namespace) -> int:
    """Run the command, and return its exit code."""
    runs = [StoredRun.read(directory) for directory in (arguments.directory, *arguments.others)]
    rewrite_stale_files(runs[0])
    print(write_report(runs))
    return DONE
