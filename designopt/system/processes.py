"""Identifying a driver's process, and finding and ending all the processes that its solver calls started.

MPI ranks and daemons leave their process group, and orphans leave the process tree, but all inherit the environment.
So each worker puts a tag into its environment, and any process that carries the tag belongs to that worker. macOS hides
the environment of its own programs, such as sh. Those are recognised because they are in the worker's session.
"""

import os
import socket
import sys
from collections.abc import Iterable
from contextlib import suppress
from time import monotonic, sleep
from typing import Any

import psutil

ProcessId = dict[str, Any]  # "host", "pid" and "started". The time tells a reused pid from the first process

TAG_VARIABLE = "DESIGNOPT_WORKER"
GRACE_SECONDS = 1.0  # between the request to end and the kill


def current_process() -> ProcessId:
    """Return the identity of this process, as the journal stores it."""
    return {"host": socket.gethostname(), "pid": os.getpid(), "started": psutil.Process().create_time()}


def tag_prefix(driver: ProcessId) -> str:
    """Return the text with which the tags of all this driver's workers begin."""
    return f"{driver['host']}/{driver['pid']}/{driver['started']}/"


def is_local(process: ProcessId) -> bool:
    """Return whether the process was started on this machine."""
    return bool(process["host"] == socket.gethostname())


def is_alive(identity: ProcessId) -> bool:
    """Return whether a process of this machine is still running."""
    try:
        process = psutil.Process(identity["pid"])
        return abs(process.create_time() - identity["started"]) < 2 and _is_running(process)
    except psutil.Error:
        return False


def tagged_processes(prefixes: tuple[str, ...]) -> list[psutil.Process]:
    """Return the other processes whose tag, or whose session leader's tag, begins with one of the prefixes."""
    processes, tagged = list(psutil.process_iter()), set()
    for process in processes:
        with suppress(psutil.Error, OSError):
            if process.environ().get(TAG_VARIABLE, "").startswith(prefixes):
                tagged.add(process.pid)
    return [p for p in processes if p.pid != os.getpid() and (p.pid in tagged or _session(p.pid) in tagged)]


def _session(pid: int) -> int | None:
    """Return the pid of the process's session leader, or None if that is unknown."""
    if sys.platform != "win32":
        with suppress(OSError):
            return os.getsid(pid)
    return None


def kill_tagged(*prefixes: str) -> None:
    """Terminate the tagged processes, and kill those that remain.

    Their descendants are included, because a descendant may have cleared its environment.
    """
    processes = _with_descendants(tagged_processes(prefixes))
    for process in processes:
        with suppress(psutil.Error):
            process.terminate()
    _wait(processes, GRACE_SECONDS)
    for _ in range(10):  # repeated, because a process may start a child before it dies
        if not processes:
            return
        processes = _with_descendants([*filter(_is_running, processes), *tagged_processes(prefixes)])
        for process in processes:
            with suppress(psutil.Error):
                process.kill()
        _wait(processes, GRACE_SECONDS)


def _with_descendants(processes: Iterable[psutil.Process]) -> set[psutil.Process]:
    """Return the processes together with all their descendants."""
    found = set(processes)
    for process in list(found):
        with suppress(psutil.Error):
            found.update(process.children(recursive=True))
    return found


def _is_running(process: psutil.Process) -> bool:
    """Return whether the process exists and is not a zombie."""
    try:
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False


def _wait(processes: set[psutil.Process], seconds: float) -> None:
    """Wait for the processes to end. `psutil.wait_procs` would reap our workers, which their executor must do."""
    deadline = monotonic() + seconds
    while any(map(_is_running, processes)) and monotonic() < deadline:
        sleep(0.01)
