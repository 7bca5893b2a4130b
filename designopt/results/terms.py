"""The terms of a sweep or a verification: the problem, the designs and the solver for which it was made.

Its findings are current only while those terms are. Each has a folder in the run directory, with a journal of its own.
"""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from operator import methodcaller
from pathlib import Path

from designopt.errors import join_names
from designopt.problem import Design, Evaluation, Problem
from designopt.results.stored_run import StoredRun
from designopt.storage.fingerprint import Fingerprint, edited_names
from designopt.storage.journal import Record, read_records
from designopt.storage.migrations import upgrade
from designopt.storage.saving import replace_file
from designopt.system.layout import JOURNAL

FILE_NAME = "terms.json"
OTHER_DESIGNS = "the run has other best designs by now"


@dataclass(frozen=True)
class Terms:
    """What a sweep or a verification was made for."""

    problem: Problem  # the run's, at that time
    designs: dict[str, Design]  # by caption
    edited: list[str]  # the files of its solver that have changed since
    changed_values: Design = field(default_factory=dict)  # of fixed variables, with which the designs were solved

    def why_outdated(self, problem: Problem, designs: Mapping[str, Evaluation], all_formulas: bool) -> str:
        """Return why the findings do not apply to this problem and to all these designs, or "" if they do.

        Formulas of the solver's outputs may be computed again, so they matter only with `all_formulas`.
        """
        old = self.problem
        formulas = old.derived if all_formulas else old.formulas.computable_from(old.variable_names)
        if self.edited:
            return f"{join_names(self.edited, 5)} has changed since"
        if old.measured != problem.measured:
            return "the measurements have changed since"
        if any(e.curves.keys() & _changed_limits(old, problem) for e in designs.values()):
            return "the limit on a curve has changed since"
        if changed := [name for name in formulas if problem.derived.get(name) != old.derived[name]]:
            return f"the formula {join_names(changed, 5)} has changed since"
        return "" if all(e.variables in self.designs.values() for e in designs.values()) else OTHER_DESIGNS


def _changed_limits(old: Problem, new: Problem) -> set[str]:
    """Return the names of the constraints that are new or changed. They decide which point of a curve is the worst."""
    return {limit.name for limit in new.inequalities if limit not in old.inequalities}


def write_terms(
    folder: Path, problem: Problem, designs: Mapping[str, Evaluation], values: Design | None = None
) -> None:
    """Store the problem, the designs and any other `values` of fixed variables. The journal has the fingerprint."""
    record = {"problem": asdict(problem), "designs": {caption: e.variables for caption, e in designs.items()}}
    record |= {"values": values} if values else {}
    replace_file(folder / FILE_NAME, json.dumps(record, default=methodcaller("tolist")))


def read_terms(run: StoredRun, folder: Path, calls: Mapping[str, int]) -> Terms:
    """Return the terms in a folder. Earlier releases stored none, so then they come from the designs' call numbers."""
    records = read_records(folder) if (folder / JOURNAL).is_file() else ()
    starts = [upgrade(record) for record in records if record["record"] == "start"]
    edited = _edited_files(run, starts[-1]) if starts else []
    if (folder / FILE_NAME).is_file():
        record = json.loads((folder / FILE_NAME).read_bytes())
        return Terms(Problem.from_record(record["problem"]), record["designs"], edited, record.get("values", {}))
    earlier = [start for start in run.history.starts if starts and start["time"] <= starts[-1]["time"]]
    problem = Problem.from_record((earlier or run.history.starts[:1])[-1]["problem"])
    results = run.history.results
    return Terms(problem, {caption: results[n].variables for caption, n in calls.items() if n in results}, edited)


def _edited_files(run: StoredRun, start: Record) -> list[str]:
    """Return what has changed in the solver of a start: on the disk now, or by an edit that the run has recorded."""
    history, fingerprint = run.history, Fingerprint.of_start(start)
    on_disk = fingerprint.edited_on_disk(history.home) if history.home else []
    # Only digests that the run has had too belong to its own solver. A second solver's may differ under the same names.
    shared = {k: v for k, v in fingerprint.digests.items() if any(each.get(k) == v for each in history.digests)}
    return list(dict.fromkeys(on_disk + edited_names(shared, history.digests[history.version])))
