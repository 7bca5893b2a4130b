"""The state of a run, built by applying its journal's records in order. A live run applies each record as it writes it.

A *start* is one invocation of the driver on the directory: the first, or one that resumes or extends the run.
"""

from copy import copy
from dataclasses import dataclass, field, replace
from enum import StrEnum, auto
from math import inf
from pathlib import Path

from designopt.errors import InputError, require
from designopt.problem import Problem
from designopt.problem.records import Evaluation, Key, Trial
from designopt.problem.serialisation import read_result_fields
from designopt.storage.fingerprint import Fingerprint, edited_names
from designopt.storage.interpreter import ResultInterpreter
from designopt.storage.journal import Record, read_records
from designopt.storage.kept_case import kept_case_file
from designopt.storage.migrations import upgrade
from designopt.storage.versions import Standing, Versioned, compare_versions, mark_stale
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
    REQUESTED = auto()  # by `designopt stop`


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
    imports: int = 0  # the number of imported results. Any change to those is followed by a restart
    unfinished: tuple[int, ...] = ()  # calls that had no result, and are made again
    disregarded: tuple[int, ...] = ()  # failed calls that the search is not told, as their designs were not at fault
    is_fixed: bool = False  # the designs after it were given in advance, and not proposed by a search


@dataclass
class History:
    """All that has happened in a run. Dictionaries are keyed by call number.

    `raw_results` and `raw_imports` are as the journal holds them. `results` and `imported` are the same evaluations in
    terms of the current problem, with the values of its formulas, and marked if they are stale.

    Each state of the solver's files is a *version*. `digests` holds each version's, and `version` is the current one.
    `standings` says whether the other versions agree with it.
    """

    directory: Path = Path()  # from which it was read
    starts: list[Record] = field(default_factory=list)
    dispatches: dict[int, Dispatch] = field(default_factory=dict)
    calls: int = 0  # the highest call number so far
    raw_results: dict[int, Evaluation] = field(default_factory=dict)
    results: dict[int, Evaluation] = field(default_factory=dict)
    raw_imports: list[Evaluation] = field(default_factory=list)
    imported: list[Evaluation] = field(default_factory=list)
    digests: list[dict[str, str]] = field(default_factory=list)
    version: int = 0
    standings: dict[int, Standing] = field(default_factory=dict)
    _result_versions: dict[int, int] = field(default_factory=dict)
    _import_versions: list[int] = field(default_factory=list)
    _earlier_designs: set[Key] = field(default_factory=set)  # solving one of these again may change a standing
    _proven_versions: set[int] = field(default_factory=set)  # those that are known to have given a result
    _binary_calls: float = 0  # see ResultInterpreter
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
                self._apply_import(fields)
            case "stop":
                self.stop_kind, self.stop_reason = StopKind(fields["kind"]), fields["reason"]

    def _apply_start(self, record: Record) -> None:
        """Find this start's version of the solver, and interpret all that is stored in terms of its problem."""
        digests = Fingerprint.of_start(record).digests
        if self.digests and self.version not in self._proven_versions:
            self.digests[self.version] = {}  # mending a solver that never worked does not make its imports stale
        self.version = self._add_version(digests)
        self.starts.append(record)
        self._binary_calls = min(self._binary_calls, self.calls) if record["format"] >= 3 else inf
        self.stop_kind, self.stop_reason = None, ""
        self._interpreter = ResultInterpreter(self.starts, self._binary_calls)
        for number, dispatch in self.dispatches.items():
            if (design := self._interpreter.design(dispatch.trial.variables)) is not dispatch.trial.variables:
                self.dispatches[number] = replace(dispatch, trial=Trial(number, design))
        self._interpret()

    def _add_version(self, digests: dict[str, str]) -> int:
        """Return the version that has these digests, which is a new one if none has."""
        order = sorted(range(len(self.digests)), key=lambda v: (v not in self._proven_versions, v != self.version))
        version = next((v for v in order if not edited_names(self.digests[v], digests)), len(self.digests))
        if version == len(self.digests):
            self.digests.append({})
        self.digests[version] |= digests
        return version

    def _interpret(self) -> None:
        """Compute `results`, `imported` and `standings` from the raw results."""
        self._read_raw()
        self.standings = {self.version: Standing.AGREES}
        if len(self.digests) > 1:
            versioned = self.versioned()
            self.standings = compare_versions(versioned, self.version, self.problem)
            possible = self.versions_with(Standing.AGREES, Standing.UNCHECKED)
            others = possible - {self.version}
            self._earlier_designs = {e.key for e, version in versioned if e.ok and version in others}
            self._mark_stale(possible if self.trusts_unchecked else self.versions_with(Standing.AGREES))

    def _read_raw(self) -> None:
        self.results = {number: self._interpreter.evaluation(raw) for number, raw in self.raw_results.items()}
        self.imported = list(map(self._interpreter.evaluation, self.raw_imports))

    def _mark_stale(self, counting: set[int]) -> None:
        marked = mark_stale(self.versioned(), counting, self.version, self.problem)
        self.imported = marked[: len(self.imported)]
        self.results = {e.number: e for e in marked[len(self.imported) :]}

    def versioned(self) -> list[Versioned]:
        """Return the imported results and then the calls, each with the version of the solver that gave it."""
        calls = [(e, self._result_versions[e.number]) for e in self.evaluations]
        return [*zip(self.imported, self._import_versions, strict=True), *calls]

    def versions_with(self, *standings: Standing) -> set[int]:
        """Return the versions that have one of these standings."""
        return {version for version, standing in self.standings.items() if standing in standings}

    def with_versions(self, counting: set[int]) -> "History":
        """Return a copy to read, in which the results of these versions count, and no others."""
        other = copy(self)
        other._read_raw()
        other._mark_stale(counting)
        return other

    def _apply_call(self, trial: Trial, fields: Record) -> None:
        self.dispatches[trial.number] = Dispatch(trial, self.starts[-1]["search"]["budget"], **fields)
        self.calls = max(self.calls, trial.number)

    def _apply_result(self, fields: Record) -> None:
        """Store a result, also if the user has deleted the damaged line of its call."""
        number = fields["number"]
        if number not in self.dispatches:
            self._apply_call(Trial(number, fields["variables"]), {"learnt": []})
        fields["variables"] = self.dispatches[number].trial.variables  # one copy serves both, to save memory
        raw = self.raw_results[number] = read_result_fields(fields)
        result = self.results[number] = self._interpreter.evaluation(raw)
        version = self._result_versions.setdefault(number, self.version)  # new measures do not change the version
        if not raw.has_failed:  # even if this problem cannot use the result, a later one may
            self._proven_versions.add(version)
        if self._earlier_designs and result.key in self._earlier_designs:
            self._interpret()

    def _apply_import(self, fields: Record) -> None:
        """Drop the imports at the positions "removed", and add the "rows". A design replaces its earlier row.

        Rows from another version of the solver have its "digests".
        """
        version = self._add_version(fields["digests"]) if fields.get("digests") else self.version
        if fields.get("digests"):
            self._proven_versions.add(version)
        removed = set(fields.get("removed", ()))
        stored = enumerate(zip(self.imported, self.raw_imports, self._import_versions, strict=True))
        rows = {e.key: (raw, each) for k, (e, raw, each) in stored if k not in removed}
        for raw in map(read_result_fields, fields["rows"]):
            rows[self._interpreter.evaluation(raw).key] = raw, version
        self.raw_imports = [raw for raw, _ in rows.values()]
        self._import_versions = [each for _, each in rows.values()]
        self._interpret()

    @property
    def problem(self) -> Problem:
        """Return the problem of the latest start."""
        return self._interpreter.problem

    @property
    def home(self) -> Path | None:
        """Return the folder of the case's files: the one of the latest start, or else the run's own copy of it."""
        start = self.starts[-1]
        if not start["source"]:
            return None
        home, kept = Path(start["source"]["home"]), kept_case_file(self.directory)
        is_there = home.is_dir() and all((home / name).exists() for name in start.get("files", ()))
        return home if is_there or not kept else kept.parent.absolute()

    @property
    def trusts_unchecked(self) -> bool:
        """Return whether results from before an edit count unchecked, as they did until a format-3 start."""
        return bool(self.starts[-1]["format"] < 3)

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
        """Return whether any call has given outputs, or any result was imported."""
        return any(not e.has_failed for e in self.raw_results.values()) or bool(self.imported)
