"""From the best prefix to the optimum: always follow the highest bound.

Below any loser, the winners of lower value get fewer items in total than that loser wants. So a winner set
is some whole classes and a tail, and of a class only its served total and smallest losing demand matter.
"""

import heapq
from collections.abc import Callable
from functools import partial
from itertools import count
from typing import NamedTuple

from rmpsd.reference._book import block_below, overpriced, per_item
from rmpsd.reference._numbers import INDIFFERENT, Number
from rmpsd.reference._window import Box, Window
from rmpsd.reference.prefix import Prefix
from rmpsd.reference.rows import Block, until_stopped, walk_back


class _Winners(NamedTuple):
    """The classes served so far, each with its block and the row above it, and the losers among them."""

    groups: list[int]
    blocks: list[Block]
    rows: list[list[Number]]
    skipped: list[tuple[Number, int]]


class Exact:
    """If the clock stops it, `best` and `bound` are still an outcome and a bound."""

    def __init__(self, prefix: Prefix, gap: Number) -> None:
        self.book, self.best, self.bound = prefix.book, prefix.best, prefix.bound
        self._queue: list[tuple[Number, int, Callable[[], None]]] = []
        self._tickets = count()
        for root, bound in enumerate(prefix.bounds):
            self._add(bound, self._begin, prefix, root)
        with until_stopped(self.book.table.clock):
            while self._queue and self.bound - self.best.revenue > gap * self.bound:
                heapq.heappop(self._queue)[2]()
                self.bound = min(self.bound, -self._queue[0][0] if self._queue else 0)
                if self.book.table.clock is not None:
                    self.book.table.clock.report(self.best.revenue, max(self.bound, self.best.revenue))

    def _add(self, bound: Number, step: Callable[..., None], *arguments: object) -> None:
        if bound > self.best.revenue:
            task: Callable[[], None] = partial(step, *arguments)
            heapq.heappush(self._queue, (-bound, -next(self._tickets), task))

    def _begin(self, prefix: Prefix, root: int) -> None:
        whole = _Winners(list(range(root)), prefix.blocks[:root], prefix.rows[: root + 1], [])
        self._serve(whole, root, prefix.blocks[root].size)

    def _serve(self, above: _Winners, at: int, left: int) -> None:
        """Try every total for one class, when it and those below may get `left` more items."""
        group, table = self.book.classes[at], self.book.table
        for served in (total for total in group.knapsack.totals if total <= left):
            winners, loser = above, group.knapsack.smallest_loser(served)
            if served:
                block = block_below(above.blocks[-1] if above.blocks else None, group.value, served)
                rows = [*above.rows, table.advance(above.rows[-1], block)]
                winners = _Winners([*above.groups, at], [*above.blocks, block], rows, above.skipped)
                last = overpriced(block) if served == group.smallest else block
                self._add(table.advance(above.rows[-1], last)[-1], self._open, winners)
            rest = min(left - served, loser - 1)
            if rest and at + 1 < len(self.book.classes):
                if served < group.total:
                    winners = winners._replace(skipped=[*winners.skipped, (group.value, loser)])
                below = block_below(
                    winners.blocks[-1] if winners.blocks else None, self.book.classes[at + 1].value, rest
                )
                if overpriced(below).value > 0:
                    self._add(
                        table.ending(winners.rows[-1], overpriced(below)), self._serve, winners, at + 1, rest
                    )

    def _open(self, winners: _Winners) -> None:
        """Put into a window the units that the last bundle and the skipped buyers' bundles cover."""
        last, below = winners.blocks[-1], self.book.classes[winners.groups[-1] + 1 :]
        sold = last.start + last.size
        # Only a lone last winner can be overpriced, and only if no tied loser wants fewer items.
        size = last.size if last.size == self.book.classes[winners.groups[-1]].smallest else 1
        rivals = [next((group.value for group in below if group.smallest <= most), 0) for most in range(size)]
        rivals[1:] = [max(rival, min(self.book.floor, last.value)) for rival in rivals[1:]]
        leeway = INDIFFERENT if self.book.floats else 1
        skipped = [(value * leeway, demand) for value, demand in winners.skipped if demand <= sold]
        start = sold - max([size] + [demand for _, demand in skipped])

        blocks = [block for block in winners.blocks if block.start < start]
        rows = winners.rows[: max(len(blocks), 1)]
        if blocks:
            blocks[-1] = blocks[-1]._replace(size=start - blocks[-1].start)
            rows.append(self.book.table.advance(rows[-1], blocks[-1]))
        values = [block.value for block in winners.blocks for _ in range(block.size)]
        head = rows[-1][: len(self.book.qualities) - sold + 1]
        window = Window(
            self.book.table, start, head, [values[max(start - 1, 0)], *values[start:]], rivals, skipped
        )
        served = [(group, block.size) for group, block in zip(winners.groups, winners.blocks, strict=True)]

        def search(box: Box, shared: int) -> None:
            bound, found, halves, shared = window.examine(box, shared)
            for revenue, path in found:
                if revenue > self.best.revenue:
                    shifts = per_item(blocks, walk_back(rows[1:], path[0])) + path
                    self.best = max(
                        self.best, self.book.sell(served, shifts, rivals), key=lambda sale: sale.revenue
                    )
            for half in halves:
                self._add(bound, search, half, shared)

        search(window.whole(), 0)
