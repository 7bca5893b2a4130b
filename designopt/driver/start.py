"""The journal records with which each start of a run begins: the case itself, and any results that it imports."""

import json
import secrets
from dataclasses import asdict
from pathlib import Path
from time import time

import numpy as np

from designopt.driver.case import Case
from designopt.storage.history import History
from designopt.storage.journal import FORMAT, Record
from designopt.system.processes import current_process
from designopt.text.keys import Table


def choose_seed(case: Case, history: History) -> int:
    """Return the user's seed, or else that of the run's last start, or else a random one."""
    if case.search.seed is not None:
        return case.search.seed
    return int(history.starts[-1]["seed"]) if history.starts else secrets.randbelow(2**31)


def start_record(case: Case, seed: int, sample: Table | None) -> Record:
    """Return the "start" record, in the form in which it will be read back from JSON."""
    description = {
        "problem": asdict(case.problem),
        "model": case.defining_keys,
        "source": case.file and vars(case.file),
        "files": case.solver_digests(),
        "extremes": dict(case.solver.extremes) if case.solver else {},
        "search": {key: value for key, value in vars(case.search).items() if key != "seed"},
        "sample": sample,
    }
    record: Record = {"record": "start", "format": FORMAT, "time": time(), "driver": current_process(), "seed": seed}
    return record | json.loads(json.dumps(description, default=_to_json))


def rows_to_import(case: Case, history: History) -> list[Record]:
    """Return the case's imported results that the run has neither solved itself, nor imported with the same outputs."""
    solved = {e.key for e in history.results.values() if e.ok} if case.imported else set()
    stored = {e.key: raw.outputs for e, raw in zip(history.imported, history.raw_imports, strict=True)}
    return [
        {"variables": e.variables, "outputs": e.outputs, "cause": e.cause}
        for e in case.imported
        if e.key not in solved and (e.key not in stored or not e.outputs.items() <= stored[e.key].items())
    ]


def _to_json(value: object) -> object:
    """Return a number for a NumPy scalar, and text for a path or any other object, such as a user's regressor."""
    if isinstance(value, np.generic):
        return value.item()
    return str(value) if isinstance(value, Path) else repr(value)
