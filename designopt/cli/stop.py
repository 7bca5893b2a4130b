"""`designopt stop`: ask a run to end when its running calls have finished, and return at once."""

from argparse import Namespace

from designopt.cli.console import DONE
from designopt.report.words import counted
from designopt.workflows.stop import request_stop


def main(arguments: Namespace) -> int:
    """Run the command, and return its exit code."""
    if history := request_stop(arguments.directory):
        calls = counted(min(len(history.unfinished), history.starts[-1]["search"]["workers"]), "call")
        print(f"The run begins no more calls, and ends after the {calls} under way. Its own command resumes it.")
    else:
        print(f"{arguments.directory} is not running.")
    return DONE
