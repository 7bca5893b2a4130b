"""The search, tied to its journal. Every way of running an optimisation goes through it."""

import logging
from collections.abc import Callable, Iterable
from dataclasses import asdict, replace
from itertools import takewhile
from pathlib import Path

import numpy as np

from designopt.arrays import one_thread
from designopt.errors import join_names
from designopt.plugins import measure_function
from designopt.problem.records import Evaluation, Trial, design_key, validate_outputs
from designopt.search.fixed_sampler import FixedSampler
from designopt.search.sampler import AdaptiveSampler
from designopt.study.case import Case
from designopt.study.compatibility import changed_ranges, require_same_case
from designopt.study.history import History, Leg
from designopt.study.journal import Journal, Record, write_whole
from designopt.study.recovery import recover
from designopt.study.retries import RetryCounter
from designopt.study.start import seed_for, start_record
from designopt.study.stopping import SOLVER_FAILS

ASKED_IN_VAIN = 0  # among the numbers of learnt calls: the search was asked, and had nothing to propose
RESULT_FIELDS = ("number", "variables", "outputs", "cause", "detail", "seconds", "folder", "kind")
_LOG = logging.getLogger("designopt")


class Ledger:
    """Hands out numbered trials and takes their results in, the disk first.

    Resuming replays the search from its seed against the stored results, so no engine needs to save state.
    """

    def __init__(self, case: Case, directory: Path | None, say: Callable[[str], object] = _LOG.info) -> None:
        self.case = case
        self.directory = directory
        self.say = say
        self.unlearnt: list[int] = []  # calls that are running, or whose results the search has not seen
        self._just_learnt: list[int] = []
        self._unsaved: list[Record] = []
        self._planner(History(), Leg(), 0)  # refuses a wrong engine before the directory is touched
        self._journal = Journal(directory) if directory else None
        try:
            self.history = History.read(directory) if directory else History()
            self._begin()
        except BaseException:
            self.close()
            raise

    @property
    def calls(self) -> int:
        return next(reversed(self.history.dispatches), 0)

    def ask(self) -> Trial | None:
        """None when the budget is spent, or the search waits for results, or it has no design left."""
        if self.calls >= self.case.search.budget:
            return None
        with one_thread():
            plan = self._search.ask(self.case.search.budget - self.calls)
        if plan is None:
            self._just_learnt.append(ASKED_IN_VAIN)
            return None
        number = self.calls + 1
        fields = {"variables": plan.design, "predicted": plan.predicted, "screened": plan.screened}
        self._write({"record": "call", "number": number, "learnt": self._just_learnt, **fields})
        self._just_learnt = []
        self.unlearnt.append(number)
        return self.history.dispatches[number].trial

    @property
    def unfinished(self) -> list[Trial]:
        """The calls of earlier starts that are to be made again."""
        return [self.history.dispatches[n].trial for n in self.unlearnt if n not in self.history.results]

    def store(self, evaluation: Evaluation) -> Evaluation:
        """Returns it with its formulas' values."""
        self._write({"record": "result"} | {name: getattr(evaluation, name) for name in RESULT_FIELDS})
        return self.history.results[evaluation.number]

    def why_exhausted(self) -> str:
        if isinstance(self._search, FixedSampler) and self._search.is_done:
            return "the sample is complete"
        return "the budget is spent" if self.calls >= self.case.search.budget else "no new design is left"

    def learn(self) -> None:
        """Shows the search all stored results that it has not seen, in the order of their dispatch."""
        finished = [number for number in self.unlearnt if number in self.history.results]
        self.unlearnt = [number for number in self.unlearnt if number not in self.history.results]
        for number in finished:
            self._search.tell(self.history.results[number])
        self._just_learnt += finished

    def stop(self, reason: str) -> None:
        self._write({"record": "stop", "reason": reason})

    def save(self, directory: Path) -> None:
        """Gives a run that had no directory one, from which it can be resumed."""
        write_whole(directory, self._unsaved)

    def close(self) -> None:
        if self._journal:
            self._journal.close()

    def _write(self, record: Record) -> None:
        if self._journal:
            self._journal.append(record)
        else:
            self._unsaved.append(record)
        self.history.apply(record)

    def _begin(self) -> None:
        case, history = self.case, self.history
        require_same_case(history, case, self.directory)
        for evaluation in recover(history, self.directory, self.say):
            self.store(evaluation)
        outage = _outage(history)
        if case.forgives:
            outage = [e.number for e in history.evaluations if not e.ok and e.number not in history.leg.disregarded]
        seed, known_edits = seed_for(case, history), len(history.edits)
        before = history.problem if history.starts else None
        changes = changed_ranges(before, case.problem) if before and history.has_results else []
        self._write(start_record(case, seed))
        is_restated = before != history.problem
        self._measure_again()
        if changes and not case.is_aside:
            holding = sum(not e.outside for e in history.results.values())
            self.say(f"{join_names(changes, 5)}. {holding} of the {len(history.results)} stored calls lie within that.")
        for edit in history.edits[known_edits:]:
            self.say(edit.in_words)
        is_new_knowledge = self._import(case.imported)
        is_listed = case.designs is not None
        is_expected = bool(outage or changes) or is_listed or history.leg.is_listed
        if is_new_knowledge or is_expected or not self._replay(seed):
            unfinished = tuple(trial.number for trial in history.unfinished if self._is_wanted(trial))
            disregarded = (*history.leg.disregarded, *outage)
            leg = Leg(self.calls, len(history.imported), unfinished, disregarded, is_listed)
            self._write({"record": "leg"} | asdict(leg))
            self._replay(seed)
            if self.calls and not (is_expected or is_restated):
                self.say(
                    "The search no longer retraces its earlier steps (other settings, version or machine). "
                    f"It goes on from all {len(history.results)} stored evaluations."
                )

    def _is_wanted(self, trial: Trial) -> bool:
        """After a change of the problem, a call that was cut short may no longer be worth making."""
        task, design = self.case.task, trial.variables
        if self.case.is_aside:
            return design in (self.case.designs or ())
        return not task.problem.why_outside(design) and task.a_priori.admits(task.space.point(design))

    def _measure_again(self) -> None:
        """Limits that are Python functions may have changed unseen."""
        geometry = self.case.geometry
        for stored in list(self.history.stored.values()) if geometry and geometry.is_quick else ():
            measured = measure_function(geometry)(self.history.results[stored.number].variables) if stored.ok else {}
            if not measured.items() <= stored.outputs.items():
                self.store(replace(stored, outputs=stored.outputs | validate_outputs(measured, ())))

    def _import(self, evaluations: Iterable[Evaluation]) -> bool:
        solved = {e.key for e in self.history.results.values() if e.ok} if evaluations else set()
        stored = {e.key: row.outputs for e, row in zip(self.history.imported, self.history.stored_imports, strict=True)}
        rows = [
            {"variables": e.variables, "outputs": e.outputs, "cause": e.cause}
            for e in evaluations
            if e.key not in solved and (e.key not in stored or not e.outputs.items() <= stored[e.key].items())
        ]
        if rows:
            self._write({"record": "import", "rows": rows})
        return bool(rows)

    def _planner(self, history: History, leg: Leg, seed: int) -> AdaptiveSampler | FixedSampler:
        case = self.case
        earlier = [e for e in history.evaluations if e.number <= leg.calls and e.number not in leg.disregarded]
        known = history.imported[: leg.imports] + [e for e in earlier if e.number not in leg.unfinished]
        unfinished = [history.dispatches[number].trial.variables for number in leg.unfinished]
        if case.designs is not None:
            put_off = {history.results[number].key for number in leg.disregarded if number in history.results}
            designs = sorted(case.designs, key=lambda design: design_key(design) in put_off)
            return FixedSampler(
                designs, known, unfinished, case.problem.repeats, RetryCounter(case.handling.retries).should_retry
            )
        rng = np.random.default_rng([seed, leg.calls])
        with one_thread():
            return AdaptiveSampler(
                case.task,
                case.search,
                known,
                unfinished,
                rng,
                RetryCounter(case.handling.retries).should_retry,
                case.hints,
            )

    def _replay(self, seed: int) -> bool:
        """Brings a new search to where the stored one stood. False if it proposes other designs."""
        history, leg = self.history, self.history.leg
        self._search = self._planner(history, leg, seed)
        self._just_learnt = []
        unlearnt = dict.fromkeys(leg.unfinished)
        with one_thread():
            for number, dispatch in history.dispatches.items():
                if number <= leg.calls:
                    continue
                calls_left = dispatch.budget - number + 1
                for learnt in dispatch.learnt:
                    if learnt in history.results and learnt in unlearnt:
                        self._search.tell(history.results[learnt])
                        del unlearnt[learnt]
                    elif learnt != ASKED_IN_VAIN or self._search.ask(calls_left) is not None:
                        return False
                plan = self._search.ask(calls_left)
                if plan is None or plan.design != dispatch.trial.variables:
                    return False
                unlearnt[number] = None
        self.unlearnt = list(unlearnt)
        return True


def _outage(history: History) -> list[int]:
    """The last calls, if they all failed and so ended the run: the solver was at fault, not their designs."""
    failed = [e.number for e in takewhile(lambda e: not e.ok, reversed(history.evaluations))]
    never_worked = bool(history.stop_reason) and len(failed) == len(history.results)
    return failed if never_worked or history.stop_reason == SOLVER_FAILS else []
