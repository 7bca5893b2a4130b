"""What to do next, which follows from the verdicts on a run."""

from dataclasses import dataclass
from pathlib import Path

from designopt.casefile.stored import points_that_set
from designopt.driver.case import Case
from designopt.errors import join_names
from designopt.results.assessment import Assessment
from designopt.results.stored_run import StoredRun
from designopt.storage.kept_case import kept_case_file
from designopt.system.command_line import join_command

MAX_FAILED = 0.2  # the share of failed calls from which they are pointed out
AFTER_A_REFUTATION = (
    "Do not use this result. Optimise again, with more margin on the limits or with the settings that refuted it. "
    "Give those to designopt run by --set, with a larger --budget. Another solver needs another --out."
)


@dataclass(frozen=True)
class Advice:
    """Some sentences, and any command that does what they say."""

    text: str
    command: str = ""


def command_for(run: StoredRun, verb: str, *flags: str) -> str:
    """Return a command that takes the run's directory, as seen from the current folder if it lies below that."""
    assert run.directory is not None
    path, here = run.directory.resolve(), Path.cwd().resolve()
    name = str(path.relative_to(here)) if path.is_relative_to(here) else str(path)
    return join_command(["designopt", verb, str(path) if name.startswith("-") else name, *flags])


def next_steps(run: StoredRun, assessment: Assessment, case: Case | None) -> list[Advice]:
    """Return the advice in the order in which to follow it. Exporting comes only when nothing speaks against it."""
    steps, calls = [], len(run.evaluations)
    if len(run.failures) > MAX_FAILED * calls:
        steps.append(Advice(f"{len(run.failures) / calls:.0%} of the calls failed. Their causes are listed below."))
    if run.history.is_running:
        return [*steps, Advice("Wait for the run to finish.")]
    if run.history.starts[-1]["sample"]:
        steps.append(_go_on(run, "Optimise from these results."))
        more = "designopt predict estimates any other design, and designopt sweep solves along one variable."
        return [*steps, Advice(more)] if calls and run.tables else steps
    if not run.is_finished:
        return [*steps, Advice("The run has not finished. The command that started it resumes it.")]
    return steps + (_after_a_result(run, assessment, case) if run.best else [_without_a_result(run)])


def _go_on(run: StoredRun, text: str) -> Advice:
    """Return advice to extend the run by half."""
    budget = max(len(run.evaluations) + 10, round(1.5 * len(run.evaluations)))
    has_case = run.directory and kept_case_file(run.directory)
    return Advice(text, command_for(run, "run", "--budget", str(budget)) if has_case else "")


def _without_a_result(run: StoredRun) -> Advice:
    if run.is_solver_broken:
        return Advice("Mend the solver, and then start the run again.")
    if run.is_all_stale:
        return _go_on(run, "Raise the budget, so that designs are solved by the solver as it is now.")
    if run.reliability and run.reliability.margins:
        return _go_on(
            run, "No design keeps the margins that its scatter needs. Lessen the scatter, or raise the budget."
        )
    text = "No design meets all the limits yet. Raise the budget, loosen those marked as broken, or widen the bounds."
    if outside := sum(bool(e.outside) for e in run.evaluations):
        text += f" Of the calls, {outside} no longer count, because the case has changed."
    return _go_on(run, text)


def _after_a_result(run: StoredRun, assessment: Assessment, case: Case | None) -> list[Advice]:
    holds, is_converged = assessment.verdict.holds, assessment.convergence.is_converged
    if holds is False:
        return [Advice(AFTER_A_REFUTATION)]
    steps = [Advice("Read the warnings above.")] if assessment.warnings else []
    if not is_converged:
        steps.append(_go_on(run, "Raise the budget, as there may be more to gain. No call is repeated."))
    if holds is None:
        steps.append(_verify(run, case))
    if case and case.geometry and case.geometry.formats and holds and is_converged:
        steps.append(Advice("Export the result for your CAD or mesher.", command_for(run, "export")))
    return steps


def _verify(run: StoredRun, case: Case | None) -> Advice:
    if run.reliability:
        text = "Check the margins for scatter with the solver, because they come from the models."
        return Advice(text, command_for(run, "verify") if case else "")
    text = "Before you rely on the result, solve it again with finer settings or another solver, if you have either."
    if not (case and case.solver) or case.solver.verification_settings():
        return Advice(text, command_for(run, "verify") if case else "")
    if fixed := [
        v.name for v in run.problem.variables if v.lower == v.upper and not points_that_set(run.tables, v.name)
    ]:
        text += f" These fixed variables can change: {join_names(fixed, 6)}."
    return Advice(text, command_for(run, "verify", "--set", "variables.NAME=VALUE" if fixed else "solver.KEY=VALUE"))
