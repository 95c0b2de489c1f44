"""The best outcome that serves the classes from the top down at the paper's prices, and a bound on all."""

from bisect import bisect_right
from collections.abc import Iterator
from typing import Any

from rmpsd._base.types import Clock
from rmpsd.reference._book import Book, Outcome, block_below, overpriced, per_item
from rmpsd.reference._numbers import Number, plain
from rmpsd.reference.rows import Block, OutOfTime, Table, until_stopped, walk_back


def place(values: Any, demands: Any, qualities: Any, clock: Clock | None = None) -> list[int] | None:
    """Where each buyer's consecutive items start when all are served. Both sides come from the top down.

    Returns None if the clock stops it.
    """
    values, demands, qualities = plain(values), plain(demands), plain(qualities)
    if len(values) != len(demands) or sum(demands) > len(qualities) or min(demands, default=1) < 1:
        raise ValueError("need one demand per value, and items for all of them")
    blocks: list[Block] = []
    for value, demand in zip(values, demands, strict=True):
        blocks.append(block_below(blocks[-1] if blocks else None, value, demand))
    try:
        shifts = Table(qualities, clock).trace(blocks, len(qualities) - sum(demands))
    except OutOfTime:
        return None
    return [block.start + shift for block, shift in zip(blocks, shifts, strict=True)]


class Prefix:
    """Fills the whole table. If the clock stops it, `best` and `bound` are still an outcome and a bound."""

    def __init__(self, book: Book) -> None:
        self.book = book
        self.blocks = list(self._blocks())
        self.rows: list[list[Number]] = [[0] * len(book.qualities)]
        """The row above each class."""
        self.bounds: list[Number] = []
        """For each class, on the outcomes in which it is the last winner or the first with a loser."""
        self.bound = self._bound_without_table()
        self._ending = self._best_without_gaps()
        with until_stopped(book.table.clock):
            self._fill()
        _, last, served, shifts = self._ending
        self.best: Outcome = self._sell(last, served, shifts)

    def _blocks(self) -> Iterator[Block]:
        """The classes up to the first that does not fit, which is cut to the items left."""
        block, room = None, len(self.book.qualities)
        for group in self.book.classes:
            if room == 0:
                break
            block = block_below(block, group.value, min(group.total, room))
            room -= block.size
            yield block

    def _bound_without_table(self) -> Number:
        """Revenue if the k-th item added what it adds to the running maximum of the revenue curve."""
        total = peak = 0
        for block in self.blocks:
            rise = max(block.value * (block.start + block.size) - peak, 0)
            total += self.book.table.gain(block._replace(value=rise / block.size, rent=0), 0)
            peak += rise
        return total

    def _best_without_gaps(self) -> tuple[Number, int, int, int | None]:
        best, revenue = (0, -1, 0, None), 0
        for at, block in enumerate(self.blocks):
            revenue += self.book.table.gain(block, 0)
            if block.size == self.book.classes[at].total and revenue > best[0]:
                best = (revenue, at, block.size, None)
        return best

    def _fill(self) -> None:
        table, n_items = self.book.table, len(self.book.qualities)
        for at, block in enumerate(self.blocks):
            group, row = self.book.classes[at], self.rows[-1]
            self.bounds.append(table.ending(row, overpriced(block)))
            for shift in range(n_items - block.start):
                served, room = group.total, n_items - block.start - shift
                if served > room:
                    served = group.knapsack.totals[bisect_right(group.knapsack.totals, room) - 1]
                revenue = row[shift] + table.gain(
                    block._replace(size=served) if served != block.size else block, shift
                )
                if served and revenue > self._ending[0]:
                    self._ending = (revenue, at, served, shift)
            self.rows.append(table.advance(row, block))
        self.bound = max(self.bounds, default=0)

    def _sell(self, last: int, served: int, shift: int | None) -> Outcome:
        if last < 0:
            return self.book.sell([], [], [])
        shifts = [0] * (last + 1) if shift is None else [*walk_back(self.rows[1 : last + 1], shift), shift]
        blocks = [*self.blocks[:last], self.blocks[last]._replace(size=served)]
        return self.book.sell(
            [(at, block.size) for at, block in enumerate(blocks)], per_item(blocks, shifts), [0]
        )
