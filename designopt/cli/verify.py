"""`designopt verify`: solve a run's best designs again, and print whether its result holds."""

from argparse import Namespace
from functools import partial
from itertools import product

from designopt.cli.console import DONE, NO_RESULT, format_table
from designopt.cli.progress import Progress
from designopt.problem import Problem
from designopt.report.words import describe_estimate, format_value, percent_change
from designopt.results.stored_run import StoredRun
from designopt.results.verification import Verification
from designopt.workflows.verify import Verdict, verify


def main(arguments: Namespace) -> int:
    """Run the command, and return its exit code.

    That says whether the solver worked, and not whether the result holds.
    """
    run = StoredRun.read(arguments.directory)
    counts = arguments.repeats, arguments.samples, arguments.workers
    verdict = verify(run, arguments.solver, arguments.set, *counts, Progress, show=partial(_print_verdict, run))
    has_failed = any(check.failure for each in verdict.verifications for check in each.checks)
    return NO_RESULT if has_failed or any(check.unsolved for check in verdict.monte_carlo) else DONE


def _print_verdict(run: StoredRun, verdict: Verdict) -> None:
    """Print the estimated failure probabilities, and then each second solver's findings."""
    for check in verdict.monte_carlo:
        print(f"{check.caption}, made with its scatter:")
        print(format_table([["", each.name, describe_estimate(each, check.samples)] for each in check.estimates]))
        if check.unsolved:
            print(f"The solver failed on {check.unsolved} of the {check.samples} parts. They count as failing.")
    if verdict.monte_carlo and run.reliability:
        print(f"The reliability {'holds' if all(c.holds for c in verdict.monte_carlo) else 'is not confirmed'}.")
    for verification in verdict.verifications:
        _print_verification(verification, run.problem)


def _print_verification(verification: Verification, problem: Problem) -> None:
    """Print both solvers' objectives and any constraints in which they differ, then the findings and the verdict."""
    rows = [["", "", "run", verification.solver, "difference"]]
    objectives = [objective.name for objective in problem.objectives]
    for check, name in product(verification.checks, problem.output_names):
        first, second = check.first[name], check.second.get(name)
        if name in objectives or second not in (None, first):
            cells = ["failed", ""] if second is None else [format_value(second), percent_change(first, second)]
            rows.append([check.caption, name, format_value(first), *cells])
    print(format_table(rows), "", *verification.findings, sep="\n")
    reason = verification.reason[0].upper() + verification.reason[1:]
    print(f"The result {'holds' if verification.holds else 'is not confirmed'}. {reason}.")
