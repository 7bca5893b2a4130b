"""Plans, which say where a driver's designs come from: from a search, or from a list that is given in advance."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from uuid import uuid4

import numpy as np

from designopt.driver.case import Case
from designopt.driver.probing import ProbingSampler
from designopt.driver.recheck import best_designs_to_recheck
from designopt.driver.retries import RetryCounter, failures_of_an_outage
from designopt.problem import Design
from designopt.problem.records import Evaluation, design_key
from designopt.search.fixed_sampler import FixedSampler
from designopt.search.sampler import AdaptiveSampler
from designopt.storage.fingerprint import Fingerprint
from designopt.storage.history import History
from designopt.storage.versions import Standing
from designopt.text.keys import Table

Sampler = AdaptiveSampler | ProbingSampler | FixedSampler  # `ask` gives the next design, and `tell` takes a result


class Plan(ABC):
    """Makes the sampler of a run, and decides which calls of earlier starts are made again."""

    sample: Table | None = None  # how a sample was drawn. The journal keeps this, to draw the same designs again
    wants_gradients = True  # if the solver has any

    @abstractmethod
    def sampler(self, case: Case, history: History, seed: int) -> Sampler:
        """Return a new sampler, which knows all that was stored before the history's latest restart."""

    def fingerprint(self, case: Case) -> Fingerprint:
        """Return the fingerprint under which this start's results are stored."""
        return case.fingerprint

    def designs_to_recheck(self, history: History) -> list[Design]:
        """Return the designs to solve again before any others, to see whether an edit has changed the results."""
        return best_designs_to_recheck(history)

    def failures_to_disregard(self, history: History) -> list[int]:
        """Return the numbers of the failed calls whose designs may be tried again."""
        return failures_of_an_outage(history)

    def still_needs(self, case: Case, design: Design) -> bool:
        """Return whether an interrupted call should be made again. The problem may have changed since."""
        return not case.problem.why_outside(design) and case.task.a_priori.admits(case.task.space.point(design))

    def usable(self, history: History) -> list[Evaluation]:
        """Return the imported results and calls that hold for this start."""
        differing = history.versions_with(Standing.DIFFERS)
        return [e for e, version in history.versioned() if not e.is_stale and version not in differing]

    def _before_restart(self, history: History) -> tuple[list[Evaluation], list[Design]]:
        """Return the usable results that were known at the latest restart, and the designs being solved then."""
        restart = history.restart
        left_out = {*restart.disregarded, *restart.unfinished}
        solved = [e for e in self.usable(history) if e.number <= restart.calls and e.number not in left_out]
        return solved, [history.dispatches[n].trial.variables for n in restart.unfinished if n in history.dispatches]


@dataclass
class SearchPlan(Plan):
    """Optimises. The results of a cheap solver, `low_fidelity`, guide the search but are never reported."""

    low_fidelity: Sequence[Evaluation] = ()

    def sampler(self, case: Case, history: History, seed: int) -> Sampler:
        """Return the search. Without a cheap solver, results that an edit has overturned guide the default engine."""
        rng = np.random.default_rng([seed, history.restart.calls])
        should_retry = RetryCounter(case.call_settings.retries).should_retry
        search = case.search
        is_auto = search.engine.lower() == "auto" and search.metamodel == "auto"
        is_default = is_auto and search.distinct == 1 and not search.stages
        guide = self.low_fidelity or (_overturned_results(history) if is_default else ())
        known, unfinished = self._before_restart(history)
        sampler = AdaptiveSampler(
            case.task, search, known, unfinished, rng, should_retry, guide, case.call_settings.gradients
        )
        return ProbingSampler(sampler, known) if case.solver else sampler


@dataclass
class FixedPlan(Plan):
    """Solves each of the given designs that has no result yet, as a sample does."""

    designs: Sequence[Design]
    sample: Table | None = None

    def sampler(self, case: Case, history: History, seed: int) -> Sampler:
        """Return a sampler of the designs. Those that failed in an earlier start come last, as they may fail again."""
        failed = {history.results[number].key for number in history.restart.disregarded if number in history.results}
        designs = sorted(self.designs, key=lambda design: design_key(design) in failed)
        should_retry = RetryCounter(case.call_settings.retries).should_retry
        return FixedSampler(designs, *self._before_restart(history), case.problem.repeats, should_retry)


class AuxiliaryPlan(FixedPlan):
    """Solves the designs of a sweep, a verification, an `evaluate` or a recheck.

    Every one of them is reported, so after an edit all are solved again. Each start also tries failed designs again.
    """

    wants_gradients = False

    def designs_to_recheck(self, history: History) -> list[Design]:
        return []

    def failures_to_disregard(self, history: History) -> list[int]:
        return [e.number for e in history.evaluations if e.has_failed and e.number not in history.restart.disregarded]

    def still_needs(self, case: Case, design: Design) -> bool:
        return design in self.designs

    def usable(self, history: History) -> list[Evaluation]:
        return [e for e, version in history.versioned() if version == history.version]


class RecheckPlan(AuxiliaryPlan):
    """Solves designs again after an edit, even those that have failed since."""

    def usable(self, history: History) -> list[Evaluation]:
        return [e for e in super().usable(history) if e.ok]


class FunctionCheckPlan(AuxiliaryPlan):
    """Solves designs with a Python function that is given anew each time, and whose state no fingerprint can show.

    So each start counts as an edit, and one design is solved again before any stored result is used.
    """

    def fingerprint(self, case: Case) -> Fingerprint:
        return replace(case.fingerprint, inputs=case.fingerprint.inputs | {"the function's state": uuid4().hex})

    def designs_to_recheck(self, history: History) -> list[Design]:
        """Return the first of the designs that has been solved before, unless it has been in this start."""
        versions = {e.key: version for e, version in history.versioned() if e.ok}
        solved = [design for design in self.designs if design_key(design) in versions]
        return [design for design in solved[:1] if versions[design_key(design)] != history.version]

    def usable(self, history: History) -> list[Evaluation]:
        return Plan.usable(self, history)


def _overturned_results(history: History) -> list[Evaluation]:
    """Return the results within the bounds from the latest version of the solver that differs from the current one."""
    differing = history.versions_with(Standing.DIFFERS)
    earlier = history.with_versions({max(differing)}) if differing else History()
    return [e for e in earlier.imported + earlier.evaluations if e.ok and not e.outside]
