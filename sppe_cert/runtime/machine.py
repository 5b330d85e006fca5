"""The limits on the CPU cores, memory and open files that this process may use."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_MEMBERSHIP = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


def cores() -> int:
    """Return the number of CPU cores that this process may use, given any container's CPU quota."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([count or 1, *map(math.ceil, _quotas())])


def _quotas() -> Iterator[float]:
    """Yield the CPU quotas, in cores, of this process's Linux control group and its ancestors.

    Both versions 1 and 2 of control groups are read.
    """
    try:
        lines = _MEMBERSHIP.read_text(errors="replace").splitlines()
    except OSError:
        return
    for _, controllers, path in (line.split(":", 2) for line in lines if line.count(":") > 1):
        if controllers and "cpu" not in controllers.split(","):
            continue
        names = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
        group = Path(path.lstrip("/"))
        for folder in (_GROUPS / controllers / above for above in (group, *group.parents)):
            with suppress(OSError, ValueError):  # a group without a quota has "max" or -1
                quota, period = map(int, " ".join((folder / n).read_text() for n in names).split())
                if quota > 0 and period > 0:
                    yield quota / period


def has_memory_cap() -> bool:
    """Return whether this process has a memory limit, such as one set by `ulimit -v`."""
    return min(_limit("RLIMIT_AS"), _limit("RLIMIT_DATA")) < sys.maxsize


def free_descriptors() -> int:
    """Return how many more files this process may open."""
    try:
        return _limit("RLIMIT_NOFILE") - len(os.listdir("/dev/fd"))
    except OSError:
        return sys.maxsize


def _limit(name: str) -> int:
    try:
        import resource
    except ImportError:
        return sys.maxsize
    limit = resource.getrlimit(getattr(resource, name))[0]
    return sys.maxsize if limit < 0 else limit
