"""Sets a process up to answer promptly, and to keep its memory flat. Call it before NumPy is imported."""

import contextlib
import ctypes
import os
import platform
import sys

# A thread that wants the GIL waits this long for one that has it. The default of 5 ms is a whole planning cycle.
_SWITCH_INTERVAL = 0.0005
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


def tune_process() -> None:
    # The matrices are tiny, and idle BLAS threads spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A search touches little of its large arrays. In huge pages that clears 30 MB while it holds the GIL.
    os.environ.setdefault("NUMPY_MADVISE_HUGEPAGE", "0")
    sys.setswitchinterval(_SWITCH_INTERVAL)
    if platform.libc_ver()[0] == "glibc":
        # Left alone, it keeps the buffers of past searches and solvers, in an arena for each thread that made one.
        libc = ctypes.CDLL(None)
        libc.mallopt(_M_MMAP_THRESHOLD, 2**20)
        libc.mallopt(_M_TRIM_THRESHOLD, 2**22)
        libc.mallopt(_M_ARENA_MAX, 1)


def run_in_real_time(priority: int) -> bool:
    """Puts this process's present threads before all ordinary ones, if the system allows it. Children stay ordinary.

    It takes all of them: one that waits for a core while it holds the GIL, or a lock of DDS, holds up the rest.
    """
    if not hasattr(os, "SCHED_RESET_ON_FORK"):
        return False
    try:
        for thread in os.listdir("/proc/self/task"):
            with contextlib.suppress(ProcessLookupError):
                os.sched_setscheduler(int(thread), os.SCHED_RR | os.SCHED_RESET_ON_FORK, os.sched_param(priority))
    except OSError:
        return False
    return True
