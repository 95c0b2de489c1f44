"""Threads for work that releases the GIL.

Short of memory a new thread can die before it runs anything, and `threading` then waits for it for ever.
"""

import _thread
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import numpy as np

_THREAD_BYTES = 16 << 20  # a stack, and as much again


def processors() -> int:
    """How many this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_pool(workers: int) -> ThreadPoolExecutor:
    """Raises `MemoryError` at once if the threads would find no room."""
    np.empty(min(workers, 64) * _THREAD_BYTES, np.uint8)
    return ThreadPoolExecutor(workers, "rmpsd")


def side_by_side(aside: Callable[[], Any], here: Callable[[], Any]) -> list[Any]:
    """Both results. It returns or raises only when neither is running.

    Nobody waits for the thread to start, and `aside` falls to whoever takes the lock first.
    """
    lock, begun = _thread.allocate_lock(), False
    result: Any = None
    failure: BaseException | None = None

    def attempt() -> None:
        nonlocal begun, result, failure
        with lock:
            if not begun:
                begun = True
                try:
                    result = aside()
                except BaseException as error:
                    failure = error

    with suppress(RuntimeError):  # no room for a thread, or the interpreter is closing
        _thread.start_new_thread(attempt, ())
    try:
        second = here()
    finally:
        attempt()
    if failure is not None:
        raise failure
    return [result, second]
