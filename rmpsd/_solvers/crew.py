"""Runs tasks on several threads so that the result is the same on any number of them.

Results are taken in the order of the tasks, and a task is made only when the one a fixed number of places
before it has been taken. So what each task starts from never depends on which thread was quicker.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, wait
from contextlib import suppress
from threading import get_ident
from typing import Any, NamedTuple, Self, TypeVar

from rmpsd._base.threads import thread_pool
from rmpsd._solvers.run import Run

Result = TypeVar("Result")

_WAIT_SECONDS = 0.02


class Stopped(Exception):
    """The clock has ended the work."""


def finished(result: Result | None) -> Result:
    """What a kernel returned, unless its clock stopped it."""
    if result is None:
        raise Stopped
    return result


class Task(NamedTuple):
    work: Callable[[], Any]
    """Runs on any thread."""
    take: Callable[[Any], object]
    """Gets its result on the caller's thread."""


REST = Task(lambda: None, lambda _: None)
"""It only lets the task before it be taken."""


class Crew:
    """The threads of a run, and their clock. As a context it ends them, and swallows `Stopped`."""

    def __init__(self, run: Run, workers: int = 1, spare: float = 0.0) -> None:
        """Its time is up while the run still has the share `spare` of its limit."""
        self.run, self.kernel = run, run.kernels.search
        self._spared = spare * run.time_limit if run.time_limit < math.inf else 0.0
        self._caller, self._dismissed = get_ident(), False
        self._pool: Executor | None = None
        with suppress(MemoryError):  # no room for threads, but maybe for the work
            self._pool = thread_pool(workers) if workers > 1 else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> bool:
        self._dismissed = True
        if self._pool:
            self._pool.shutdown(cancel_futures=True)
        return kind is Stopped

    @property
    def interrupted(self) -> bool:
        return self.run.interrupted

    @interrupted.setter
    def interrupted(self, pressed: bool) -> None:
        self.run.interrupted |= pressed

    def remaining(self) -> float:
        return max(self.run.remaining() - self._spared, 0.0)

    def expired(self) -> bool:
        """Only the caller's thread keeps the progress callback alive."""
        return self._dismissed or (get_ident() == self._caller and self.run.expired()) or not self.remaining()

    def report(self, revenue: float, upper_bound: float) -> None:
        """Only results that have been taken are reported."""

    def poll(self) -> None:
        if self.expired():
            raise Stopped

    def map(self, work: Callable[[Any], Result], parts: list[Any]) -> list[Result]:
        """Side by side, unless this is already a task."""
        if not self._pool or len(parts) == 1 or get_ident() != self._caller:
            return [work(part) for part in parts]
        return [self._result(future) for future in [self._pool.submit(work, part) for part in parts]]

    def in_order(self, tasks: Iterable[Task], ahead: Callable[[], int]) -> None:
        """Keep `ahead()` tasks under way until they end. It stops once the gap closes or the time is up."""
        pending: deque[tuple[Task, Future[Any] | None]] = deque()
        waiting: Iterator[Task] = iter(tasks)
        try:
            while not self.run.closed():
                self.poll()
                while len(pending) < ahead() and (task := next(waiting, None)):
                    pending.append((task, self._pool.submit(task.work) if self._pool else None))
                if not pending:
                    return
                task, future = pending[0]
                result = self._result(future) if future else task.work()
                pending.popleft()[0].take(result)
        except Stopped:
            for task, future in pending:  # those that ended in time, while the next was being made
                if not future or not future.done() or future.exception():
                    break
                task.take(future.result())
        raise Stopped

    def _result(self, future: Future[Result]) -> Result:
        while not wait([future], _WAIT_SECONDS).done:
            self.expired()
        return future.result()
