"""Threads for work that releases the GIL.

Short of memory a new thread can die before it runs anything, and `threading` then waits for it for ever.
"""

import _thread
import math
import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor, Future
from contextlib import suppress
from functools import partial
from threading import Lock, Thread, current_thread
from typing import Any, ParamSpec, TypeVar

import numpy as np

from rmpsd._base import container

_THREAD_BYTES = 16 << 20  # a stack, and as much again

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def processors() -> int:
    """How many this process may use."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return math.ceil(min(allowed, container.processor_limit()))


def thread_pool(workers: int) -> Executor:
    """Raises `MemoryError` at once if the threads would find no room."""
    np.empty(min(workers, 64) * _THREAD_BYTES, np.uint8)
    return _Pool(workers)


class _Pool(Executor):
    """Python's own pool refuses work once the main thread has ended, since it must end its idle threads.

    Here a thread ends as soon as no task waits. If the system gives no thread at all, `submit` does the work.
    """

    def __init__(self, workers: int) -> None:
        self._workers, self._lock = workers, Lock()
        self._threads: set[Thread] = set()
        self._waiting: deque[tuple[Future[Any], Callable[[], Any]]] = deque()

    def submit(
        self, work: Callable[_Arguments, _Result], /, *args: _Arguments.args, **kwargs: _Arguments.kwargs
    ) -> Future[_Result]:
        future: Future[_Result] = Future()
        with self._lock:
            self._waiting.append((future, partial(work, *args, **kwargs)))
            if len(self._threads) < self._workers:
                self._start_thread()
            unattended = not self._threads
        if unattended:
            self._serve()
            if isinstance(error := future.exception(), KeyboardInterrupt):
                raise error
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        with self._lock:
            for future, _ in self._waiting if cancel_futures else ():
                future.cancel()
            running = [thread for thread in self._threads if thread.is_alive()]
        for thread in running if wait else ():
            thread.join()

    def _start_thread(self) -> None:
        thread = Thread(target=self._serve, name="rmpsd", daemon=False)
        self._threads.add(thread)
        try:
            thread.start()
        except RuntimeError:  # a cap on threads, or the interpreter is closing
            self._threads.remove(thread)

    def _serve(self) -> None:
        while True:  # until no task waits
            with self._lock:
                if not self._waiting:
                    self._threads.discard(current_thread())
                    return
                future, work = self._waiting.popleft()
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(work())
                except BaseException as error:
                    future.set_exception(error)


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
