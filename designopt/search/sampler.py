"""One unbroken search: it turns results into the next design, and never asks for one twice."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from designopt.metamodels import metamodel_maker
from designopt.problem import Design
from designopt.problem.records import Evaluation, Key, design_key
from designopt.problem.repeats import RepeatAverager
from designopt.problem.sampling import random_new_point
from designopt.problem.task import Task
from designopt.search.build import strategy_for
from designopt.search.known.archive import Archive, Proposal, Strategy
from designopt.search.scales import Scales
from designopt.search.settings import SearchSettings
from designopt.search.tolerances import Tolerances
from designopt.search.two_fidelities import two_fidelities

MOST_KNOWN_PROPOSALS = 10_000  # in a row that round to designs already solved, before the search counts as spent


@dataclass(frozen=True, slots=True)
class Suggestion:
    design: Design
    predicted: list[float] | None = None
    screened: int = 0


class AdaptiveSampler:
    def __init__(
        self,
        task: Task,
        search: SearchSettings,
        known: Iterable[Evaluation],
        unfinished: Iterable[Design],
        rng: np.random.Generator,
        should_retry: Callable[[Evaluation], bool],
        low_fidelity: Sequence[Evaluation],
    ) -> None:
        self._search, self._low_fidelity, self._rng = search, low_fidelity, rng
        self._should_retry = should_retry
        self._baseline = task.problem.baseline()
        self._repeats = task.problem.repeats
        self._means = RepeatAverager(self._repeats)
        self._again: deque[Design] = deque()
        self._results: list[Evaluation] = []  # one for each design
        self._pending: dict[Key, Design] = {design_key(design): design for design in unfinished}
        self._offset = 0
        for evaluation in known:
            self._offset += evaluation.number == 0 and not evaluation.outside
            self._results += filter(None, [self._means.add(evaluation) if evaluation.ok else evaluation])
        self._can_begin_anew = search.engine.lower() == "auto" and not search.stages
        is_modelled = search.model_step and metamodel_maker(search.metamodel) and not low_fidelity
        self._scales = Scales(task) if self._can_begin_anew and is_modelled and search.distinct == 1 else None
        self._begin(task)
        self._is_baseline_due = task.start is not None or not task.dimension

    def _begin(self, task: Task) -> None:
        """In this task's cube, from all that is known."""
        self._task, self._archive = task, Archive(task)
        self._tolerances = (
            Tolerances(task, self._archive) if any(limit.reliability for limit in task.inequalities) else None
        )
        for result in self._results:
            self._take_in(result)
        for design in list(self._pending.values()):
            self.expect(design)
        self._strategy = self._new_strategy()

    def _new_strategy(self) -> Strategy:
        if self._low_fidelity:
            return two_fidelities(self._task, self._archive, self._low_fidelity, self._rng)
        return strategy_for(self._task, self._archive, self._search, self._rng, self._offset)

    def ask(self, calls_left: float = np.inf) -> Suggestion | None:
        """None if there is nothing to solve until more is learnt; for good, if nothing is pending."""
        if self._scales and not self._again and (task := self._scales.review(self._archive)):
            self._begin(task)
        self._archive.calls_left = calls_left / self._repeats
        if self._tolerances and not self._again:
            self._review(self._tolerances)
        if self._again:
            return Suggestion(self._again.popleft())
        if self._is_baseline_due:
            start, self._is_baseline_due = self._task.space.snap(self._task.space.point(self._baseline)), False
            # A baseline that breaks a known limit is of no use to the search.
            if self._archive.is_new(start) and self._task.a_priori.admits(start):
                return self._planned(Suggestion(self._baseline))
        if self._archive.is_complete:
            return None
        for proposal in islice(iter(self._proposal, None), MOST_KNOWN_PROPOSALS):
            design, predicted = self._task.space.design(proposal.point), proposal.predicted
            rounded = self._task.space.point(design)
            self._archive.equate(proposal.point, rounded)
            if self._archive.is_new(rounded) and (
                not self._task.a_priori.is_quick or self._task.a_priori.admits(rounded)
            ):
                record = predicted.tolist() if predicted is not None and np.isfinite(predicted).all() else None
                return self._planned(Suggestion(design, record, proposal.screened))
        return None

    def _review(self, tolerances: Tolerances) -> None:
        probes, have_margins_moved = tolerances.review()
        for design in probes:
            self.expect(design)
            self._again.extend([design] * self._repeats)
        if have_margins_moved and self._can_begin_anew:
            self._strategy = self._new_strategy()

    def _proposal(self) -> Proposal | None:
        proposal = self._strategy.propose()
        if proposal is None and not self._archive.is_waiting:
            point = random_new_point(self._task, self._archive.is_new, self._rng)
            return None if point is None else Proposal(point)
        return proposal

    def _planned(self, plan: Suggestion) -> Suggestion:
        self.expect(plan.design)
        self._again.extend([plan.design] * (self._repeats - 1))
        return plan

    def expect(self, design: Design) -> None:
        self._pending[design_key(design)] = design
        if not self._task.problem.why_outside(design):
            self._archive.expect(self._task.space.point(design))

    def tell(self, evaluation: Evaluation) -> None:
        if not evaluation.ok and self._should_retry(evaluation):
            self._again.append(evaluation.variables)
        elif (
            self._repeats == 1
            or evaluation.outside
            or self._archive.row_of(self._task.space.point(evaluation.variables)) is None
        ):
            for result in filter(None, [self._means.add(evaluation) if evaluation.ok else evaluation]):
                self._results.append(result)
                self._pending.pop(result.key, None)
                self._take_in(result)

    def _take_in(self, result: Evaluation) -> None:
        if not result.outside:
            self._archive.add(self._task.space.point(result.variables), self._task.values(result))
        if self._tolerances:
            self._tolerances.note(result)
