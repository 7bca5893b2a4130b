"""designopt verify"""

from argparse import Namespace
from dataclasses import replace
from itertools import product

from designopt.casefile.document import apply_settings
from designopt.casefile.reader import prepare_solver, solver_of, switch_solver
from designopt.casefile.stored import StoredCase, stored_case
from designopt.cli.console import DONE, NO_RESULT, aligned, say
from designopt.errors import InputError, require
from designopt.evaluation.points import plain_solver
from designopt.evaluation.settings import Cluster
from designopt.plugins import Refinable
from designopt.problem import Problem
from designopt.report.words import change, shown
from designopt.search.settings import Search
from designopt.study.case import Case
from designopt.study.stored_run import StoredRun, read_history
from designopt.study.verification import verify
from designopt.text.keys import filled


def main(arguments: Namespace) -> int:
    history = read_history(arguments.directory)
    run, stored = StoredRun(history, arguments.directory), stored_case(history)
    if stored is None:
        raise InputError(f"{arguments.directory} was made from Python, and names no solver that could be changed")
    if not run.best:
        say("The run has no feasible design to verify.")
        return NO_RESULT
    workers = history.starts[-1]["search"]["workers"] if arguments.workers is None else arguments.workers
    require(arguments.repeats is None or 1 <= arguments.repeats <= 1000, "--repeats must be from 1 to 1000")
    case, label = _second_case(
        stored, run.problem, arguments.solver, arguments.set, Search(workers=workers), arguments.repeats
    )
    say(f"Solving {', '.join(run.landmarks())} with {label}.")
    verification = verify(run, case, label, say)
    rows = [["", "", "run", label, "difference"]]
    objectives = [objective.name for objective in run.problem.objectives]
    for check, name in product(verification.checks, run.problem.output_names):
        first, second = check.first[name], check.second.get(name)
        if name in objectives or second not in (None, first):
            found = ["failed", ""] if second is None else [shown(second), change(first, second)]
            rows.append([check.caption, name, shown(first), *found])
    print(aligned(rows), "", *verification.findings, sep="\n")
    print("The result holds." if verification.holds else "The result is not confirmed.")
    return NO_RESULT if any(check.failure for check in verification.checks) else DONE


def _second_case(
    stored: StoredCase, problem: Problem, kind: str | None, settings: list[str], search: Search, repeats: int | None
) -> tuple[Case, str]:
    tables, before = stored.tables, solver_of(stored.tables, stored.name)[2]
    for setting in settings:
        require(
            setting.lower().startswith(("solver.", "points.")),
            f"--set {setting}: only the solver's keys can change here",
        )
    if kind:
        switch_solver(tables, kind, say)
    apply_settings(tables, settings)
    solver, handling, model = solver_of(tables, stored.name)
    if model == before and repeats is None:
        if isinstance(plain := plain_solver(solver), Refinable) and plain.refine:
            return _second_case(stored, problem, None, [f"solver.refine={2 * plain.refine:g}"], search, None)
        raise InputError(
            "that is the run's own solver. Name another with --solver, change a key with --set, "
            "or have a noisy one repeat its calls with --repeats."
        )
    constraints = [c for c in problem.constraints if c.name in tables["constraints"]]
    problem = replace(problem, constraints=constraints, repeats=repeats or 1)
    prepare_solver(solver, problem, stored.geometry, stored.home, stored.name)
    cluster = filled(Cluster, tables["cluster"], "[cluster]") if "cluster" in tables else None
    label = " ".join([model["solver"]["kind"], *(setting.partition(".")[2] for setting in settings)])
    label += f", {repeats} times" if repeats else ""
    return Case(problem, search, solver, stored.geometry, handling, cluster, model=model), label
