"""Finding and ending all that a call started.

MPI ranks and daemons leave their process group, and orphans leave the family tree, but all inherit the
environment. So each worker marks its environment, and whatever carries the mark is that worker's.
macOS hides the environment of its own programs, such as sh; those are known by the worker's session.
"""

import os
import socket
import sys
from collections.abc import Iterable
from contextlib import suppress
from time import monotonic, sleep
from typing import Any

import psutil

Driver = dict[str, Any]  # as the journal holds it

MARK = "DESIGNOPT_WORKER"
GRACE_SECONDS = 1.0  # between the request to end and the kill


def this_driver() -> Driver:
    return {"host": socket.gethostname(), "pid": os.getpid(), "started": psutil.Process().create_time()}


def driver_mark(driver: Driver) -> str:
    return f"{driver['host']}/{driver['pid']}/{driver['started']}/"


def is_alive(driver: Driver) -> bool:
    try:
        process = psutil.Process(driver["pid"])
        return abs(process.create_time() - driver["started"]) < 2 and _runs(process)
    except psutil.Error:
        return False


def marked(prefixes: tuple[str, ...]) -> list[psutil.Process]:
    processes, bearers = list(psutil.process_iter()), set()
    for process in processes:
        with suppress(psutil.Error, OSError):
            if process.environ().get(MARK, "").startswith(prefixes):
                bearers.add(process.pid)
    return [p for p in processes if p.pid != os.getpid() and (p.pid in bearers or _session(p.pid) in bearers)]


def _session(pid: int) -> int | None:
    if sys.platform != "win32":
        with suppress(OSError):
            return os.getsid(pid)
    return None


def end_marked(*prefixes: str) -> None:
    """Ends the marked processes and their descendants, who may have cleared their environment."""
    family = _with_descendants(marked(prefixes))
    for process in family:
        with suppress(psutil.Error):
            process.terminate()
    _wait(family, GRACE_SECONDS)
    for _ in range(10):  # again, for any child born meanwhile
        if not family:
            return
        family = _with_descendants([*filter(_runs, family), *marked(prefixes)])
        for process in family:
            with suppress(psutil.Error):
                process.kill()
        _wait(family, GRACE_SECONDS)


def _with_descendants(processes: Iterable[psutil.Process]) -> set[psutil.Process]:
    family = set(processes)
    for process in list(family):
        with suppress(psutil.Error):
            family.update(process.children(recursive=True))
    return family


def _runs(process: psutil.Process) -> bool:
    try:
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False


def _wait(processes: set[psutil.Process], seconds: float) -> None:
    # psutil.wait_procs would reap our own workers from under their executor.
    deadline = monotonic() + seconds
    while any(map(_runs, processes)) and monotonic() < deadline:
        sleep(0.01)
