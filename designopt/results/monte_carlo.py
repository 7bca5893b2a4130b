"""The results of Monte Carlo checks, and scatter.json, in which their estimates are stored.

A check solves random samples of a design as it would be made, with the `scatter` of its variables, and estimates the
probability that each constraint fails. Whether a reliability holds is decided on reading, by the current problem.
"""

import json
from dataclasses import asdict, dataclass, replace
from math import ceil, floor, log10
from pathlib import Path

from designopt.problem import Problem
from designopt.results.stored_run import StoredRun
from designopt.results.terms import OTHER_DESIGNS, read_terms
from designopt.storage.migrations import rename_fields
from designopt.storage.saving import replace_file
from designopt.system.layout import VERIFY

FILE_NAME = "scatter.json"
ERRORS = 2  # the confidence bounds lie so many standard errors from an estimate
MAX_EXCESS = 2  # the upper bound must be under this many times the allowed probability


@dataclass(frozen=True)
class FailureEstimate:
    """The estimated failure probability of one constraint, or of any of them."""

    name: str
    probability: float
    error: float  # its standard error. If no sample failed, half of the upper confidence bound
    failures: int  # the number of samples that failed
    allowed: float | None = None  # one minus the constraint's reliability, if it has one

    @property
    def holds(self) -> bool | None:
        """Return True if the reliability holds, False if it is refuted, and None if that is undecided or not asked."""
        if self.allowed is None:
            return None
        if self.probability - ERRORS * self.error > self.allowed:
            return False
        return True if self.probability + ERRORS * self.error < MAX_EXCESS * self.allowed else None

    def sample_factor(self) -> float:
        """Return the factor on the number of samples that would decide the reliability, if the estimate stays."""
        assert self.allowed is not None
        gap = max(MAX_EXCESS * self.allowed - self.probability, self.probability - self.allowed)
        return (ERRORS * self.error / gap) ** (2 if self.failures else 1)


@dataclass(frozen=True)
class MonteCarloCheck:
    """The estimates for one design."""

    caption: str  # such as "best" or "knee"
    call: int  # the design's call number in its run
    solver: str  # the solver and its changed keys, in words
    samples: int
    unsolved: int  # samples on which the solver failed. They count as failing every constraint
    estimates: list[FailureEstimate]
    outdated: str = ""  # why the check no longer applies to the run

    @property
    def holds(self) -> bool | None:
        """Return True if every reliability holds and all samples were solved, False if one is refuted, or else None."""
        verdicts = [estimate.holds for estimate in self.estimates if estimate.allowed is not None]
        if self.outdated or not verdicts:
            return None
        return False if False in verdicts else (all(verdicts) and not self.unsolved) or None

    @property
    def reason(self) -> str:
        """Return the verdict as a clause, with what would decide it if it is undecided."""
        asked = [estimate for estimate in self.estimates if estimate.allowed is not None]
        if refuted := [e for e in asked if e.holds is False]:
            rates = (f"{e.name} fails in {100 * e.probability:.2g}% of parts" for e in refuted)
            return f"the reliability is refuted: {', '.join(rates)}"
        if undecided := [e.sample_factor() for e in asked if e.holds is None]:
            count = 1.5 * self.samples * max(undecided)  # with a reserve, as the estimate will move
            step = 10 ** floor(log10(count))
            return f"the reliability is undecided: about {ceil(count / step) * step} samples would decide it"
        if self.unsolved:
            return f"the reliability is undecided: the solver failed on {self.unsolved} parts"
        return "the reliability holds" if asked else "no constraint has a reliability"


def write_checks(checks: list[MonteCarloCheck], folder: Path) -> None:
    """Store the checks in the folder in which their calls were made."""
    replace_file(folder / FILE_NAME, json.dumps([asdict(check) for check in checks], indent=1))


def with_allowed(estimates: list[FailureEstimate], problem: Problem) -> list[FailureEstimate]:
    """Return the estimates with the failure probabilities that the problem allows."""
    allowed = {c.name: 1 - c.reliability for c in problem.constraints if c.reliability}
    return [replace(estimate, allowed=allowed.get(estimate.name)) for estimate in estimates]


def read_checks(run: StoredRun) -> list[MonteCarloCheck]:
    """Return the checks in a run's directory, each marked if it is outdated."""
    checks = []
    for path in sorted((run.directory / VERIFY).glob(f"*/{FILE_NAME}")) if run.directory else []:
        records = [rename_fields(record) for record in json.loads(path.read_bytes())]
        terms = read_terms(run, path.parent, {record["caption"]: record["call"] for record in records})
        outdated = terms.why_outdated(run.problem, run.incumbents.best_by_caption(), all_formulas=True)
        if _random_terms(terms.problem) != _random_terms(run.problem):
            outdated = "the scatter or the limits have changed since"
        for record in records:
            estimates = [FailureEstimate(**rename_fields(estimate)) for estimate in record["estimates"]]
            is_best = terms.designs.get(record["caption"]) in [e.variables for e in run.best]
            record["estimates"] = with_allowed(estimates, run.problem)
            record["outdated"] = outdated or ("" if is_best else OTHER_DESIGNS)
            checks.append(MonteCarloCheck(**record))
    return checks


def _random_terms(problem: Problem) -> object:
    """Return what an estimate depends on in the problem, beside its formulas: each scatter, and each limit."""
    return {v.name: v.scatter for v in problem.variables}, {(c.name, c.sign, c.bound) for c in problem.inequalities}
