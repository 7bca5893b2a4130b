"""The record with which each start of a run begins."""

import json
import secrets
from dataclasses import asdict
from time import time

import numpy as np

from designopt.evaluation.points import plain_solver
from designopt.evaluation.workers.processes import this_driver
from designopt.study.case import Case
from designopt.study.digests import solver_digests
from designopt.study.history import History
from designopt.study.journal import FORMAT, Record


def seed_for(case: Case, history: History) -> int:
    if case.search.seed is not None:
        return case.search.seed
    return int(history.starts[-1]["seed"]) if history.starts else secrets.randbelow(2**31)


def start_record(case: Case, seed: int) -> Record:
    about = {
        "problem": asdict(case.problem),
        "model": case.model,
        "source": case.source,
        "files": solver_digests(case),
        "extremes": dict(plain_solver(case.solver).extremes) if case.solver else {},
        "search": {key: value for key, value in vars(case.search).items() if key != "seed"},
        "sample": case.plan,
    }
    record: Record = {"record": "start", "format": FORMAT, "time": time(), "driver": this_driver(), "seed": seed}
    return record | json.loads(json.dumps(about, default=_plain))


def _plain(value: object) -> object:
    return value.item() if isinstance(value, np.generic) else repr(value)
