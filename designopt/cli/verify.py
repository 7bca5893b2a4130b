"""`designopt verify`: solve a run's best designs again, and print whether its result holds."""

from argparse import Namespace
from functools import partial
from itertools import product

from designopt.cli.console import DONE, NO_RESULT
from designopt.cli.progress import Progress
from designopt.errors import join_names
from designopt.report.words import capitalise, describe_estimate, format_table, format_value, percent_change
from designopt.results.assessment import Assessment, Verdict
from designopt.results.stored_run import StoredRun
from designopt.results.verification import Verification
from designopt.workflows.verify import verify

VERDICTS = {True: "holds", False: "is not confirmed", None: "is not yet verified"}


def main(arguments: Namespace) -> int:
    """Run the command, and return its exit code.

    That says whether the solver worked, and not whether the result holds.
    """
    run = StoredRun.read(arguments.directory)
    counts = arguments.repeats, arguments.samples, arguments.workers
    verdict = verify(run, arguments.solver, arguments.set, *counts, Progress, show=partial(_print_part, run))
    overall = Assessment(run).verdict  # earlier checks count too, if they are current
    if verdict.verifications or overall.needs_monte_carlo or overall.holds is False:
        is_only_check = len(overall.verifications) == len(verdict.verifications) == 1 and not overall.needs_monte_carlo
        reason = f"{capitalise(verdict.verifications[0].reason)}." if is_only_check else overall.reason
        print(f"The result {VERDICTS[overall.holds]}. {reason}")
    has_failed = any(check.has_failed for each in verdict.verifications for check in each.checks)
    return NO_RESULT if has_failed or any(check.unsolved for check in verdict.monte_carlo) else DONE


def _print_part(run: StoredRun, part: Verdict) -> None:
    """Print the estimated failure probabilities, or a second solver's findings."""
    for check in part.monte_carlo:
        print(f"{check.caption}, made with its scatter:")
        print(format_table([["", each.name, describe_estimate(each, check.samples)] for each in check.estimates]))
        if check.unsolved:
            print(f"The solver failed on {check.unsolved} of the {check.samples} parts. They count as failing.")
    if part.needs_monte_carlo:
        print(*dict.fromkeys(f"{capitalise(c.reason)}." for c in part.monte_carlo if c.holds is part.holds), sep="\n")
    for verification in part.verifications:
        _print_verification(verification, run)


def _print_verification(verification: Verification, run: StoredRun) -> None:
    """Print both solvers' objectives and any constraints in which they differ, and then the findings."""
    problem, rows = run.problem, [["", "", "run", verification.solver, "difference"]]
    objectives, hidden = [objective.name for objective in problem.objectives], []
    for check, name in product(verification.checks, problem.output_names):
        first, second = check.first[name], check.second.get(name)
        if name in objectives or second not in (None, first):
            missing = "skipped" if check.is_skipped else "failed"
            cells = [missing, ""] if second is None else [format_value(second), percent_change(first, second)]
            rows.append([check.caption, run.units.label(name), format_value(first), *cells])
        elif second == first:
            hidden.append(name)
    unchanged = [name for name in dict.fromkeys(hidden) if all(row[1] != run.units.label(name) for row in rows)]
    note = [f"Checked, and unchanged: {join_names(unchanged)}"] if unchanged else []
    print(format_table(rows), "", *verification.findings, *note, sep="\n")
