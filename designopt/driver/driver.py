"""The ask/tell driver. Every design that designopt evaluates, for any purpose, gets its call number here."""

import logging
from collections.abc import Sequence
from dataclasses import asdict, replace
from math import inf
from pathlib import Path

from designopt.arrays import one_thread
from designopt.driver.case import Case
from designopt.driver.compatibility import changed_ranges, require_same_case
from designopt.driver.plans import AuxiliaryPlan, FixedPlan, Plan, RecheckPlan
from designopt.driver.probing import ProbingSampler
from designopt.driver.recheck import describe_edits
from designopt.driver.recovery import recover_results
from designopt.driver.remeasure import changed_measures, changed_measuring_keys
from designopt.driver.replay import EMPTY_ASK, replay
from designopt.driver.retries import FailureMonitor
from designopt.driver.start import choose_seed, import_records, start_record
from designopt.driver.stopping import STOP_REASONS, StopRules
from designopt.driver.wanted_gradients import wanted_gradients
from designopt.errors import join_names, require
from designopt.plugins import measure_function
from designopt.problem.answers import validate_measures
from designopt.problem.incumbents import Incumbents
from designopt.problem.records import Evaluation, Trial
from designopt.problem.serialisation import result_fields
from designopt.search.fixed_sampler import FixedSampler
from designopt.storage.history import History, Restart, StopKind
from designopt.storage.journal import Journal, Record
from designopt.system.layout import STOP_REQUEST

logger = logging.getLogger(__name__)


