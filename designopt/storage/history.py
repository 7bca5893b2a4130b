"""The state of a run, built by applying its journal's records in order. A live run applies each record as it writes it.

A *start* is one invocation of the driver on the directory: the first, or one that resumes or extends the run.
"""

from dataclasses import dataclass, field, replace
from enum import StrEnum, auto
from pathlib import Path

from designopt.errors import FailureKind, InputError, join_names, require
from designopt.problem import Problem
from designopt.problem.records import NO_CALL, Evaluation, Trial
from designopt.storage.interpreter import ResultInterpreter
from designopt.storage.journal import Record, read_records
from designopt.storage.migrations import upgrade
from designopt.system.layout import JOURNAL
from designopt.system.processes import is_alive, is_local


class StopKind(StrEnum):
    """Why a run stopped. The values are stored in the journal."""

    BUDGET = auto()
    TARGET = auto()
    STALL = auto()
    WALL_TIME = auto()
    EXHAUSTED = auto()  # the search found no new design
    COMPLETE = auto()  # all the designs that were given have been solved
    SOLVER_FAILING = auto()
    INTERRUPTED = auto()


@dataclass(frozen=True, slots=True)
class Dispatch:
    """A call that was handed out, with what is needed to replay the search that proposed it."""

    trial: Trial
    budget: int  # at the time, because the search takes the remaining calls into account
    learnt: list[int]  # the calls whose results the search was told just before it proposed this one
    predicted: list[float] | None = None  # the metamodel's objectives, as minimised, and constraint violations
    screened: int = 0  # the number of candidates that the metamodel ranked to find this one


@dataclass(frozen=True)
class Restart:
    """The point at which a new search began from all that was stored. A replay starts from the latest one."""

    calls: int = 0  # the number of calls before it
    imports: int = 0  # the number of imported results before it
    unfinished: tuple[int, ...] = ()  # calls that had no result, and are made again
    disregarded: tuple[int, ...] = ()  # failed calls that the search is not told, as their designs were not at fault
    is_fixed: bool = False  # the designs after it were given in advance, and not proposed by a search


@dataclass(frozen=True)
class SolverEdit:
    """A change to the solver's own files between two starts, after the solver had given results."""

    files: list[str]
    last_call: int  # the last successful call before the change

    @property
    def warning(self) -> str:
        """Return the sentences that tell the user of the change."""
        return (
            f"{join_names(self.files, 10)} changed after call {self.last_call}, and the earlier results are still "
            "used. If the change alters the solver's answers, begin again in another directory."
        )


