"""The adaptive sampler: the ask-and-tell interface between a run, which deals in designs, and a search strategy.

A strategy sees only points in the unit cube and one result for each. The sampler converts between points and designs,
solves the baseline design first, repeats and averages noisy calls, retries failures, and never lets a strategy solve a
design twice. It also applies learnt log scales and reliability margins. A change of scales or of the usable gradients
discards the archive and the strategy, and rebuilds both from the results. A large change of margins rebuilds the
default strategy.
"""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from designopt.metamodels import metamodel_factory
from designopt.metamodels.gaussian_process import LocalGP
from designopt.problem import Design
from designopt.problem.gradient_trust import GradientMonitor
from designopt.problem.records import Evaluation, Key, all_outputs, design_key
from designopt.problem.repeats import RepeatAverager
from designopt.problem.sampling import random_new_point
from designopt.problem.task import Task
from designopt.search.archive import Archive, Proposal, Strategy
from designopt.search.build import build_strategy
from designopt.search.changed_space import has_a_point, start_from_best, start_from_old_optimum
from designopt.search.error_probes import ErrorProbes
from designopt.search.log_scales import LogScaleSelector
from designopt.search.multi_fidelity import build_multi_fidelity
from designopt.search.settings import SearchSettings
from designopt.search.tightening import ConstraintTightener

MAX_REJECTED_PROPOSALS = 10_000  # in a row that round to a known or invalid design, before the search gives up


@dataclass(frozen=True, slots=True)
class Suggestion:
    """A design to solve. The other two fields are only recorded in the journal."""

    design: Design
    predicted: list[float] | None = None  # the minimised objectives, then the modelled constraints' violations
    screened: int = 0  # the number of candidates that the metamodel assessed for this one call


def has_reliability(task: Task) -> bool:
    """Return whether any constraint must hold with a margin for scatter."""
    return any(inequality.reliability for inequality in task.inequalities)


