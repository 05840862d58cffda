"""How many cores and how much memory this process may really use."""

import contextlib
import math
import os
import sys

import psutil

from dpframe.runtime import cgroups

DASK_SHARE = 0.8
"""By default a Dask worker pauses at this share of its limit, and is killed not far above it."""


def usable_cores() -> int:
    """Those that CPU affinity and a container's quota leave. A part of a core counts as one."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(cores, cgroups.cpu_quota()))


def default_threads() -> int:
    """One for each usable core, or fewer if ``OMP_NUM_THREADS`` says so."""
    # The variable may list a count for each level of nesting.
    asked = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return min(int(asked), usable_cores()) if asked.isdecimal() and int(asked) else usable_cores()


def worker_memory_limit() -> float:
    """The bytes that this process may hold if this thread runs a Dask task, or else infinity."""
    get_worker = getattr(sys.modules.get("distributed"), "get_worker", None)
    with contextlib.suppress(ValueError):
        if get_worker is not None and (limit := get_worker().memory_manager.memory_limit):
            return DASK_SHARE * float(limit)
    return math.inf


def free_on_machine() -> int:
    return int(psutil.virtual_memory().available)


def free_memory(process_limit: float) -> int:
    """The bytes that are free on the machine, in a container, and below a limit on this process."""
    return int(min(free_on_machine(), cgroups.free_memory(), process_limit - psutil.Process().memory_info().rss))