@dataclass
class History:
    """All that has happened in a run. Dictionaries are keyed by call number.

    `raw_results` and `raw_imports` are as the journal holds them. `results` and `imported` are the same evaluations in
    terms of the current problem, with the values of its formulas.
    """

    directory: Path = Path()  # from which it was read
    starts: list[Record] = field(default_factory=list)
    dispatches: dict[int, Dispatch] = field(default_factory=dict)
    calls: int = 0  # the highest call number so far
    raw_results: dict[int, Evaluation] = field(default_factory=dict)
    results: dict[int, Evaluation] = field(default_factory=dict)
    raw_imports: list[Evaluation] = field(default_factory=list)
    imported: list[Evaluation] = field(default_factory=list)
    edits: list[SolverEdit] = field(default_factory=list)
    restart: Restart = Restart()
    stop_kind: StopKind | None = None  # None if the latest start is running, or was killed
    stop_reason: str = ""  # the same in words
    _interpreter: ResultInterpreter = field(init=False)

    @classmethod
    def read(cls, directory: Path | None) -> "History":
        """Return the history in a directory's journal. It is empty if there is no directory, or no journal."""
        history = cls(directory or Path())
        if directory and (directory / JOURNAL).exists():
            for line_number, record in enumerate(read_records(directory), start=1):
                place = f"{directory / JOURNAL}, line {line_number}"
                has_start = history.starts or record["record"] == "start"
                require(has_start, f"{place}: the start record, which says what was solved, is missing before it")
                try:
                    history.apply(upgrade(record))
                except (AttributeError, KeyError, TypeError, ValueError) as error:
                    raise InputError(f"{place}: not a record that designopt wrote ({error!r})") from None
        return history

    def apply(self, record: Record) -> None:
        """Update the history with one record of the current format."""
        fields = {key: value for key, value in record.items() if key != "record"}
        match record["record"]:
            case "start":
                self._apply_start(record)
            case "restart":
                self.restart = Restart(**fields)
            case "call":
                self._apply_call(Trial(fields.pop("number"), fields.pop("variables")), fields)
            case "result":
                self._apply_result(fields)
            case "import":
                self._apply_import([Evaluation(NO_CALL, **row) for row in fields["rows"]])
            case "stop":
                self.stop_kind, self.stop_reason = StopKind(fields["kind"]), fields["reason"]

    def _apply_start(self, record: Record) -> None:
        """Note any edit to the solver's files, and interpret all that is stored in terms of this start's problem."""
        old_digests = self.starts[-1].get("files", {}) if self.starts else {}
        edited = [name for name, digest in record.get("files", {}).items() if old_digests.get(name, digest) != digest]
        if edited and (solved := [e.number for e in self.results.values() if e.ok]):
            self.edits.append(SolverEdit(edited, max(solved)))
        self.starts.append(record)
        self.stop_kind, self.stop_reason = None, ""
        interpreter = self._interpreter = ResultInterpreter(self.starts)
        for number, dispatch in self.dispatches.items():
            if (design := interpreter.design(dispatch.trial.variables)) is not dispatch.trial.variables:
                self.dispatches[number] = replace(dispatch, trial=Trial(number, design))
        self.results = {number: interpreter.evaluation(raw) for number, raw in self.raw_results.items()}
        self.imported = list(map(interpreter.evaluation, self.raw_imports))

    def _apply_call(self, trial: Trial, fields: Record) -> None:
        self.dispatches[trial.number] = Dispatch(trial, self.starts[-1]["search"]["budget"], **fields)
        self.calls = max(self.calls, trial.number)

    def _apply_result(self, fields: Record) -> None:
        """Store a result, also if the user has deleted the damaged line of its call."""
        number = fields["number"]
        if number not in self.dispatches:
            self._apply_call(Trial(number, fields["variables"]), {"learnt": []})
        fields["variables"] = self.dispatches[number].trial.variables  # one copy serves both, to save memory
        fields["kind"] = FailureKind(fields["kind"]) if fields.get("kind") else None
        self.raw_results[number] = Evaluation(**fields)
        self.results[number] = self._interpreter.evaluation(self.raw_results[number])

    def _apply_import(self, rows: list[Evaluation]) -> None:
        """Add imported results. A design that is imported again replaces its earlier row."""
        positions = {row.key: k for k, row in enumerate(self.imported)}
        for raw in rows:
            row = self._interpreter.evaluation(raw)
            k = positions.get(row.key, len(self.imported))
            self.raw_imports[k : k + 1], self.imported[k : k + 1] = [raw], [row]

    @property
    def problem(self) -> Problem:
        """Return the problem of the latest start."""
        return self._interpreter.problem

    @property
    def evaluations(self) -> list[Evaluation]:
        """Return the finished calls, in the order of their numbers."""
        return [self.results[number] for number in sorted(self.results)]

    @property
    def unfinished(self) -> list[Trial]:
        """Return the calls that were handed out and have no result."""
        return [dispatch.trial for number, dispatch in self.dispatches.items() if number not in self.results]

    @property
    def is_running(self) -> bool:
        """Return whether a driver is still at work on the run. One on another machine is assumed to be."""
        driver = self.starts[-1]["driver"]
        return not self.stop_kind and (not is_local(driver) or is_alive(driver))

    @property
    def has_results(self) -> bool:
        """Return whether any call has succeeded, or any result was imported."""
        return any(e.ok for e in self.raw_results.values()) or bool(self.imported)
