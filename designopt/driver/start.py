"""The journal records with which each start of a run begins: the case itself, and any results that it imports."""

import json
import secrets
from dataclasses import asdict
from pathlib import Path
from time import time

import numpy as np

from designopt.driver.case import Case
from designopt.problem import Evaluation
from designopt.storage.fingerprint import Fingerprint
from designopt.storage.history import History
from designopt.storage.journal import FORMAT, Record
from designopt.system.processes import current_process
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
    solved = {e.key for e in history.results.values() if e.ok and not e.is_stale}
    stored = {e.key: raw for e, raw in zip(history.imported, history.raw_imports, strict=True)}

    def is_new(row: Evaluation) -> bool:
        if row.key not in stored:
            return row.key not in solved
        return row.ok != stored[row.key].ok or not row.outputs.items() <= stored[row.key].outputs.items()

    for each in case.imports:
        if rows := [{"variables": e.variables, "outputs": e.outputs, "cause": e.cause} for e in each.rows if is_new(e)]:
            records.append({"rows": rows, "digests": each.digests})
    return [{"record": "import"} | record for record in records]


def _to_json(value: object) -> object:
    """Return a number for a NumPy scalar, and text for a path or any other object, such as a user's regressor."""
    if isinstance(value, np.generic):
        return value.item()
    return str(value) if isinstance(value, Path) else repr(value)
