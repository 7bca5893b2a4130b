"""The search, tied to its journal. Every way of running an optimisation goes through it."""

import json
import logging
import secrets
from collections.abc import Callable, Iterable
from dataclasses import asdict
from itertools import takewhile
from pathlib import Path
from time import time

import numpy as np

from designopt.arrays import one_thread
from designopt.evaluation.workers.processes import this_driver
from designopt.problem.records import Evaluation, Trial
from designopt.search.planner import Planner
from designopt.study.case import Case
from designopt.study.compatibility import require_same_case
from designopt.study.digests import solver_digests
from designopt.study.history import History, Leg
from designopt.study.journal import FORMAT, Journal, Record
from designopt.study.recovery import recover
from designopt.study.stopping import SOLVER_FAILS

ASKED_IN_VAIN = 0  # among the numbers of learnt calls: the search was asked, and had nothing to propose
_LOG = logging.getLogger("designopt")


class Ledger:
    """Hands out numbered trials and takes their results in, the disk first.

    Resuming replays the search from its seed against the stored results, so no engine needs to save state.
    """

    def __init__(self, case: Case, directory: Path | None, say: Callable[[str], object] = _LOG.info) -> None:
        self.case = case
        self.directory = directory
        self._say = say
        self.unlearnt: list[int] = []  # calls that are running, or whose results the search has not seen
        self._just_learnt: list[int] = []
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
            plan = self._search.next()
        if plan is None:
            self._just_learnt.append(ASKED_IN_VAIN)
            return None
        number = self.calls + 1
        fields = {"variables": plan.design, "predicted": plan.predicted, "screened": plan.screened}
        self._write({"record": "call", "number": number, "learnt": self._just_learnt, **fields})
        self._just_learnt = []
        self.unlearnt.append(number)
        return self.history.dispatches[number].trial

    def store(self, evaluation: Evaluation) -> None:
        self._write({"record": "result"} | {name: getattr(evaluation, name) for name in Evaluation.__slots__})

    def learn(self) -> None:
        """Shows the search all stored results that it has not seen, in the order of their dispatch."""
        finished = [number for number in self.unlearnt if number in self.history.results]
        self.unlearnt = [number for number in self.unlearnt if number not in self.history.results]
        for number in finished:
            self._search.learn(self.history.results[number])
        self._just_learnt += finished

    def stop(self, reason: str) -> None:
        self._write({"record": "stop", "reason": reason})

    def close(self) -> None:
        if self._journal:
            self._journal.close()

    def _write(self, record: Record) -> None:
        if self._journal:
            self._journal.append(record)
        self.history.apply(record)

    def _begin(self) -> None:
        case, history = self.case, self.history
        require_same_case(history, case, self.directory)
        for evaluation in recover(history, self.directory, self._say):
            self.store(evaluation)
        outage = _outage(history)
        seed = case.search.seed
        if seed is None:
            seed = history.starts[-1]["seed"] if history.starts else secrets.randbelow(2**31)
        files, known_edits = solver_digests(case), len(history.edits)
        about = {"problem": asdict(case.problem), "model": case.model, "source": case.source, "files": files}
        search = {key: value for key, value in vars(case.search).items() if key != "seed"}
        about = json.loads(json.dumps(about | {"search": search}, default=_plain))
        self._write(
            {"record": "start", "format": FORMAT, "time": time(), "driver": this_driver(), "seed": seed} | about
        )
        for edit in history.edits[known_edits:]:
            self._say(edit.in_words)
        is_new_knowledge = self._import(case.imported)
        if is_new_knowledge or outage or not self._replay(seed):
            unfinished = [trial.number for trial in history.unfinished]
            leg = Leg(self.calls, len(history.imported), tuple(unfinished), (*history.leg.disregarded, *outage))
            self._write({"record": "leg"} | asdict(leg))
            self._replay(seed)
            if self.calls and not outage:
                self._say(
                    "The search no longer retraces its earlier steps (other settings, version or machine). "
                    f"It goes on from all {len(history.results)} stored evaluations."
                )

    def _import(self, evaluations: Iterable[Evaluation]) -> bool:
        stored = self.history.imported + [e for e in self.history.results.values() if e.ok]
        seen = {tuple(e.variables.values()) for e in stored} if evaluations else set()
        rows = [
            {"variables": e.variables, "outputs": e.outputs, "cause": e.cause}
            for e in evaluations
            if tuple(e.variables.values()) not in seen
        ]
        if rows:
            self._write({"record": "import", "rows": rows})
        return bool(rows)

    def _planner(self, history: History, leg: Leg, seed: int) -> Planner:
        case = self.case
        earlier = [e for e in history.evaluations if e.number <= leg.calls and e.number not in leg.disregarded]
        known = history.imported[: leg.imports] + [e for e in earlier if e.number not in leg.unfinished]
        unfinished = [history.dispatches[number].trial.variables for number in leg.unfinished]
        rng = np.random.default_rng([seed, leg.calls])
        with one_thread():
            return Planner(case.task, case.search, known, unfinished, rng, case.handling.retries, case.hints)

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
                for learnt in dispatch.learnt:
                    if learnt in history.results and learnt in unlearnt:
                        self._search.learn(history.results[learnt])
                        del unlearnt[learnt]
                    elif learnt != ASKED_IN_VAIN or self._search.next() is not None:
                        return False
                plan = self._search.next()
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


def _plain(value: object) -> object:
    return value.item() if isinstance(value, np.generic) else repr(value)
