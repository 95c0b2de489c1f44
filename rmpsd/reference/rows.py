"""The blocks that each make one row of the prefix table, and the clock that stops a table."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import accumulate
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


class Table:
    """Works over items sorted from the best down."""

    def __init__(self, qualities: list[Number], clock: Clock | None) -> None:
        self.qualities = qualities
        self.clock = clock
        # Summed from the small end, so that differences stay accurate.
        self.suffix = list(accumulate(reversed(qualities), initial=0))[::-1]

    def tick(self) -> None:
        if self.clock is not None and self.clock.expired():
            raise OutOfTime

    def gain(self, block: Block, shift: int) -> Number:
        """What a block adds at a shift. It is cut off at the last item."""
        place = block.start + shift
        total = self.suffix[place] - self.suffix[min(place + block.size, len(self.qualities))]
        return block.value * total - block.rent * self.qualities[place]

    def advance(self, row: Sequence[Number], block: Block) -> list[Number]:
        """The next row, for each shift of `row` at which the block fits."""
        self.tick()
        shifts = range(min(len(row), len(self.qualities) - block.start - block.size + 1))
        return list(accumulate((row[shift] + self.gain(block, shift) for shift in shifts), max))

    def ending(self, row: Sequence[Number], block: Block) -> Number:
        """The most that a last block adds up to, cut off at the last item."""
        self.tick()
        shifts = range(min(len(row), len(self.qualities) - block.start))
        return max(row[shift] + self.gain(block, shift) for shift in shifts)

    def trace(self, blocks: Iterable[Block], most: int) -> list[int]:
        """The best shift of each block, when none may exceed `most`."""
        rows = [[0] * (most + 1)]
        for block in blocks:
            rows.append(self.advance(rows[-1], block))
        return walk_back(rows[1:], most)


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


def walk_back(rows: Sequence[Sequence[Number]], shift: int) -> list[int]:
    """The shift at which each row first reaches what the next one builds on."""
    shifts = []
    for row in reversed(rows):
        shift = row.index(row[min(shift, len(row) - 1)])
        shifts.append(shift)
    return shifts[::-1]
