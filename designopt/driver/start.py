"""The journal records with which each start of a run begins: the case itself, and any results that it imports."""

import json
import secrets
from array import array
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from time import time

import numpy as np

from designopt.driver.case import Case
from designopt.problem import Evaluation, Problem
from designopt.problem.records import all_outputs
from designopt.problem.serialisation import result_fields
from designopt.storage.fingerprint import Fingerprint
from designopt.storage.history import History
from designopt.storage.journal import FORMAT, Record
from designopt.system.processes import current_process
from designopt.system.provenance import own_command, versions
from designopt.text.keys import Table


def choose_seed(case: Case, history: History) -> int:
    """Return the user's seed, or else that of the run's last start, or else a random one."""
    if case.search.seed is not None:
        return case.search.seed
    return int(history.starts[-1]["seed"]) if history.starts else secrets.randbelow(2**31)


def start_record(case: Case, fingerprint: Fingerprint, seed: int, sample: Table | None) -> Record:
    """Return the "start" record, in the form in which it will be read back from JSON."""
    description = {
        "problem": asdict(case.problem),
        **fingerprint.as_record(),
        "source": case.file and vars(case.file),
        "extremes": dict(case.solver.extremes) if case.solver else {},
        "search": {key: value for key, value in vars(case.search).items() if key != "seed"},
        "sample": sample,
        "command": own_command(),
        "versions": versions(),
    }
    record: Record = {"record": "start", "format": FORMAT, "time": time(), "driver": current_process(), "seed": seed}
    return record | json.loads(json.dumps(description, default=_to_json))


def import_records(case: Case, history: History) -> list[Record]:
    """Return the "import" records that make the run's imported results those that the case lists now.

    A design that the run has solved itself is not imported. A stored row outside the bounds stays, because the case
    cannot list it, and it counts again if the bounds widen.
    """
    if case.imports is None:
        return []
    listed = {e.key for each in case.imports for e in each.rows}
    is_gone = [e.key not in listed and not case.problem.why_outside(e.variables) for e in history.imported]
    records: list[Record] = [{"rows": [], "removed": np.flatnonzero(is_gone).tolist()}] if any(is_gone) else []
    for each in case.imports:
        for version, rows in _new_rows(each.rows, history).items():
            digests = each.digests or ({} if version == history.version else history.digests[version])
            fields = [result_fields(e, ("variables", "outputs", "cause")) for e in rows]
            records.append({"rows": fields, "digests": digests})
    return [{"record": "import"} | record for record in records]


def _new_rows(rows: Sequence[Evaluation], history: History) -> dict[int, list[Evaluation]]:
    """Return the rows that the run does not hold yet, by the version of the solver that is taken to have given them.

    That is the current version, unless a row was in its table all along: it has only gained an output, or the bounds
    have only now taken it in.
    """
    solved = {e.key for e in history.results.values() if e.ok}
    stored = {
        e.key: (raw, version) for (e, version), raw in zip(history.versioned(), history.raw_imports, strict=False)
    }
    unchanged = {e.key: stored[e.key][1] for e in rows if e.key in stored and _is_same_result(e, stored[e.key][0])}
    table_version = min(unchanged.values(), default=history.version)
    earlier_problem = Problem.from_record(history.starts[-2:][0]["problem"])
    new: dict[int, list[Evaluation]] = {}
    for row in rows:
        if row.key in unchanged and not all_outputs(row).keys() <= all_outputs(stored[row.key][0]).keys():
            new.setdefault(unchanged[row.key], []).append(row)
        elif row.key not in unchanged and (row.key in stored or row.key not in solved):
            version = (
                table_version
                if earlier_problem.why_outside(earlier_problem.baseline() | row.variables)
                else history.version
            )
            new.setdefault(version, []).append(row)
    return new


def _is_same_result(first: Evaluation, second: Evaluation) -> bool:
    """Return whether both failed, or both succeeded with the same value for each output that they share."""
    others = all_outputs(second)
    return first.ok == second.ok and all(others.get(name, value) == value for name, value in all_outputs(first).items())


def _to_json(value: object) -> object:
    """Return plain numbers for a scalar or an array, and text for a path or any other object, such as a regressor."""
    if isinstance(value, np.generic | array):
        return value.tolist()
    return str(value) if isinstance(value, Path) else repr(value)
