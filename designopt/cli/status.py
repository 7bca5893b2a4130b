"""`designopt status`: print whether a run is going on, and what it has found so far."""

from argparse import Namespace

from designopt.cli.console import DONE
from designopt.cli.summary import describe_failure, print_summary
from designopt.results.stored_run import StoredRun
from designopt.search.settings import MAX_CALLS
from designopt.system.processes import is_local


def main(arguments: Namespace) -> int:
    """Run the command, and return its exit code."""
    run = StoredRun.read(arguments.directory)
    start = run.history.starts[-1]
    if run.stop_reason:
        state = f"Stopped: {run.stop_reason}."
    elif not is_local(start["driver"]):
        state = f"Started on {start['driver']['host']}, and not stopped since."
    elif run.history.is_running:
        state = f"Running as process {start['driver']['pid']}, with {len(run.history.unfinished)} calls under way."
    else:
        state = "Killed; the same run command resumes it."
    budget = start["search"]["budget"]
    print_summary(run, f"{state} {f'Budget {budget}' if budget < MAX_CALLS else 'No budget'}, seed {start['seed']}.")
    if run.failures:
        print(f"\nThe latest failure. {describe_failure(run.failures[-1], arguments.directory)}")
    return DONE
