"""designopt report"""

from argparse import Namespace

from designopt.cli.main import DONE
from designopt.report.page import write_report
from designopt.storage.run import load


def main(arguments: Namespace) -> int:
    print(write_report([load(directory) for directory in (arguments.directory, *arguments.others)]))
    return DONE
