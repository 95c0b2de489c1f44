"""Refuses, before it starts, to build what a small market can ask for and no memory can hold."""

import os
import sys
from contextlib import suppress

import numpy as np

from rmpsd._base import container
from rmpsd._base.errors import InputError

# Lets 50 million copies be named. Beyond it a system may promise memory and kill the process that uses it.
_MOST_BYTES = 4 << 30
# Smaller requests are not worth asking the system about.
_FEW_BYTES = 1 << 24
NAME_BYTES = 80
"""A short text and the reference to it."""


def fits(count: int, bytes_each: int = 8) -> bool:
    """Whether so many entries may be built."""
    size = count * bytes_each
    if size <= _FEW_BYTES:
        return True
    if size > min(_MOST_BYTES, _physical_bytes() / 2, container.memory_limit() / 2):
        return False
    try:
        np.empty(size, np.uint8)  # touches no page, but meets a cap on the address space
    except MemoryError:
        return False
    return True


def require(what: str, count: int, instead: str, bytes_each: int = 8) -> None:
    """Raise an error that names the other way, unless `what` fits with its `count` entries."""
    if not fits(count, bytes_each):
        raise InputError(f"{what} would have {count:,} entries, too many to hold in memory: use {instead}")


def _physical_bytes() -> int:
    # Windows has no sysconf. It promises no more memory than it has, so the trial allocation is enough there.
    if sys.platform != "win32":
        with suppress(ValueError, OSError):
            if (pages := os.sysconf("SC_PHYS_PAGES")) > 0:
                return pages * os.sysconf("SC_PAGE_SIZE")
    return 2 * _MOST_BYTES
