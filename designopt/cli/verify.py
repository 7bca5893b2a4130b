"""designopt verify"""

from argparse import Namespace
from dataclasses import replace
from itertools import product

from designopt.casefile.solver_tables import solver_of
from designopt.casefile.stored import changed, prepared, stored_case
from designopt.cli.console import DONE, NO_RESULT, aligned, say
from designopt.cli.progress import Progress
from designopt.errors import InputError, require
from designopt.evaluation.points import plain_solver
from designopt.plugins import Solver
from designopt.report.page import write_report
from designopt.report.words import change, failing_in_words, shown
from designopt.search.settings import SearchSettings
from designopt.study.case import Case
from designopt.study.saving import later_if_held
from designopt.study.scatter_check import USUAL_PARTS, check_scatter
from designopt.study.stored_run import StoredRun, read_history
from designopt.study.verification import verify

OWN_SOLVER = (
    "that is the run's own solver. Name another with --solver, change a key with --set, "
    "or have a noisy one repeat its calls with --repeats."
)


def main(arguments: Namespace) -> int:
    history = read_history(arguments.directory)
    run, stored = StoredRun(history, arguments.directory), stored_case(history)
    if stored is None:
        raise InputError(f"{arguments.directory} was made from Python, and names no solver that could be changed")
    if not run.best:
        say("The run has no feasible design to verify.")
        return NO_RESULT
    repeats, settings, samples = arguments.repeats, arguments.set, arguments.samples
    require(repeats is None or 1 <= repeats <= 1000, "--repeats must be from 1 to 1000")
    if samples is None:
        samples = USUAL_PARTS * bool(run.problem.constraints and any(v.scatter for v in run.problem.variables))
    search = SearchSettings(
        workers=history.starts[-1]["search"]["workers"] if arguments.workers is None else arguments.workers
    )
    problem = replace(run.problem, repeats=repeats or 1)
    case = prepared(*changed(stored, problem, arguments.solver, settings, say), search)
    seconds = [(case, _label(case, settings, repeats))]
    if case.model == solver_of(stored.tables, stored.name)[2] and repeats is None:
        opinions = _second_opinions(plain_solver(stored.solver))
        require(opinions or samples, OWN_SOLVER)
        seconds = [
            (prepared(*changed(stored, problem, None, keys, say), search), _label(case, keys, None))
            for keys in opinions
        ]
    is_solved = _sample_parts(run, case, _label(case, settings, repeats), samples) if samples else True
    for second in seconds:
        is_solved &= _solve_again(run, *second)
    with later_if_held(run.directory, say):
        say(f"That has joined {write_report([run])}")
    return DONE if is_solved else NO_RESULT


def _second_opinions(solver: Solver) -> list[list[str]]:
    def text(value: object) -> str:
        return f"{value:g}" if isinstance(value, float) else str(value)

    return [[f"solver.{key}={text(value)}" for key, value in keys.items()] for keys in solver.verification_settings()]


def _label(case: Case, settings: list[str], repeats: int | None) -> str:
    label = " ".join([case.model["solver"]["kind"], *(setting.partition(".")[2] for setting in settings)])
    return label + (f", {repeats} times" if repeats else "")


def _sample_parts(run: StoredRun, case: Case, label: str, samples: int) -> bool:
    say(f"Solving {samples} parts of each of: {', '.join(run.judge.representatives())}. --samples changes that.")
    checks = check_scatter(run, case, label, samples, say, Progress)
    for check in checks:
        print(f"{check.caption}, made with its scatter:")
        print(aligned([["", share.name, failing_in_words(share, check.parts)] for share in check.shares]))
        if check.unsolved:
            print(f"The solver failed on {check.unsolved} of the {check.parts} parts. They count as failing.")
    if run.reliability:
        print(f"The reliability {'holds' if all(check.holds for check in checks) else 'is not confirmed'}.")
    return not any(check.unsolved for check in checks)


def _solve_again(run: StoredRun, case: Case, label: str) -> bool:
    say(f"Solving {', '.join(run.representatives())} with {label}.")
    verification = verify(run, case, label, say)
    rows = [["", "", "run", label, "difference"]]
    objectives = [objective.name for objective in run.problem.objectives]
    for check, name in product(verification.checks, run.problem.output_names):
        first, second = check.first[name], check.second.get(name)
        if name in objectives or second not in (None, first):
            found = ["failed", ""] if second is None else [shown(second), change(first, second)]
            rows.append([check.caption, name, shown(first), *found])
    print(aligned(rows), "", *verification.findings, sep="\n")
    verdict, reason = "holds" if verification.holds else "is not confirmed", verification.reason
    print(f"The result {verdict}. {reason[0].upper()}{reason[1:]}.")
    return not any(check.failure for check in verification.checks)
