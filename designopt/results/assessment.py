"""How far a run's result can be trusted: its warnings, and whether it has converged and been verified.

All of this is computed on reading. The closing summary, `status`, the report and result.json show the same assessment.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

from designopt.driver.recheck import describe_edits
from designopt.errors import join_names
from designopt.results.convergence import Convergence, assess_convergence
from designopt.results.dropped_outputs import dropped_output_warnings
from designopt.results.fit import estimate_fit
from designopt.results.gradients import gradient_warnings
from designopt.results.monte_carlo import MonteCarloCheck, read_checks
from designopt.results.noise import noise_warnings
from designopt.results.off_design import off_design_warnings
from designopt.results.operating_points import point_warnings
from designopt.results.stored_run import StoredRun
from designopt.results.verification import Verification, read_verifications
from designopt.storage.fingerprint import Fingerprint


@dataclass(frozen=True)
class Verdict:
    """What verifying a run has found.

    Parameters
    ----------
    verifications : list
        One for each second solver, with its `solver`, `holds`, `reason` and `findings`.
    monte_carlo : list
        One for each design that was solved with its scatter, with its `caption`, `holds`, `reason` and `estimates`.
    needs_monte_carlo : bool
        Whether a constraint has a reliability, which only a Monte Carlo check can confirm.
    """

    verifications: list[Verification]
    monte_carlo: list[MonteCarloCheck]
    needs_monte_carlo: bool = False

    @property
    def _current(self) -> list[Verification]:
        return [each for each in self.verifications if not (each.outdated or each.is_void)]

    @property
    def holds(self) -> bool | None:
        """Return True if the result is confirmed, False if any check refutes it, and None if that is undecided.

        Outdated checks do not count.
        """
        solvers = [each.holds for each in self._current]
        samples = [check.holds for check in self.monte_carlo if not check.outdated and self.needs_monte_carlo]
        if False in solvers + samples:
            return False
        is_checked = samples if self.needs_monte_carlo else solvers
        return True if is_checked and all(samples) else None

    @property
    def reason(self) -> str:
        """Return sentences on the checks that decide the verdict, or on what is missing."""
        checks = [check for check in self.monte_carlo if self.needs_monte_carlo]
        parts: list[tuple[bool | None, str]] = []
        parts += [(each.holds, f"With {each.solver}, {each.reason}.") for each in self._current]
        parts += [(c.holds, f'For "{c.caption}" with {c.solver}, {c.reason}.') for c in checks if not c.outdated]
        if deciding := [text for holds, text in parts if holds is self.holds]:
            return " ".join(deciding)
        if parts:
            return "Its reliability has not been checked. designopt verify does that with --samples."
        if void := [each.reason for each in self.verifications if each.is_void]:
            return f"In the last check, {void[-1]}."
        if outdated := [each.outdated for each in self.verifications] + [check.outdated for check in checks]:
            return f"The earlier checks do not count, as {outdated[-1]}. Run designopt verify again."
        return "designopt verify can try it in another solver, or with finer settings."


class Assessment:
    """The verdicts on one run, each computed when it is first needed."""

    def __init__(self, run: StoredRun) -> None:
        self._run = run

    @property
    def convergence(self) -> Convergence:
        """Return whether there is evidence that the search has reached a local optimum."""
        run = self._run
        if not run.best:
            return Convergence(False, "No feasible design has been found.")
        if run.history.starts[-1]["sample"]:
            return Convergence(False, "This is the best of a sample.")
        if not run.is_finished:
            return Convergence(False, "The run has not finished. If it is not running, the same command resumes it.")
        return _search_convergence(run)

    @cached_property
    def verdict(self) -> Verdict:
        """Return the stored verifications and Monte Carlo checks, as they stand for the present best designs."""
        return Verdict(read_verifications(self._run), read_checks(self._run), self._run.reliability is not None)

    @property
    def refutation(self) -> str:
        """Return sentences on why verification has refuted the result, or "" if it has not."""
        return f"Verification did not confirm the result. {self.verdict.reason}" if self.verdict.holds is False else ""

    @cached_property
    def warnings(self) -> list[str]:
        """Return, as sentences, every reason to doubt the result."""
        run, start = self._run, self._run.history.starts[-1]
        warnings = describe_edits(run.history)
        if (home := run.history.home) and (edited := Fingerprint.of_start(start).edited_on_disk(home)):
            warnings.append(
                f"{join_names(edited, 10)} changed after the run last started. Resume it to check the results."
            )
        if home and (edited := Fingerprint(files=start["source"].get("measured", {})).edited_on_disk(home)):
            advice = "Resume it to compare the stored curves with the new measurements."
            warnings.append(f"{join_names(edited, 10)} changed after the run last started. {advice}")
        warnings += fit.warnings if (fit := estimate_fit(run)) else []
        warnings += [self.refutation] if self.refutation else []
        warnings += point_warnings(run.problem, list(run.tables.get("points", ())), run.incumbents.best_by_caption())
        warnings += gradient_warnings(run) + dropped_output_warnings(run)
        return warnings + _noise_warning(run) + [f"{warning}." for warning in off_design_warnings(run)]

    @property
    def other_warnings(self) -> list[str]:
        """Return the warnings without the one that repeats the verdict, for a place that shows both."""
        return [warning for warning in self.warnings if warning != self.refutation]


_search_convergence = lru_cache(1)(assess_convergence)  # it fits models, and several files of one run show it


@lru_cache(1)
def _noise_warning(run: StoredRun) -> list[str]:
    """Return one warning about all noisy outputs, or none."""
    advice = "If the solver is random, designopt verify DIR --repeats 10 gives the mean."
    advice += " If each design is meshed anew, verify the best one on a finer mesh."
    return [f"{'; '.join(noise)}. {advice}"] if (noise := noise_warnings(run)) else []
