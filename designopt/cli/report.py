"""designopt report"""

from argparse import Namespace

from designopt.cli.console import DONE, say
from designopt.report.page import write_report
from designopt.running import catch_up
from designopt.study.stored_run import StoredRun, read_history


def main(arguments: Namespace) -> int:
    runs = [StoredRun(read_history(directory), directory) for directory in (arguments.directory, *arguments.others)]
    catch_up(runs[0], say)
    print(write_report(runs))
    return DONE
