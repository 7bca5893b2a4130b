"""Isolates a worker process from the console's Ctrl-C, and lets it notice the end of its parent."""

import ctypes
import os
import struct
import sys
from contextlib import suppress
from time import sleep

import psutil

# A Job Object's limits. A crash must end its call, not wait behind a dialog; a licence daemon may ask to leave.
KILL_ON_JOB_CLOSE, DIE_ON_UNHANDLED_EXCEPTION, BREAKAWAY_OK = 0x2000, 0x400, 0x800
EXTENDED_LIMITS, EXTENDED_LIMITS_LAYOUT = 9, "16xI124x"  # of 64-bit Windows; only the flags are set


def isolate_process() -> None:
    """Make this process and its children ignore Ctrl-C, because a solver that it killed would seem to have failed.

    On Windows, also put the process into a Job Object, so that all that it started ends when it does.
    """
    if sys.platform == "win32":
        kernel = ctypes.WinDLL("kernel32")
        kernel.SetConsoleCtrlHandler(None, True)  # children inherit it
        kernel.CreateJobObjectW.restype = kernel.GetCurrentProcess.restype = ctypes.c_void_p
        job = ctypes.c_void_p(kernel.CreateJobObjectW(None, None))
        limits = struct.pack(EXTENDED_LIMITS_LAYOUT, KILL_ON_JOB_CLOSE | DIE_ON_UNHANDLED_EXCEPTION | BREAKAWAY_OK)
        kernel.SetInformationJobObject(job, EXTENDED_LIMITS, limits, len(limits))
        kernel.AssignProcessToJobObject(job, ctypes.c_void_p(kernel.GetCurrentProcess()))  # if refused, tags still work
    else:
        os.setsid()


def wait_for_exit(parent: int) -> None:
    """Wait until the parent process, whose pid is given, has ended."""
    if sys.platform == "win32":  # an orphan keeps its parent's pid there
        with suppress(psutil.NoSuchProcess):
            psutil.Process(parent).wait()
    else:
        while os.getppid() == parent:
            sleep(0.1)
