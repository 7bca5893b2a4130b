"""Plans, which say where a driver's designs come from: from a search, or from a list that is given in advance."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from designopt.driver.case import Case
from designopt.driver.retries import RetryCounter, failures_of_an_outage
from designopt.problem import Design
from designopt.problem.records import Evaluation, design_key
from designopt.search.fixed_sampler import FixedSampler
from designopt.search.sampler import AdaptiveSampler
from designopt.storage.history import History
from designopt.text.keys import Table

Sampler = AdaptiveSampler | FixedSampler  # `ask` gives the next design, and `tell` takes a result


class Plan(ABC):
    """Makes the sampler of a run, and decides which calls of earlier starts are made again."""

    sample: Table | None = None  # how a sample was drawn. The journal keeps this, to draw the same designs again

    @abstractmethod
    def sampler(self, case: Case, history: History, seed: int) -> Sampler:
        """Return a new sampler, which knows all that was stored before the history's latest restart."""

    def failures_to_disregard(self, history: History) -> list[int]:
        """Return the numbers of the failed calls whose designs may be tried again."""
        return failures_of_an_outage(history)

    def still_needs(self, case: Case, design: Design) -> bool:
        """Return whether an interrupted call should be made again. The problem may have changed since."""
        return not case.problem.why_outside(design) and case.task.a_priori.admits(case.task.space.point(design))


@dataclass
class SearchPlan(Plan):
    """Optimises. The results of a cheap solver, `low_fidelity`, guide the search but are never reported."""

    low_fidelity: Sequence[Evaluation] = ()

    def sampler(self, case: Case, history: History, seed: int) -> Sampler:
        rng = np.random.default_rng([seed, history.restart.calls])
        should_retry = RetryCounter(case.call_settings.retries).should_retry
        return AdaptiveSampler(case.task, case.search, *_before_restart(history), rng, should_retry, self.low_fidelity)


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
        return FixedSampler(designs, *_before_restart(history), case.problem.repeats, should_retry)


class AuxiliaryPlan(FixedPlan):
    """Solves the designs of a sweep, a verification or an `evaluate`. Each start tries failed designs again."""

    def failures_to_disregard(self, history: History) -> list[int]:
        return [e.number for e in history.evaluations if not e.ok and e.number not in history.restart.disregarded]

    def still_needs(self, case: Case, design: Design) -> bool:
        return design in self.designs


def _before_restart(history: History) -> tuple[list[Evaluation], list[Design]]:
    """Return the results that were known at the latest restart, and the designs that were being solved then."""
    restart = history.restart
    left_out = {*restart.disregarded, *restart.unfinished}
    solved = [e for e in history.evaluations if e.number <= restart.calls and e.number not in left_out]
    pending = [history.dispatches[n].trial.variables for n in restart.unfinished if n in history.dispatches]
    return history.imported[: restart.imports] + solved, pending
