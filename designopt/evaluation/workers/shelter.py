"""A worker's ties to the system: deaf to the console's Ctrl-C, and aware of its driver's end."""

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


def stand_apart() -> None:
    """Ctrl-C is for the driver alone: a solver that it killed would seem to have failed.

    On Windows, the worker also holds the one handle to a job, so that all that it started ends when it does.
    """
    if sys.platform == "win32":
        kernel = ctypes.WinDLL("kernel32")
        kernel.SetConsoleCtrlHandler(None, True)  # children inherit it
        kernel.CreateJobObjectW.restype = kernel.GetCurrentProcess.restype = ctypes.c_void_p
        job = ctypes.c_void_p(kernel.CreateJobObjectW(None, None))
        limits = struct.pack(EXTENDED_LIMITS_LAYOUT, KILL_ON_JOB_CLOSE | DIE_ON_UNHANDLED_EXCEPTION | BREAKAWAY_OK)
        kernel.SetInformationJobObject(job, EXTENDED_LIMITS, limits, len(limits))
        kernel.AssignProcessToJobObject(job, ctypes.c_void_p(kernel.GetCurrentProcess()))  # if refused, marks remain
    else:
        os.setsid()


def wait_for_end_of(parent: int) -> None:
    if sys.platform == "win32":  # an orphan keeps its parent's number there
        with suppress(psutil.NoSuchProcess):
            psutil.Process(parent).wait()
    else:
        while os.getppid() == parent:
            sleep(0.1)
