"""The blocks that each make one row of the prefix table, and the clock that stops a table."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from rmpsd._base.types import Clock
from rmpsd.reference._numbers import Number


class OutOfTime(Exception):
    """The clock ran out."""


class Block(NamedTuple):
    """Consecutive items that go to buyers of one value."""

    start: int
    """How many items are sold above it."""
    size: int
    value: Number
    rent: Number
    """What each unit of quality of its best item takes off the prices above."""


def block_below(above: Block | None, value: Number, size: int) -> Block:
    if above is None:
        return Block(0, size, value, 0)
    sold = above.start + above.size
    return Block(sold, size, value, (above.value - value) * sold)


def tick(clock: Clock | None) -> None:
    if clock is not None and clock.expired():
        raise OutOfTime


@contextmanager
def until_stopped(clock: Clock | None) -> Iterator[None]:
    """Leave the block quietly when time is up. Ctrl-C goes to the clock, so that the result is kept."""
    try:
        yield
    except OutOfTime:
        pass
    except KeyboardInterrupt:
        if clock is None:
            raise
        clock.interrupted = True
