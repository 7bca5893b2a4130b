"""designopt status"""

import socket
from argparse import Namespace

from designopt.cli.console import DONE
from designopt.cli.summary import describe_failure, print_summary
from designopt.study.stored_run import StoredRun, read_history


def main(arguments: Namespace) -> int:
    history = read_history(arguments.directory)
    start, run = history.starts[-1], StoredRun(history, arguments.directory)
    driver = start["driver"]
    if history.stop_reason:
        state = f"Stopped: {history.stop_reason}."
    elif driver["host"] != socket.gethostname():
        state = f"Started on {driver['host']}, and not stopped since."
    elif history.is_running:
        state = f"Running as process {driver['pid']}, with {len(history.unfinished)} calls under way."
    else:
        state = "Killed; the same run command resumes it."
    print_summary(run, f"{state} Budget {start['search']['budget']}, seed {start['seed']}.")
    if run.failures:
        print(f"\nThe latest failure. {describe_failure(run.failures[-1], arguments.directory)}")
    return DONE
