"""An ascending auction over lots that ends in an envy-free outcome from any opening prices.

A winner has the same utility, its level, from each of its items, and no more from any other. Whoever holds a
lot whose price rises bids again, and a bid that displaces anyone lowers the bidder's level by a step.
"""

from collections import deque

from rmpsd._base.matrix import Cells
from rmpsd.reference._cells import Bundles, best_copies, row_of
from rmpsd.reference._numbers import Number, plain

# Utilities this close, as a share of the value, are equal.
_TIE = 1e-14


class Bidding:
    def __init__(self, cells: Cells, prices: list[Number], step: float) -> None:
        self.cells, self.prices, self.step = cells, prices, step
        self.counts, self.free = plain(cells.counts), plain(cells.counts)
        self.holders: list[set[int]] = [set() for _ in prices]
        self.bundles: Bundles = {}
        self.waiting = deque(range(len(cells.demands)))

    def bid(self, buyer: int) -> None:
        row, demand = row_of(self.cells, buyer), int(self.cells.demands[buyer])
        gains = {lot: value - self.prices[lot] for lot, value in row.items()}
        best = best_copies(gains, self.counts, demand)
        if sum(best.values()) < demand or any(gains[lot] < -_TIE * row[lot] for lot in best):
            # It leaves, and nothing may tempt it.
            if not self.cells.complete or sum(gains[lot] * best[lot] for lot in best) > 0:
                self._level(row, 0)
            return
        level = max(min(gains[lot] for lot in best), 0)
        contested = any(self.holders[lot] and gains[lot] - level > _TIE * row[lot] for lot in row)
        if contested or sum(self.free[lot] for lot in self._reached(row, level)) < demand:
            level = max(level - self.step * sum(row[lot] * best[lot] for lot in best) / demand, 0)
        self._level(row, level)
        bundle = best_copies({lot: self.prices[lot] for lot in self._reached(row, level)}, self.free, demand)
        if sum(bundle.values()) == demand:
            self.bundles[buyer] = bundle
            for lot, quantity in bundle.items():
                self.free[lot] -= quantity
                self.holders[lot].add(buyer)

    def _reached(self, row: dict[int, Number], level: Number) -> list[int]:
        return [lot for lot, value in row.items() if value - self.prices[lot] - level >= -_TIE * value]

    def _level(self, row: dict[int, Number], level: Number) -> None:
        """Raise the price of each lot that gives more utility than this."""
        for lot, value in row.items():
            if value - self.prices[lot] - level > _TIE * value:
                self.prices[lot] = value - level
                for holder in sorted(self.holders[lot]):
                    self.waiting.append(holder)
                    for held, quantity in self.bundles.pop(holder).items():
                        self.free[held] += quantity
                        self.holders[held].remove(holder)
