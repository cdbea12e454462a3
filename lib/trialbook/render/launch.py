"""The kernel's main program: ipykernel, and a watch on the process that started it.

ipykernel's own watch starts late, and leaves the kernel's workers and the run's scratch folder behind.
Usage: launch.py PARENT_PID SCRATCH_FOLDER IPYKERNEL_ARGUMENTS...
"""

from __future__ import annotations

import os
import signal
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

from trialbook.render.folders import discard_scratch


def kill_with_workers(kernel: int) -> None:
    """End a kernel, given its process id, and the processes that it started."""
    with suppress(OSError):
        if sys.platform == "win32":
            os.kill(kernel, signal.SIGTERM)  # its job ends with it
        else:
            os.killpg(kernel, signal.SIGKILL)  # jupyter_client gives a kernel a session of its own


def _join_a_job() -> None:
    """Windows has no groups of processes to kill, but it ends all those in a job when the job's owner ends."""
    if sys.platform == "win32":
        import ctypes

        # JOBOBJECT_EXTENDED_LIMIT_INFORMATION, in which only LimitFlags is set: to KILL_ON_JOB_CLOSE.
        limits = (ctypes.c_uint32 * (36 if sys.maxsize > 2**32 else 28))()
        limits[4] = 0x2000
        system, extended_limits, this_process = ctypes.WinDLL("kernel32"), 9, ctypes.c_void_p(-1)
        system.CreateJobObjectW.restype = ctypes.c_void_p
        job = ctypes.c_void_p(system.CreateJobObjectW(None, None))
        system.SetInformationJobObject(job, extended_limits, limits, ctypes.sizeof(limits))
        system.AssignProcessToJobObject(job, this_process)


def _wait_for_end_of(parent: int) -> None:
    if sys.platform == "win32":
        import _winapi

        with suppress(OSError):  # it has ended already
            _winapi.WaitForSingleObject(_winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent), _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            time.sleep(0.2)


def _watch(parent: int, scratch: str) -> None:
    _wait_for_end_of(parent)
    discard_scratch(Path(scratch))
    kill_with_workers(os.getpid())
    os._exit(1)


if __name__ == "__main__":
    _join_a_job()
    threading.Thread(target=_watch, args=(int(sys.argv[1]), sys.argv[2]), daemon=True).start()
    del sys.argv[1:3]

    from ipykernel.kernelapp import launch_new_instance

    launch_new_instance()
