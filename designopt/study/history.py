"""All that has happened in a run. It changes only through journal records, live or read back."""

import socket
from dataclasses import dataclass, field, replace
from pathlib import Path

from designopt.errors import InputError, join_names
from designopt.evaluation.folders import JOURNAL
from designopt.evaluation.workers.processes import is_alive
from designopt.problem import Problem
from designopt.problem.records import Evaluation, Trial
from designopt.study.journal import Record, read_records
from designopt.study.migrations import upgraded
from designopt.study.restatement import Restatement


@dataclass(frozen=True, slots=True)
class Dispatch:
    trial: Trial
    learnt: list[int]  # the calls whose results the search took in just before it proposed this one
    predicted: list[float] | None  # the metamodel's objectives, minimised, and limits' excesses
    screened: int  # candidates that the metamodel ranked to find this one
    budget: int = 0  # at the time, as the search weighs the calls that are left


@dataclass(frozen=True)
class Leg:
    """A stretch of the run with one unbroken search, which began from everything stored before it."""

    calls: int = 0
    imports: int = 0
    unfinished: tuple[int, ...] = ()
    disregarded: tuple[int, ...] = ()  # calls that failed for a reason that was not their designs'
    is_listed: bool = False  # its designs were known beforehand


@dataclass(frozen=True)
class Edit:
    """The solver's own files changed between two starts, after it had given results."""

    files: list[str]
    calls: int  # the last that was solved before

    @property
    def in_words(self) -> str:
        return (
            f"{join_names(self.files, 10)} changed after call {self.calls}, and the earlier results are still used. "
            "If the change alters the solver's answers, begin again in another directory."
        )


@dataclass
class History:
    starts: list[Record] = field(default_factory=list)
    dispatches: dict[int, Dispatch] = field(default_factory=dict)
    results: dict[int, Evaluation] = field(default_factory=dict)
    imported: list[Evaluation] = field(default_factory=list)
    edits: list[Edit] = field(default_factory=list)
    leg: Leg = Leg()
    stop_reason: str = ""
    stored: dict[int, Evaluation] = field(default_factory=dict)  # the results as they were written
    stored_imports: list[Evaluation] = field(default_factory=list)
    directory: Path = Path()  # from which it was read
    _restated: Restatement = field(init=False)

    @classmethod
    def read(cls, directory: Path) -> "History":
        history = cls(directory=directory)
        if (directory / JOURNAL).exists():
            for line_number, record in enumerate(read_records(directory), start=1):
                try:
                    history.apply(upgraded(record))
                except (AttributeError, KeyError, TypeError) as error:
                    place = f"{directory / JOURNAL}, line {line_number}"
                    raise InputError(f"{place}: not a record that designopt wrote ({error!r})") from None
        return history

    def apply(self, record: Record) -> None:
        fields = {key: value for key, value in record.items() if key != "record"}
        match record["record"]:
            case "start":
                self._note_edit(record.get("files", {}))
                self.starts.append(record)
                self.stop_reason = ""
                self._restated = Restatement(self.starts)
                for number, dispatch in self.dispatches.items():
                    if (design := self._restated.design(dispatch.trial.variables)) is not dispatch.trial.variables:
                        self.dispatches[number] = replace(dispatch, trial=Trial(number, design))
                self.results = {number: self._restated(e) for number, e in self.stored.items()}
                self.imported = list(map(self._restated, self.stored_imports))
            case "leg":
                self.leg = Leg(**fields)
            case "call":
                trial = Trial(fields.pop("number"), fields.pop("variables"))
                self.dispatches[trial.number] = Dispatch(trial, **fields, budget=self.starts[-1]["search"]["budget"])
            case "result":
                is_sent = fields["number"] in self.dispatches
                if is_sent:  # share one copy of the variables
                    fields["variables"] = self.dispatches[fields["number"]].trial.variables
                self.stored[fields["number"]] = Evaluation(**fields)
                evaluation = self.results[fields["number"]] = self._restated(self.stored[fields["number"]])
                if not is_sent:  # its line was damaged and deleted
                    trial = Trial(evaluation.number, evaluation.variables)
                    self.dispatches[trial.number] = Dispatch(trial, [], None, 0)
            case "import":
                self._import([Evaluation(0, **row) for row in fields["rows"]])
            case "stop":
                self.stop_reason = fields["reason"]

    def _import(self, rows: list[Evaluation]) -> None:
        """A design that is imported again takes its earlier row's place."""
        places = {row.key: k for k, row in enumerate(self.imported)}
        for row in rows:
            k = places.get(self._restated(row).key, len(self.imported))
            self.stored_imports[k : k + 1], self.imported[k : k + 1] = [row], [self._restated(row)]

    def _note_edit(self, digests: dict[str, str]) -> None:
        old = self.starts[-1].get("files", {}) if self.starts else {}
        files = [name for name, digest in digests.items() if old.get(name, digest) != digest]
        if files and (solved := [e.number for e in self.results.values() if e.ok]):
            self.edits.append(Edit(files, max(solved)))

    @property
    def problem(self) -> Problem:
        return self._restated.problem

    @property
    def evaluations(self) -> list[Evaluation]:
        return [self.results[number] for number in sorted(self.results)]

    @property
    def unfinished(self) -> list[Trial]:
        return [d.trial for number, d in self.dispatches.items() if number not in self.results]

    @property
    def is_running(self) -> bool:
        """A driver on another machine is taken to be alive."""
        driver = self.starts[-1]["driver"]
        return not self.stop_reason and (driver["host"] != socket.gethostname() or is_alive(driver))

    @property
    def has_results(self) -> bool:
        return any(e.ok for e in self.stored.values()) or bool(self.imported)
