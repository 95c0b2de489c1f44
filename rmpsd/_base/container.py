"""The limits of this process's control groups, which the system's counts of processors and memory ignore."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

_MEMBERSHIP = Path("/proc/self/cgroup")
_MOUNT = Path("/sys/fs/cgroup")


@cache
def processor_limit() -> float:
    """How many processors' worth of time the process gets, or infinity."""
    return min(_least("", _share_in_v2), _least("cpu", _share_in_v1))


@cache
def memory_limit() -> float:
    """In bytes, or infinity."""
    return min(
        _least("", lambda group: int((group / "memory.max").read_text())),
        _least("memory", lambda group: int((group / "memory.limit_in_bytes").read_text())),
    )


def _share_in_v2(group: Path) -> float:
    quota, period = (group / "cpu.max").read_text().split()
    return int(quota) / int(period)


def _share_in_v1(group: Path) -> float:
    return int((group / "cpu.cfs_quota_us").read_text()) / int((group / "cpu.cfs_period_us").read_text())


def _least(controller: str, read: Callable[[Path], float]) -> float:
    """Version 2 has one tree, whose controller has no name. No limit is `max` there, and -1 in version 1."""
    least = math.inf
    for group in _groups(controller):
        with suppress(OSError, ValueError):
            if (limit := read(group)) > 0:
                least = min(least, limit)
    return least


def _groups(controller: str) -> list[Path]:
    """Ours and those above it. A container may see its own at the top, and none of the others."""
    with suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controller in controllers.split(","):
                own = PurePosixPath(path.lstrip("/"))
                return [_MOUNT / controller / group for group in (own, *own.parents)]
    return []
