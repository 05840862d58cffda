"""The limits that Linux control groups, version 1 or 2, put on this process: those of a container or a batch job."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

MOUNT = Path("/sys/fs/cgroup")
MEMBERSHIP = Path("/proc/self/cgroup")


class _MemoryFiles(NamedTuple):
    limit: str
    usage: str
    file_cache: tuple[str, ...]
    """The rows of memory.stat that count as usage, but that the kernel gives back on demand."""


_MEMORY = (
    _MemoryFiles("memory.max", "memory.current", ("active_file", "inactive_file")),
    _MemoryFiles("memory.limit_in_bytes", "memory.usage_in_bytes", ("total_active_file", "total_inactive_file")),
)


def cpu_quota() -> float:
    """How many cores' worth of time the process may use, or infinity."""
    quotas = [math.inf]
    for folder in _groups("cpu"):
        words = _words(folder / "cpu.max") or _words(folder / "cpu.cfs_quota_us") + _words(folder / "cpu.cfs_period_us")
        # No limit reads "max" in version 2, and -1 in version 1.
        with contextlib.suppress(ValueError, ZeroDivisionError):
            quota, period = map(int, words)
            if quota > 0:
                quotas.append(quota / period)
    return min(quotas)


def free_memory() -> float:
    """The bytes left below the tightest limit, which other processes may share, or infinity."""
    rooms = [math.inf]
    for folder in _groups("memory"):
        for files in _MEMORY:
            with contextlib.suppress(ValueError):
                (limit,), usage = map(int, _words(folder / files.limit)), _words(folder / files.usage)
                words = _words(folder / "memory.stat")
                rows = dict(zip(words[::2], words[1::2], strict=True))
                rooms.append(limit - sum(map(int, usage)) + sum(int(rows.get(row, 0)) for row in files.file_cache))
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


def _words(path: Path) -> list[str]:
    return _text(path).split()


def _text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""