class Driver:
    """Hands out numbered trials, stores their results, and decides when the run stops.

    The designs come from the plan's sampler. A call is *pending* from `ask` until `update_search` has shown its result
    to the sampler. Every event is written to the journal before it takes effect, so a new driver on the same directory
    resumes the run. Without a directory, the journal's records are kept in `unsaved_records`.

    If the solver was edited since the last start, a *recheck* comes first: the best designs are solved again, to see
    whether the stored results still hold.
    """

    def __init__(self, case: Case, directory: Path | None, plan: Plan) -> None:
        self.case, self.directory, self.plan = case, directory, plan
        self.unsaved_records: list[Record] = []
        self.is_closed = False
        self._pending: list[int] = []  # call numbers
        self._to_reissue: list[int] = []  # pending calls of earlier starts, which `ask` hands out again
        self._learnt: list[int] = []  # what the sampler was told since the last call, for the next call's record
        with one_thread():
            plan.sampler(case, History(), 0)  # refuses a wrong engine before the directory is touched
        self._journal = Journal(directory) if directory else None
        try:
            self._forget_stop_request()
            self.history = History.read(directory)
            self._start()
            uses_margins = not isinstance(plan, FixedPlan) and any(c.reliability for c in case.problem.constraints)
            self._rules = StopRules(case, self.history, uses_margins)
        except BaseException:
            self.close()
            raise
        self.failures = FailureMonitor(self.history.evaluations, case.call_settings.retry_delay)

    @property
    def incumbents(self) -> Incumbents:
        """Return the best feasible design so far, or the Pareto front."""
        return self._rules.incumbents

    @property
    def has_stopped(self) -> bool:
        """Return whether the run's stop has been recorded."""
        return self.history.stop_kind is not None

    @property
    def is_asked_to_stop(self) -> bool:
        """Return whether `designopt stop` has left its request in the directory. No more trials are then handed out."""
        return bool(self.directory and (self.directory / STOP_REQUEST).exists())

    def _forget_stop_request(self) -> None:
        if self.directory:
            (self.directory / STOP_REQUEST).unlink(missing_ok=True)

    def ask(self, max_pending: float = inf) -> Trial | None:
        """Return the next trial, or None. The unfinished calls of earlier starts come first, under their own numbers.

        None means that `max_pending` calls are pending, that the sampler must wait for results, or that the run is
        over. In the last case `has_stopped` becomes true as soon as no call is pending.
        """
        self._require_open()
        if self.is_asked_to_stop:
            return None
        if self._to_reissue:
            return self._with_wanted_gradients(self.history.dispatches[self._to_reissue.pop(0)].trial)
        if self.has_stopped or len(self._pending) >= max_pending:
            return None
        stop_kind = self._stop_kind()
        trial = None if stop_kind else self._next_trial()
        if trial is None and not self._pending:
            self._record_stop(stop_kind or StopKind.EXHAUSTED)
        return trial and self._with_wanted_gradients(trial)

    def _with_wanted_gradients(self, trial: Trial) -> Trial:
        """Return the trial with the gradients that its solver is asked for. Given designs may lie anywhere."""
        if not (self.case.call_settings.gradients and self.plan.wants_gradients):
            return trial
        results = [] if isinstance(self._sampler, FixedSampler) else self.history.evaluations
        return replace(trial, wanted_gradients=wanted_gradients(self.case, results))

    def tell(self, evaluation: Evaluation) -> Evaluation:
        """Store the result of a trial, and return it with the values of the problem's formulas."""
        self._require_open()
        number = evaluation.number
        require(number in self.history.dispatches, f"trial {number} was not asked of this study")
        require(number not in self.history.results, f"trial {number} has been told already")
        self._record_result(evaluation)
        self._to_reissue = [other for other in self._to_reissue if other != number]
        self.failures.update(self.history.results[number])
        self._rules.update(self.history.results[number])
        return self.history.results[number]

    def update_search(self) -> None:
        """Tell the sampler every stored result that it has not seen, in the order of the call numbers."""
        finished = [number for number in self._pending if number in self.history.results]
        self._pending = [number for number in self._pending if number not in self.history.results]
        for number in finished:
            self._sampler.tell(self.history.results[number])
        self._learnt += finished
        if self._is_rechecking and self._is_list_done():  # another round may follow, if this one has decided anything
            has_decided = self.history.standings != self._standings_before
            logger.info("\n".join(describe_edits(self.history)))
            self._begin(may_recheck=has_decided)
            self._rules.recount()

    def stop(self) -> None:
        """Record that the run stops now, unless it has stopped. It counts as interrupted if any work is left."""
        if not self.has_stopped:
            is_idle = all(number in self.history.results for number in self._pending)
            stop_kind = self._stop_kind() if is_idle else None
            self._record_stop(stop_kind or (StopKind.REQUESTED if self.is_asked_to_stop else StopKind.INTERRUPTED))
            self._forget_stop_request()

    def close(self) -> None:
        """Release the directory. A closed driver refuses `ask` and `tell`."""
        self.is_closed = True
        if self._journal:
            self._journal.close()

    def _require_open(self) -> None:
        require(not self.is_closed, "this study is closed. Open a new one on the same directory to go on.")

    def _stop_kind(self) -> StopKind | None:
        """Return the reason to make no more calls, or None if there is none."""
        may_work = isinstance(self._sampler, ProbingSampler) and self._sampler.has_hope
        if self.case.solver and self.failures.is_solver_broken and not may_work:  # a Study's user decides that
            return StopKind.SOLVER_FAILING
        if not self._is_rechecking:
            if rule := self._rules.rule_met():
                return rule
            if self._is_list_done():
                return StopKind.COMPLETE
        return StopKind.BUDGET if self.history.calls >= self.case.search.budget else None

    def _is_list_done(self) -> bool:
        """Return whether the designs were given in advance, and all have been solved."""
        return isinstance(self._sampler, FixedSampler) and self._sampler.is_done and not self._pending

    def _next_trial(self) -> Trial | None:
        """Record the sampler's next design as a call, and return it. Return None if the sampler has no design."""
        with one_thread():
            suggestion = self._sampler.ask(self.case.search.budget - self.history.calls)
        if suggestion is None:
            self._learnt.append(EMPTY_ASK)
            return None
        number = self.history.calls + 1
        fields = {"variables": suggestion.design, "predicted": suggestion.predicted, "screened": suggestion.screened}
        self._record({"record": "call", "number": number, "learnt": self._learnt, **fields})
        self._learnt = []
        self._pending.append(number)
        return self.history.dispatches[number].trial

    def _record(self, record: Record) -> None:
        """Write a record to the journal, and then apply it to the history."""
        try:
            if self._journal:
                self._journal.append(record)
            else:
                self.unsaved_records.append(record)
            self.history.apply(record)
        except KeyboardInterrupt:
            if self._journal:  # the record may be on the disk, and yet be missing from the history
                vars(self.history).update(vars(History.read(self.directory)))
            raise

    def _record_result(self, evaluation: Evaluation) -> None:
        self._record({"record": "result", **result_fields(evaluation)})

    def _record_stop(self, kind: StopKind) -> None:
        reason = STOP_REASONS[kind].format(stall=self.case.search.stall)
        self._record({"record": "stop", "kind": kind, "reason": reason})

    def _start(self) -> None:
        """Record the case and its imports, and make the first sampler."""
        case, history = self.case, self.history
        for evaluation in recover_results(history):
            self._record_result(evaluation)
        require_same_case(history, case, self.directory)
        disregarded = self.plan.failures_to_disregard(history) if case.solver else []  # a Study's failures stand
        old_problem, old_version = history.starts and history.problem, history.version
        range_changes = changed_ranges(history.problem, case.problem) if history.has_results else []
        self._seed = choose_seed(case, history)
        self._record(start_record(case, self.plan.fingerprint(case), self._seed, self.plan.sample))
        self._update_measures()
        imports = import_records(case, history)
        for record in imports:
            self._record(record)
        self._log_changes(range_changes, sum(len(record.get("removed", ())) for record in imports))
        must_restart = bool(disregarded or range_changes or imports) or history.version != old_version
        if self._begin(True, must_restart, disregarded) and history.calls and old_problem == history.problem:
            logger.info(
                "The search no longer retraces its earlier steps (other settings, version or machine). "
                f"It goes on from all {len(history.results)} stored evaluations."
            )

    def _begin(self, may_recheck: bool, must_restart: bool = True, disregarded: Sequence[int] = ()) -> bool:
        """Make the sampler of a recheck if one is due, and otherwise the plan's. Return whether a replay has failed.

        The sampler is brought to where the run stands by replay if possible, and otherwise by a restart.
        """
        case, history = self.case, self.history
        designs = self.plan.designs_to_recheck(history) if may_recheck else []
        self._is_rechecking, self._standings_before = bool(designs), history.standings
        if designs and history.calls < case.search.budget:
            logger.info(f"The solver has changed, so {len(designs)} of the stored designs will be solved again first.")
        plan = RecheckPlan(designs) if designs else self.plan
        is_fixed = isinstance(plan, FixedPlan)
        may_replay = not (must_restart or is_fixed or history.restart.is_fixed)
        if may_replay and self._replay(plan):
            return False
        unfinished = tuple(t.number for t in history.unfinished if plan.still_needs(case, t.variables))
        all_disregarded = (*history.restart.disregarded, *disregarded)
        restart = Restart(history.calls, len(history.imported), unfinished, all_disregarded, is_fixed)
        self._record({"record": "restart"} | asdict(restart))
        self._replay(plan)
        return may_replay

    def _replay(self, plan: Plan) -> bool:
        """Make a new sampler, replay the calls since the latest restart, and return whether it proposed the same."""
        with one_thread():
            self._sampler = plan.sampler(self.case, self.history, self._seed)
            pending = replay(self._sampler, self.history)
        self._pending, self._learnt = pending or [], []
        self._to_reissue = [number for number in self._pending if number not in self.history.results]
        return pending is not None

    def _update_measures(self) -> None:
        """Measure the stored designs again, because constraints in Python or a geometry's code may have changed.

        If measuring is slow, the last design shows whether there is any need.
        """
        geometry, solved = self.case.geometry, [raw for raw in self.history.raw_results.values() if raw.ok]
        if not (geometry and solved):
            return
        last = replace(solved[-1], variables=self.history.results[solved[-1].number].variables)
        lacks_some = not last.outputs.keys() >= {*self.case.task.a_priori_outputs} - {*self.case.problem.derived}
        if changed_measuring_keys(self.case, self.history.starts[-2]) or (lacks_some and not geometry.is_quick):
            logger.info("The stored designs are measured again, as the geometry's measures have changed.")
        elif not geometry.is_quick:
            if not (changes := changed_measures(geometry, last)):
                return
            logger.warning(
                f"The stored designs are measured again, because in call {last.number} {join_names(changes)}."
            )
        for raw in solved:
            measures = measure_function(geometry)(self.history.results[raw.number].variables)
            if not measures.items() <= raw.outputs.items():
                self._record_result(replace(raw, outputs=raw.outputs | validate_measures(measures, ())))

    def _log_changes(self, range_changes: list[str], n_removed: int) -> None:
        """Tell the user of changed variable ranges, and of imported results that were dropped."""
        results = self.history.results
        if range_changes and not isinstance(self.plan, AuxiliaryPlan):
            inside = sum(not self.case.problem.why_outside(e.variables) for e in results.values())
            logger.info(f"{join_names(range_changes, 5)}. {inside} of the {len(results)} stored calls lie within that.")
        if n_removed:
            logger.info(f"{n_removed} imported result(s) are no longer in the files of [import], and are dropped.")
