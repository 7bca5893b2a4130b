"""designopt report"""

from argparse import Namespace

from designopt.cli.console import DONE
from designopt.report.page import write_report
from designopt.study.stored_run import StoredRun, read_history


def main(arguments: Namespace) -> int:
    print(
        write_report(
            [StoredRun(read_history(directory), directory) for directory in (arguments.directory, *arguments.others)]
        )
    )
    return DONE
