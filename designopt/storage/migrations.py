"""Converts records of formats 1 and 2 to the current format as they are read. Files on the disk are never rewritten.

Those formats stored only a message for a failure or a stop. The tables here hold the messages as those releases worded
them, and must not follow any later change of wording.
"""

import re

from designopt.errors import FailureKind
from designopt.problem import Problem
from designopt.storage.journal import Record

_FAILURE_KINDS = {  # by a pattern for the start of the cause. The first match counts
    "lost worker": FailureKind.LOST_WORKER,
    "time-out": FailureKind.TIMEOUT,
    "crash": FailureKind.CRASH,
    "misnamed output": FailureKind.MISNAMED_OUTPUT,
    "not a number|a formula has no value": FailureKind.NOT_A_NUMBER,
    "(unreadable|short|long) result|missing output": FailureKind.BAD_RESULT,
    "no result|empty result|cannot start|reported as": FailureKind.NO_RESULT,
    "killed by SIG(TERM|INT|HUP)|exit code (143|130|0xC000013A)$": FailureKind.TERMINATED,
    "exit code|killed by": FailureKind.EXIT_CODE,
    r"\w*(Error|Exception)$": FailureKind.EXCEPTION,
}
# A failure was an outage if one of its lines matched both patterns. A replay must retry the same calls.
_SERVICE = re.compile(r"licen[sc]es?\b|flex(lm|net)|\bconnect(ion)? (refused|to)\b", re.IGNORECASE)
_UNAVAILABLE = re.compile(
    r"\b(no|not|cannot|can't|unable|un(available|reachable)|fail\w*|errors?|denied|refused|down|away|in use)\b",
    re.IGNORECASE,
)
_STOP_KINDS = {  # by the message. The only other message was "no improvement in N calls"
    "the budget is spent": "budget",
    "the target is reached": "target",
    "the wall time is up": "wall_time",
    "no new design is left": "exhausted",
    "the sample is complete": "complete",
    "the solver keeps failing": "solver_failing",
    "interrupted": "interrupted",
}
_RENAMED_FIELDS = {"is_listed": "is_fixed"}  # in the journal
_RENAMED_FIELDS |= {"own": "nominal", "n_stated": "n_problem_outputs", "polar": "off_design"}  # in sweep.json
_RENAMED_FIELDS |= {"across": "x", "up": "y", "marks": "design_points", "beside": "neighbours"}
_RENAMED_FIELDS |= {
    "parts": "samples",
    "shares": "estimates",
    "share": "probability",
    "seen": "failures",
}  # scatter.json


def upgrade(record: Record) -> Record:
    """Return a journal record in the current format. A current record is returned as it is."""
    match record["record"]:
        case "start" if record["format"] == 1:
            return record | {"model": _with_dakota_order(record), "extremes": {}, "sample": None}
        case "leg":
            return rename_fields(record) | {"record": "restart"}
        case "result" if record["cause"] and "kind" not in record:
            return record | {"kind": _failure_kind(record["cause"], record["detail"])}
        case "stop" if "kind" not in record:
            return record | {"kind": _STOP_KINDS.get(record["reason"], "stall")}
    return record


def rename_fields(record: Record) -> Record:
    """Return the record with the current names for its own keys. Nested records are left as they are."""
    return {_RENAMED_FIELDS.get(name, name): value for name, value in record.items()}


def _failure_kind(cause: str, detail: str) -> FailureKind:
    """Return the kind of a failure that was stored without one."""
    if any(_SERVICE.search(line) and _UNAVAILABLE.search(line) for line in f"{cause}\n{detail}".splitlines()):
        return FailureKind.UNAVAILABLE
    matches = (kind for pattern, kind in _FAILURE_KINDS.items() if re.match(pattern, cause))
    return next(matches, FailureKind.REJECTED)


def _with_dakota_order(start: Record) -> Record:
    """Return the model of a format-1 start, with the order in which its Dakota protocol wrote the variables.

    That order was: reals, integers, words, and then listed reals. Fixed variables stood among the others.
    """
    model: Record = start["model"]
    if model.get("solver", {}).get("protocol") != "dakota":
        return model
    variables = Problem.from_record(start["problem"]).variables
    ordered = sorted(variables, key=lambda v: -1 if v.type == "real" else [int, str, float].index(type(v.start)))
    return model | {"solver": model["solver"] | {"order": [variable.name for variable in ordered]}}
