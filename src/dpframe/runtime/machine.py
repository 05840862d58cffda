"""How many cores and how much memory this process may really use.

Linux control groups, version 1 or 2, put the limits of a container or a batch job on it.
"""

import contextlib
import itertools
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import psutil

DASK_SHARE = 0.8
"""By default a Dask worker pauses at this share of its limit, and is killed not far above it."""
MOUNT = Path("/sys/fs/cgroup")
MEMBERSHIP = Path("/proc/self/cgroup")
_MEMORY_FILES = (("memory.max", "memory.current", ""), ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"))
"""In version 2 and 1: the limit, the usage, and the prefix of the rows of memory.stat."""


def usable_cores() -> int:
    """Those that CPU affinity and a container's quota leave. A part of a core counts as one."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(cores, cpu_quota()))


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
    return int(min(free_on_machine(), free_in_groups(), process_limit - psutil.Process().memory_info().rss))


def cpu_quota() -> float:
    """How many cores' worth of time the process may use, or infinity."""
    quotas = [math.inf]
    for folder in _groups("cpu"):
        words = " ".join(_text(folder / name) for name in ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")).split()
        # No limit reads "max" in version 2, and -1 in version 1.
        with contextlib.suppress(ValueError, ZeroDivisionError):
            quota, period = map(int, words)
            if quota > 0:
                quotas.append(quota / period)
    return min(quotas)


def free_in_groups() -> float:
    """The bytes left below the tightest limit, which other processes may share, or infinity."""
    rooms = [math.inf]
    for folder, (limit, usage, prefix) in itertools.product(_groups("memory"), _MEMORY_FILES):
        with contextlib.suppress(ValueError):
            room = int(_text(folder / limit)) - int(_text(folder / usage) or 0)
            words = _text(folder / "memory.stat").split()
            rows = dict(zip(words[::2], words[1::2], strict=True))
            # The cache of files counts as usage, but the kernel gives it back on demand.
            rooms.append(room + sum(int(rows.get(prefix + row, 0)) for row in ("active_file", "inactive_file")))
    return min(rooms)


def _groups(controller: str) -> Iterator[Path]:
    """The process's group and all above it. A container sees its own group as the top, and the others not at all."""
    folders = {MOUNT, MOUNT / controller}
    for line in _text(MEMBERSHIP).splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            top, group = MOUNT / controller if controllers else MOUNT, PurePosixPath(path.lstrip("/"))
            folders |= {top / part for part in (group, *group.parents)}
    return filter(os.path.isdir, folders)


def _text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""
