"""How much of the machine this process may use."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_MEMBERSHIP = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


def cores() -> int:
    """The cores that it may run on, or fewer if a container's CPU quota says so."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([count or 1, *map(math.ceil, _quotas())])


def _quotas() -> Iterator[float]:
    """In cores, of the process's control group and those above it, in version 2 or 1."""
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
            with suppress(OSError, ValueError):  # no quota is "max", or -1
                quota, period = map(int, " ".join((folder / n).read_text() for n in names).split())
                if quota > 0 and period > 0:
                    yield quota / period


def has_memory_cap() -> bool:
    """Whether a request for memory may be refused, as under `ulimit -v`."""
    return min(_limit("RLIMIT_AS"), _limit("RLIMIT_DATA")) < sys.maxsize


def free_descriptors() -> int:
    """How many more files it may open."""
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
