"""Runs tasks on several threads so that the result is the same on any number of them.

Results are taken in the order of the tasks, and a task is made only when the one a fixed number of places
before it has been taken. So what each task starts from never depends on which thread was quicker.
"""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, wait
from contextlib import suppress
from dataclasses import dataclass
from typing import Generic, TypeVar

from rmpsd._base.threads import thread_pool
from rmpsd._base.types import Clock
from rmpsd._solvers.run import Run

Result = TypeVar("Result")

_WAIT_SECONDS = 0.02


@dataclass(frozen=True)
class Task(Generic[Result]):
    work: Callable[[Clock], Result | None]
    """Runs on any thread, and returns None if the clock stopped it."""
    take: Callable[[Result], bool]
    """Runs on the caller's thread, and says whether to go on."""


class _WorkerClock:
    """The run's deadline without its progress callback, which belongs to the caller's thread."""

    interrupted = False

    def __init__(self, run: Run) -> None:
        self.run, self.dismissed = run, False

    def expired(self) -> bool:
        return self.dismissed or self.run.remaining() == 0

    def report(self, revenue: float, upper_bound: float) -> None:
        """Only results that have been taken are reported."""


def run_in_order(tasks: Iterator[Task[Result]], run: Run, workers: int, ahead: Callable[[], int]) -> None:
    """Keep `ahead()` tasks under way, until they end, one says stop, the gap closes or the time is up."""
    pool, clock = _pool(workers), _WorkerClock(run)
    pending: deque[tuple[Task[Result], Future[Result | None] | None]] = deque()
    try:
        while not (run.closed() or run.expired()):
            while len(pending) < ahead() and (task := next(tasks, None)):
                pending.append((task, pool.submit(task.work, clock) if pool else None))
            if not pending:
                return
            task, future = pending.popleft()
            while future and not wait([future], _WAIT_SECONDS).done:
                run.expired()  # keeps the progress callback alive
            result = future.result() if future else task.work(run)
            if result is None or not task.take(result):
                return
    finally:
        clock.dismissed = True
        if pool:
            pool.shutdown(cancel_futures=True)


def _pool(workers: int) -> Executor | None:
    with suppress(MemoryError):  # no room for threads, but maybe for the work
        return thread_pool(workers) if workers > 1 else None
    return None