class AdaptiveSampler:
    """Chooses each design from the results so far.

    Parameters
    ----------
    known, unfinished
        The evaluations that exist already, and the designs whose calls are still running.
    should_retry
        Returns whether a failed evaluation should be solved again.
    low_fidelity
        The evaluations of a cheap solver. If there are any, they guide a two-fidelity search. A fit, and a search
        that `expects_gradients`, only starts from the best of them.
    """

    def __init__(
        self,
        task: Task,
        search: SearchSettings,
        known: Iterable[Evaluation],
        unfinished: Iterable[Design],
        rng: np.random.Generator,
        should_retry: Callable[[Evaluation], bool],
        low_fidelity: Sequence[Evaluation],
        expects_gradients: bool = False,
    ) -> None:
        self._settings, self._low_fidelity, self._rng, self._should_retry = search, low_fidelity, rng, should_retry
        self._repeats = task.problem.repeats
        self._averager = RepeatAverager(self._repeats)
        self._queue: deque[Design] = deque()  # repeats, retries and probes, which go before any new proposal
        self._results: list[Evaluation] = []  # one for each design
        self._pending: dict[Key, Design] = {design_key(design): design for design in unfinished}
        self._n_imported = 0
        for evaluation in known:
            self._n_imported += evaluation.is_imported and not evaluation.outside
            if result := self._average(evaluation):
                self._results.append(result)
        if (task.is_fit or expects_gradients) and low_fidelity:  # such models learn more than one of two fidelities
            task = task if self._results[1:] else start_from_best(task, low_fidelity, rng)
            low_fidelity = self._low_fidelity = ()
        task = start_from_old_optimum(task, self._results, rng)
        self._problem, self._baseline = task.problem, task.problem.baseline()
        self._is_auto = search.engine.lower() == "auto" and not search.stages
        is_modelled = search.model_step and metamodel_factory(search.metamodel) and not low_fidelity
        self._scales = LogScaleSelector(task) if self._is_auto and is_modelled and search.distinct == 1 else None
        self._monitor = GradientMonitor(task.problem)
        for result in self._results:
            self._monitor.add(result)
        self._probes = ErrorProbes(task.problem, self._monitor) if task.problem.fitted else None
        self._uses_gradients = metamodel_factory(search.metamodel) is LocalGP and not (
            low_fidelity or has_reliability(task)
        )
        self._restart(self._scales.task if self._scales else task)
        self._is_baseline_due = task.start is not None or not task.dimension

    def _restart(self, task: Task) -> None:
        """Build a new archive and a new strategy in this task's unit cube, from all results and pending designs."""
        self._task, self._archive = task, Archive(task, models_outputs=not self._low_fidelity)
        self._tightener = ConstraintTightener(self._archive, self._problem) if has_reliability(task) else None
        for result in self._results:
            self._add_to_archive(result)
        for design in list(self._pending.values()):
            self._add_pending(design)
        self._strategy, self._had_gradients = self._build_strategy(), self._archive.gradients.is_leading

    def _build_strategy(self) -> Strategy:
        if self._low_fidelity:
            return build_multi_fidelity(self._archive, self._low_fidelity, self._rng)
        return build_strategy(self._archive, self._settings, self._rng, self._n_imported)

    def ask(self, calls_left: float = np.inf) -> Suggestion | None:
        """Return the next design to solve, or None until more results are told. With nothing pending, None is final."""
        if self._scales and not self._queue and (task := self._scales.update(self._archive)):
            self._restart(task)
        elif self._is_auto and self._archive.gradients.is_leading != self._had_gradients:
            self._restart(self._task)
        self._archive.calls_left = calls_left / self._repeats
        if self._tightener and not self._queue:
            self._update_margins(self._tightener)
        if self._queue:
            return Suggestion(self._queue.popleft())
        if self._is_baseline_due:
            start, self._is_baseline_due = self._task.space.snap(self._task.space.point(self._baseline)), False
            # A baseline that violates an a priori constraint is of no use to the search.
            if self._archive.is_new(start) and self._task.a_priori.admits(start):
                return self._dispatch(Suggestion(self._baseline))
        if self._probes and (probe := self._probes.propose(self._results, self._archive.calls_left, self._is_allowed)):
            return self._dispatch(Suggestion(probe))
        return None if self._archive.is_complete else self._ask_strategy()

    def _is_allowed(self, design: Design) -> bool:
        """Return whether a design is new, and meets the a priori constraints."""
        point = self._task.space.point(design)
        return self._archive.is_new(point) and self._task.a_priori.admits(point)

    def _ask_strategy(self) -> Suggestion | None:
        """Return the first proposal that is still new and valid when it is rounded to a design, or None."""
        space, a_priori = self._task.space, self._task.a_priori
        for proposal in islice(iter(self._next_proposal, None), MAX_REJECTED_PROPOSALS):
            design, predicted = space.design(proposal.point), proposal.predicted
            rounded = space.point(design)
            self._archive.add_alias(proposal.point, rounded)
            if self._archive.is_new(rounded) and (not a_priori.is_quick or a_priori.admits(rounded)):
                record = predicted.tolist() if predicted is not None and np.isfinite(predicted).all() else None
                return self._dispatch(Suggestion(design, record, proposal.screened))
        return None

    def _update_margins(self, tightener: ConstraintTightener) -> None:
        """Update the reliability margins, and queue the extra designs (probes) that would make them more accurate."""
        probes, have_margins_changed = tightener.update()
        for design in probes:
            self._add_pending(design)
            self._queue.extend([design] * self._repeats)
        if have_margins_changed and self._is_auto:
            self._strategy = self._build_strategy()

    def _next_proposal(self) -> Proposal | None:
        """Return the strategy's proposal. If it has none and no result is pending, return a random new point."""
        proposal = self._strategy.propose()
        if proposal is None and not self._archive.n_pending:
            point = random_new_point(self._task, self._archive.is_new, self._rng)
            return None if point is None else Proposal(point)
        return proposal

    def _dispatch(self, suggestion: Suggestion) -> Suggestion:
        """Return the suggestion, after marking its design as pending and queueing its repeats."""
        self._add_pending(suggestion.design)
        self._queue.extend([suggestion.design] * (self._repeats - 1))
        return suggestion

    def _add_pending(self, design: Design) -> None:
        self._pending[design_key(design)] = design
        if not self._task.problem.why_outside(design):
            self._archive.add_pending(self._task.space.point(design))

    def tell(self, evaluation: Evaluation) -> None:
        """Take in a finished call. A late repeat of a design that already has its result is ignored."""
        if not evaluation.ok and self._should_retry(evaluation):
            self._queue.append(evaluation.variables)
        elif not self._is_late_repeat(evaluation) and (result := self._average(evaluation)):
            self._results.append(result)
            self._pending.pop(result.key, None)
            if self._monitor.add(result):
                self._restart(self._task)
            else:
                self._add_to_archive(result)

    def _is_late_repeat(self, evaluation: Evaluation) -> bool:
        may_repeat = self._repeats != 1 and not evaluation.outside
        return may_repeat and self._archive.row_of(self._task.space.point(evaluation.variables)) is not None

    def _average(self, evaluation: Evaluation) -> Evaluation | None:
        """Return the design's result: a failure at once, or the mean of its repeats. Return None until all are in."""
        return self._averager.add(evaluation) if evaluation.ok else evaluation

    def _add_to_archive(self, result: Evaluation) -> None:
        """Give a result to the archive, unless it lies outside the design space, and to the constraint tightener."""
        named = all_outputs(result) | result.variables if result.ok else {}
        if not result.outside:
            solved = self._monitor.trusted(result) if self._uses_gradients else None
            self._archive.add(self._task.space.point(result.variables), self._task.values(result), named, solved)
        elif result.ok and not self._tightener and has_a_point(self._task, result):
            self._archive.add_guide(self._task.space.point(result.variables), self._task.values(result), named)
        if self._tightener:
            self._tightener.add(result)
