"""When and how a run was made."""

from datetime import datetime

from designopt.results.stored_run import StoredRun
from designopt.storage.journal import Record

MAX_STARTS = 6  # the first, and the latest others


def start_time(start: Record) -> str:
    """Return the local date and time of a start, with its time zone."""
    return datetime.fromtimestamp(start["time"]).astimezone().strftime("%Y-%m-%d %H:%M %Z")


def describe_starts(run: StoredRun) -> list[dict[str, str]]:
    """Return the time and the command of each start, and its versions if they differ from the one before."""
    first, *others = run.history.starts
    rows, previous = [], ""
    for start in [first, *others[1 - MAX_STARTS :]]:
        versions = ", ".join(map(" ".join, start.get("versions", {}).items())) or "Its versions were not recorded"
        changed = "" if versions == previous else f"{versions}."
        rows.append({"time": start_time(start), "command": start.get("command", ""), "versions": changed})
        previous = versions
    return rows
